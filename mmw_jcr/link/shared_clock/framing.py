"""Between messages and the frames of a cycle. Each cycle holds whole packets, so none waits on another."""

import threading
from collections import deque
from collections.abc import Sequence

from mmw_jcr.config import ChirpTable, Profile, Role, Symbol
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.link.checks import as_message
from mmw_jcr.link.packets import MAX_PACKET_BYTES, Packet, PacketCodec
from mmw_jcr.link.protocols import Emission
from mmw_jcr.link.shared_clock.plan import LinkPlan

_REMEMBERED_CYCLES = 16


class Framing:
    """Spreads ``packets`` equal packets over frames of the given widths in bits, highest bit first."""

    def __init__(self, widths: Sequence[int], parity: int) -> None:
        self._widths, room = widths, sum(widths) // 8
        self.packets = max(-(-room // MAX_PACKET_BYTES), 1)
        self.codec = PacketCodec(room // self.packets, parity)
        self._bytes = self.packets * self.codec.size

    def spread(self, packets: Sequence[bytes]) -> list[int]:
        """A value for each frame. A cycle that is not full repeats its last packet."""
        stream = b"".join([*packets, *[packets[-1]] * (self.packets - len(packets))])
        left, values = sum(self._widths), []
        bits = int.from_bytes(stream) << (left - 8 * self._bytes)
        for width in self._widths:
            left -= width
            values.append(bits >> left & ((1 << width) - 1))
        return values

    def collect(self, values: Sequence[int | None]) -> list[Packet]:
        """The packets in one cycle's values; None marks a frame that was missed."""
        bits = start = 0
        erased: set[int] = set()
        for value, width in zip(values, self._widths, strict=True):
            if value is None:
                erased.update(range(start // 8, (start + width + 7) // 8))
            bits, start = bits << width | (value or 0), start + width
        stream, size = (bits >> (start - 8 * self._bytes)).to_bytes(self._bytes), self.codec.size
        packets: list[Packet] = []
        for first in range(0, self._bytes, size):
            missing = sorted(offset - first for offset in erased if first <= offset < first + size)
            packet = self.codec.decode(stream[first : first + size], missing)
            if packet.damaged or all(
                (packet.message, packet.sequence_number) != (p.message, p.sequence_number) or p.damaged
                for p in packets
            ):
                packets.append(packet)
        return packets


class Transmitter:
    """The sender of a link on a shared clock. It queues messages and says what each frame sends.

    A message starts with the next cycle. With nothing to send, frames carry no data. It is safe to share
    between threads.

    Args:
        plan: The link's plan.
        repeat: A message to send again and again whenever no other waits.

    Attributes:
        plan: The link's plan.
        framing: How packets are spread over the frames of a cycle.
    """

    def __init__(self, plan: LinkPlan, *, repeat: bytes | None = None) -> None:
        check_type("plan", plan, LinkPlan, remedy="pass LinkPlan(profile), or use link_for(profile).sender()")
        self.plan, self._repeat = plan, None if repeat is None else as_message(repeat)
        self.framing = Framing(plan.widths, plan.settings.parity_bytes)
        self._queue: deque[bytes] = deque()
        self._cycles: dict[int, list[int] | None] = {}
        self._messages = 0
        self._lock = threading.RLock()

    @property
    def profile(self) -> Profile:
        """The chirps before any data is put on them."""
        return self.plan.profile

    def send(self, message: bytes) -> int:
        """Queue a message, and return how many cycles of ``profile.beacon_period`` frames the queue now takes."""
        with self._lock:
            self._queue.extend(self.framing.codec.encode(as_message(message), self._messages))
            self._messages += 1
            return -(-len(self._queue) // self.framing.packets)

    def symbol(self, index: int) -> Symbol | None:
        """What frame ``index`` carries. Ask in rising order; recent frames may be asked for again."""
        check_whole("index", index)
        data_frames = self.plan.data_places
        cycle, slot = divmod(index - data_frames.start, self.plan.profile.beacon_period)
        if slot >= len(data_frames):
            return None
        with self._lock:
            if cycle not in self._cycles:
                self._cycles[cycle] = self._next_cycle() if slot == 0 else None
                if len(self._cycles) > _REMEMBERED_CYCLES:
                    del self._cycles[next(iter(self._cycles))]
            values = self._cycles[cycle]
        return (
            None
            if values is None
            else self.plan.symbol(values[slot], beacon=self.plan.profile.is_beacon(index))
        )

    def table(self, index: int) -> ChirpTable:
        """The chirps of frame ``index``."""
        return self.plan.table(self.symbol(index), beacon=self.plan.profile.is_beacon(index))

    def emission(self, index: int, role: Role) -> Emission:
        """What is on the air in frame ``index``. On a shared clock, that is just its chirps."""
        return Emission(self.table(index))

    def _next_cycle(self) -> list[int] | None:
        while self._repeat is not None and len(self._queue) < self.framing.packets:
            self.send(self._repeat)
        packets = [self._queue.popleft() for _ in range(min(len(self._queue), self.framing.packets))]
        return self.framing.spread(packets) if packets else None
