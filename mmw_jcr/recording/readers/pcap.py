"""The DCA1000's data packets in a pcap or pcapng file, read from any byte offset."""

import logging
import struct
from bisect import bisect_right
from collections.abc import Iterator
from itertools import islice

from mmw_jcr.adc import StoredRadar
from mmw_jcr.adc.wire import DATA_PORT
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.capture import open_capture
from mmw_jcr.recording.readers.packets import DataPacket, Walk, datagram
from mmw_jcr.recording.readers.streams import Files

log = logging.getLogger(__name__)

_CLASSIC = {
    b"\xd4\xc3\xb2\xa1": "<",
    b"\x4d\x3c\xb2\xa1": "<",
    b"\xa1\xb2\xc3\xd4": ">",
    b"\xa1\xb2\x3c\x4d": ">",
}
_SECTION = b"\x0a\x0d\x0d\x0a"
_ENOUGH_BYTES = 1700  # a block's header, the network's headers and the largest packet of the card
_MAX_BLOCK_BYTES = 2**24
_MAX_INTERFACES = 1000
# Link type: where the EtherType is (if anywhere), and where the IP header starts.
_LINKS = {
    0: (None, 4),
    1: (12, 14),
    12: (None, 0),
    101: (None, 0),
    108: (None, 4),
    113: (14, 16),
    228: (None, 0),
    276: (0, 20),
}

Flow = tuple[bytes, int]
"""The sender's address and the destination port."""


def is_pcap(head: bytes) -> bool:
    return head[:4] in _CLASSIC or head[:4] == _SECTION


class _PcapFile:
    def __init__(self, files: Files) -> None:
        self._files = files
        self._sections: list[tuple[int, str, dict[int, int]]] = []  # byte offset, byte order, link types
        self._damaged = False

    def datagrams(self, file_offset: int) -> Iterator[tuple[Flow, DataPacket]]:
        head = self._files.read(0, 24)
        frames = (
            self._classic(head, max(file_offset, 24)) if head[:4] in _CLASSIC else self._blocks(file_offset)
        )
        for at, link, frame in frames:
            if (udp := _udp(link, frame)) and (packet := datagram(at, udp[1])):
                yield udp[0], packet

    def _classic(self, head: bytes, file_offset: int) -> Iterator[tuple[int, int, bytes]]:
        order = _CLASSIC[head[:4]]
        while len(data := self._files.read(file_offset, _ENOUGH_BYTES)) >= 16:
            (link,), (length,) = (
                struct.unpack_from(f"{order}I", head, 20),
                struct.unpack_from(f"{order}I", data, 8),
            )
            if not 0 < length <= _MAX_BLOCK_BYTES:
                return self._give_up(file_offset)
            yield file_offset, link & 0xFFFF, data[16 : 16 + length]
            file_offset += 16 + length

    def _blocks(self, file_offset: int) -> Iterator[tuple[int, int, bytes]]:
        while len(data := self._files.read(file_offset, _ENOUGH_BYTES)) >= 16:
            if data[:4] == _SECTION and (not self._sections or file_offset > self._sections[-1][0]):
                self._sections.append((file_offset, "<" if data[8] == 0x4D else ">", {}))
            _, order, links = self._sections[
                bisect_right(self._sections, file_offset, key=lambda one: one[0]) - 1
            ]
            kind, length, first, second = struct.unpack_from(f"{order}IIHH", data)
            if not 12 <= length <= _MAX_BLOCK_BYTES or length % 4 or len(links) > _MAX_INTERFACES:
                return self._give_up(file_offset)
            if kind == 1:
                links[file_offset] = first
            elif kind == 3 and links:  # a simple packet block
                yield file_offset, next(iter(links.values())), data[12 : length - 4]
            elif kind in (2, 6) and len(data) >= 28:
                interface = second if kind == 6 and order == ">" else first
                (captured,) = struct.unpack_from(f"{order}I", data, 20)
                if interface < len(links):
                    yield (
                        file_offset,
                        list(links.values())[interface],
                        data[28 : min(28 + captured, length - 4)],
                    )
            file_offset += length

    def _give_up(self, file_offset: int) -> None:
        if not self._damaged:
            log.warning("%s is damaged at byte %d; the rest is left out", self._files.paths[0], file_offset)
        self._damaged = True


def _udp(link: int, frame: bytes) -> tuple[Flow, bytes] | None:
    if link not in _LINKS:
        return None
    kind, at = _LINKS[link]
    while kind is not None and frame[kind : kind + 2] in (b"\x81\x00", b"\x88\xa8"):  # VLAN tags
        kind, at = at + 2, at + 4
    if len(frame) < at + 28 or (kind is not None and frame[kind : kind + 2] != b"\x08\x00"):
        return None
    version, fragment, protocol, sender = struct.unpack_from(">B5xHxB2x4s", frame, at)
    at += 4 * (version & 15)
    if version >> 4 != 4 or protocol != 17 or fragment & 0x1FFF or len(frame) < at + 8:
        return None
    port, length = struct.unpack_from(">2xHH", frame, at)
    return (sender, port), frame[at + 8 : at + length]  # the UDP length leaves Ethernet's padding out


def pcap_walk(files: Files, data_port: int | None) -> Walk:
    """The packets of one card: on the given port, else on the usual one, else on any that counts like one."""
    capture = _PcapFile(files)
    ends: dict[Flow, int] = {}
    flows: dict[Flow, None] = {}
    wanted = (one for one in capture.datagrams(0) if data_port in (None, one[0][1]))
    for seen, (flow, packet) in enumerate(islice(wanted, 200_000)):
        if flow[1] == (data_port or DATA_PORT) or packet.stream_offset == ends.get(flow):
            flows[flow] = None
        ends[flow] = packet.stream_offset + len(packet.payload)
        if flows and seen > 2000:
            break
    if not flows:
        raise DataError(
            f"{files.paths[0]} holds no DCA1000 data packets (IPv4, UDP port {data_port or DATA_PORT}); "
            "capture on the card's interface, while the radar runs"
        )
    chosen = min(flows, key=lambda flow: flow[1] != DATA_PORT)
    if len(flows) > 1 or chosen[1] not in (DATA_PORT, data_port):
        names = [
            f"{'.'.join(map(str, sender))} to port {port}" for sender, port in dict.fromkeys([chosen, *flows])
        ]
        others = f", not {' or '.join(names[1:5])}; choose with --data-port" if names[1:] else ""
        log.log(
            logging.WARNING if others else logging.INFO, "reading the packets from %s%s", names[0], others
        )
    return lambda file_offset: (packet for flow, packet in capture.datagrams(file_offset) if flow == chosen)


def _open(request: Request) -> StoredRadar:
    return open_capture(request, request.load_config(), lambda files: pcap_walk(files, request.data_port))


PCAP = SampleFormat("pcap", lambda request: is_pcap(request.head), _open, (".pcap", ".pcapng"))
