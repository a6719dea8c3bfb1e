"""What a listener learns from one frame, on any link."""

from dataclasses import dataclass, field
from typing import Literal

from mmw_jcr.config import Symbol
from mmw_jcr.dsp import Detection
from mmw_jcr.link.packets import Packet
from mmw_jcr.tracking import Track

FrameKind = Literal["beacon", "training", "data"]


@dataclass(frozen=True)
class Reception:
    """What one frame told the listener. Most users need only ``messages``.

    Until the listener has locked on to a sender, ``locked`` is False and the fields are None or empty.

    Attributes:
        kind: "beacon" (one TX alone), "training" (all TX, with no data) or "data".
        symbol: The symbol that was decided, or None if the frame held no data.
        soft: The QAM values before the decision, on the scale of a constellation of unit mean energy.
        margin_db: The power of the sender's peak over the level that noise alone may reach.
        predicted: The (range, Doppler) bins at which the first TX was expected without data, or None on a
            link that predicts nothing.
        observed: The (range, Doppler) bins at which that peak was found. The difference is the data.
        direct: The sender as seen on the direct path, with the data taken out. Its range is one way.
        bounces: The multipath: each longer path from the sender, with its whole length as its range.
            ``multipath`` is another name for it.
        track: The sender's position and velocity in the listener's axes.
        packets: The packets that ended with this frame, damaged ones included.
        messages: The messages that those packets completed. Each has passed its CRC.
        range_observable: False between separate clocks, where ``direct`` has angles only and its range and
            velocity are NaN.
        clock_ppm: How much faster the sender's crystal runs, in parts per million, if the link measures it.
        delays: On the link with no trigger wire, the (chirp, delay in seconds) of each burst that was heard in
            the sender's last frame.
    """

    kind: FrameKind | None = None
    symbol: Symbol | None = None
    soft: tuple[complex, ...] = ()
    margin_db: float | None = None
    predicted: tuple[float, float] | None = None
    observed: tuple[float, float] | None = None
    direct: Detection | None = None
    bounces: tuple[Detection, ...] = ()
    track: Track | None = None
    packets: tuple[Packet, ...] = ()
    messages: tuple[bytes, ...] = ()
    range_observable: bool = True
    clock_ppm: float | None = None
    delays: tuple[tuple[int, float], ...] = field(default=(), repr=False)

    @property
    def locked(self) -> bool:
        """Whether the listener is following a sender."""
        return self.kind is not None

    @property
    def multipath(self) -> tuple[Detection, ...]:
        """The reflected paths from the sender, each with its whole length as its range."""
        return self.bounces
