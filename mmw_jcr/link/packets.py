"""Packets: any bytes, with a CRC and Reed-Solomon parity, and messages made of several.

A packet is a message number (1 byte), its sequence number with a "last" flag in the top bit (2 bytes,
big-endian), the payload's length (1), the payload padded with zeros, a CRC-32 of all that (4, big-endian) and
the parity. The whole is whitened, so that padding does not send the same symbol frame after frame.
"""

import hashlib
import struct
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from reedsolo import ReedSolomonError, RSCodec

from mmw_jcr.errors import ConfigError

MAX_PACKET_BYTES = 255

_HEADER = struct.Struct(">BHB")
_CRC_BYTES = 4
_LAST = 0x8000
_NUMBERS = 256

OVERHEAD_BYTES = _HEADER.size + _CRC_BYTES


@dataclass(frozen=True)
class Packet:
    """A received packet. A damaged one has no payload, and its other fields mean nothing.

    Attributes:
        payload: Its part of the message, or None if the CRC failed.
        message: The number of its message, modulo 256.
        place: Its sequence number in that message, from 0. ``sequence_number`` is another name for it.
        last: Whether it ends the message.
        corrected_bytes: How many bytes the Reed-Solomon code corrected.
    """

    payload: bytes | None
    message: int = 0
    place: int = 0
    last: bool = False
    corrected_bytes: int = 0

    @property
    def sequence_number(self) -> int:
        """The packet's position in its message, from 0."""
        return self.place

    @property
    def damaged(self) -> bool:
        """Whether the packet had more errors than its parity can correct."""
        return self.payload is None


class PacketCodec:
    """Packets of exactly ``size`` bytes, ``parity`` of them for error correction."""

    def __init__(self, size: int, parity: int) -> None:
        self.size, self.parity = size, parity
        self.payload_bytes = size - parity - OVERHEAD_BYTES
        if self.payload_bytes < 1 or size > MAX_PACKET_BYTES:
            raise ConfigError(
                f"a packet with {parity} parity bytes takes {size - self.payload_bytes + 1} to "
                f"{MAX_PACKET_BYTES} bytes, but there is room for {size}; lengthen the cycle or cut the parity"
            )
        self._code = RSCodec(parity) if parity else None
        self._whitening = int.from_bytes(hashlib.shake_128(b"DD-QAM").digest(size))

    def count(self, message: bytes) -> int:
        """How many packets a message takes."""
        step = self.payload_bytes
        if len(message) > step * _LAST:
            raise ConfigError(
                f"a message holds at most {step * _LAST} bytes on this link, not {len(message)}"
            )
        return max(-(-len(message) // step), 1)

    def encode(self, message: bytes, number: int = 0) -> list[bytes]:
        """The packets of one message. ``number`` tells it from its neighbours, and wraps at 256."""
        packets, step = [], self.payload_bytes
        for start in range(0, self.count(message) * step, step):
            payload, flag = message[start : start + step], _LAST * (start + step >= len(message))
            body = _HEADER.pack(number % _NUMBERS, start // step | flag, len(payload))
            body += payload.ljust(step, b"\0")
            body += zlib.crc32(body).to_bytes(_CRC_BYTES)
            packets.append(self._whiten(self._code.encode(body) if self._code else body))
        return packets

    def decode(self, raw: bytes, erasures: Sequence[int] = ()) -> Packet:
        """``erasures`` are the offsets of bytes known to be missing; each costs half what a wrong one does."""
        if len(raw) != self.size:
            return Packet(None)
        heard = body = self._whiten(raw)
        corrected = 0
        if self._code:
            try:
                mended, whole, _ = self._code.decode(heard, erase_pos=list(erasures) or None)
            except (ReedSolomonError, ZeroDivisionError):
                return Packet(None)
            body, corrected = bytes(mended), sum(a != b for a, b in zip(whole, heard, strict=True))
        message, sequence, length = _HEADER.unpack_from(body)
        if (
            zlib.crc32(body[:-_CRC_BYTES]) != int.from_bytes(body[-_CRC_BYTES:])
            or length > self.payload_bytes
        ):
            return Packet(None)
        return Packet(body[_HEADER.size :][:length], message, sequence % _LAST, sequence >= _LAST, corrected)

    def _whiten(self, data: bytes | bytearray) -> bytes:
        return (int.from_bytes(data) ^ self._whitening).to_bytes(self.size)


class Inbox:
    """Joins packets into messages. A message with a packet missing is never delivered."""

    def __init__(self) -> None:
        self._number: int | None = None
        self._parts: list[bytes] | None = None  # None once the current message is lost or delivered
        self._damaged = 0  # packets in a row

    def add(self, packets: Iterable[Packet]) -> tuple[bytes, ...]:
        """The messages that these packets complete."""
        messages = []
        for packet in packets:
            self._damaged = self._damaged + 1 if packet.damaged else 0
            if self._damaged == _NUMBERS:  # by now, another message may have the current one's number
                self._parts = None
            if packet.payload is None:
                continue
            if packet.sequence_number == 0 or packet.message != self._number:
                self._number, self._parts = packet.message, []
            if self._parts is None or packet.sequence_number != len(self._parts):
                self._parts = None
                continue
            self._parts.append(packet.payload)
            if packet.last:
                messages.append(b"".join(self._parts))
                self._parts = None
        return tuple(messages)
