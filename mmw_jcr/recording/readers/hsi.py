"""Streams with an HSI header before every chirp (``lvdsStreamCfg`` with the header on)."""

import logging
import re
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from construct import Bytes, Int8ul, Int16ul, Padding, Struct

from mmw_jcr.adc.codec import gather, spread
from mmw_jcr.config import Profile
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.streams import Stream

log = logging.getLogger(__name__)

_ADC_ID = bytes.fromhex("dc0ada0c") * 2
_SOFTWARE_ID = bytes.fromhex("c90ccc09") * 2
_HEADER = Struct(
    "id" / Bytes(8),
    "length_low" / Int16ul,
    "length_high" / Int16ul,
    Padding(6),
    "header_words" / Int16ul,
    Padding(1),
    "order" / Int8ul,
    "width" / Int8ul,
    "type" / Int8ul,
    "rx_mask" / Int8ul,
    "content" / Int8ul,
    "chirps" / Int16ul,
    "adc_words" / Int16ul,
    "cp_words" / Int16ul,
)
_HEADER_BYTES = _HEADER.sizeof()
_SEARCH_BYTES = 2**17
_CHECKPOINT_BLOCKS = 64
_LANES = (1, 2, 4)  # over which the words may be spread


def _spread(data: bytes | bytearray, lanes: int, *, undo: bool = False) -> bytes:
    words = np.frombuffer(bytes(data) + bytes(-len(data) % 16), "<i2")
    return (gather if undo else spread)(words, lanes).tobytes()[: len(data)]


def _pattern(lanes: int) -> re.Pattern[bytes]:
    origins = spread(np.arange(8, dtype=np.int16), lanes).tolist()

    def one(identity: bytes) -> bytes:
        return b"".join(re.escape(identity[2 * n : 2 * n + 2]) if n < 4 else b".." for n in origins)

    return re.compile(one(_ADC_ID) + b"|" + one(_SOFTWARE_ID), re.DOTALL)


@dataclass(frozen=True)
class _Block:
    size: int
    header_bytes: int
    pieces: tuple[tuple[int, int], ...]  # where the samples are, after the header
    fields: Any

    @property
    def sample_bytes(self) -> int:
        return sum(length for _, length in self.pieces)


@lru_cache(maxsize=256)
def _parse(raw: bytes, lanes: int) -> _Block | None:
    fields = _HEADER.parse(_spread(raw, lanes, undo=True))
    size, header = 16 + (fields.length_high << 12 | fields.length_low & 0xFFF), 2 * fields.header_words
    if fields.id not in (_ADC_ID, _SOFTWARE_ID) or not _HEADER_BYTES <= header <= size:
        return None
    if fields.content == 5 or (fields.id == _SOFTWARE_ID and not fields.adc_words):
        return _Block(size, header, (), fields)
    rx, chirps = fields.rx_mask.bit_count(), max(fields.chirps, 1)
    adc, cp = 2 * fields.adc_words * chirps, 0 if fields.content in (1, 6) else 2 * fields.cp_words
    if not rx * adc or header + rx * (adc + cp) > size or size > 2**20:
        return None
    if cp and (chirps > 1 or fields.order == 1):
        raise DataError(
            "chirp parameters among blocks of chirps or interleaved RX are unsupported; capture "
            "with lvdsStreamCfg's format at 1"
        )
    before = 0 if fields.content == 3 else cp
    pieces = tuple((n * (adc + cp) + before, adc) for n in range(rx)) if cp else ((0, rx * adc),)
    return _Block(size, header, pieces, fields)


class HsiStream(Stream):
    """The samples alone, in the word order that they had. A block whose header was lost counts as lost."""

    def __init__(self, inner: Stream, lanes: int, inner_offset: int, first: _Block) -> None:
        self._inner, self._lanes, self._first = inner, lanes, first
        self._pattern = _pattern(lanes)
        self._inner_offsets, self._offsets = array("q"), array("q")
        self.start = self.size = inner_offset // first.size * first.sample_bytes
        self._unsure = inner_offset % first.size != 0
        for number, (at, offset, block) in enumerate(self._blocks(inner_offset, self.start)):
            if number % _CHECKPOINT_BLOCKS == 0:
                self._inner_offsets.append(at)
                self._offsets.append(offset)
            arrived = inner.size - at - block.header_bytes
            self.size = offset + (block.sample_bytes if arrived >= sum(block.pieces[-1]) else 0)
        if self._unsure:
            log.warning("some HSI headers are lost, so the frames after them may begin at the wrong chirp")

    @classmethod
    def around(cls, inner: Stream) -> "HsiStream | None":
        """``inner`` without its headers, or None if it has none."""
        head = bytes(inner.read(inner.start, _SEARCH_BYTES)[0])
        for lanes in _LANES:
            for found in _pattern(lanes).finditer(head, 0, len(head) - _HEADER_BYTES):
                block = _parse(head[found.start() : found.start() + _HEADER_BYTES], lanes)
                if block and block.pieces:
                    return cls(inner, lanes, inner.start + found.start(), block)
        if any(_pattern(lanes).match(head) for lanes in _LANES):
            raise DataError(
                "the capture has HSI headers, but none announces ADC samples; the 0ADC stream has them"
            )
        return None

    def layout(self, profile: Profile) -> dict[str, Any]:
        """What the first header says about the layout. It must agree with ``profile`` on the rest."""
        fields = self._first.fields
        is_complex = fields.type == 2
        found = (fields.rx_mask.bit_count(), fields.adc_words // (2 if is_complex else 1), is_complex)
        if found != (wanted := (len(profile.rx), profile.samples, profile.is_complex)):
            have, want = (
                f"{rx} RX of {n} {'complex' if c else 'real'} samples" for rx, n, c in (found, wanted)
            )
            raise DataError(
                f"the capture's HSI headers announce {have}, but {profile.name} has {want}; give the "
                "configuration that the radar ran"
            )
        return {
            "lanes": max(self._lanes, 2),
            "reordered": is_complex != (self._lanes > 1),  # the wire spreads complex data only
            "interleaved": fields.order == 1,
            "chirps_per_block": max(fields.chirps, 1),
        }

    def _blocks(self, inner_offset: int, offset: int) -> Iterator[tuple[int, int, _Block]]:
        """Each block of samples from a good header on, with its byte offsets in the inner stream and in this."""
        last, software_size, gap_start = self._first, 0, None
        while inner_offset + _HEADER_BYTES <= self._inner.size:
            raw, lost = self._inner.read(inner_offset, _HEADER_BYTES)
            block = None if lost else _parse(bytes(raw), self._lanes)
            if block is None:
                gap_start = inner_offset if gap_start is None else gap_start
                found = self._pattern.search(self._inner.read(inner_offset + 2, 2**14 + 16)[0])
                inner_offset += 2 + (found.start() if found else 2**14)
                continue
            if gap_start is not None:
                gaps = [inner_offset - gap_start - n * software_size for n in range(4)]
                exact = [gap for gap in gaps if gap >= 0 and gap % last.size == 0]
                self._unsure |= not exact
                offset += (exact or gaps)[0] // last.size * last.sample_bytes
                gap_start = None
            if block.pieces:
                yield inner_offset, offset, block
                last, offset = block, offset + block.sample_bytes
            else:
                software_size = block.size
            inner_offset += block.size

    def read(self, offset: int, size: int) -> tuple[bytearray, int]:
        data, arrived = bytearray(size), 0
        index = max(bisect_right(self._offsets, offset) - 1, 0)
        for inner_offset, at, block in self._blocks(self._inner_offsets[index], self._offsets[index]):
            if at >= offset + size:
                break
            low, high = max(at, offset), min(at + block.sample_bytes, offset + size)
            if low < high:
                samples, lost = self._samples(inner_offset, block)
                data[low - offset : high - offset] = samples[low - at : high - at]
                arrived += max(high - low - lost, 0)
        return data, size - arrived

    def _samples(self, inner_offset: int, block: _Block) -> tuple[bytes | bytearray, int]:
        if block.pieces == ((0, block.sample_bytes),):
            return self._inner.read(inner_offset + block.header_bytes, block.sample_bytes)
        raw, lost = self._inner.read(inner_offset, block.size)  # chirp parameters shift the lanes' groups
        body = _spread(raw, self._lanes, undo=True)[block.header_bytes :]
        return _spread(b"".join(body[at : at + length] for at, length in block.pieces), self._lanes), lost
