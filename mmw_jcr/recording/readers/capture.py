"""Other tools' captures as frames: ``.bin`` files with or without headers, and pcap."""

import logging
import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.config import Config, Profile
from mmw_jcr.config.formats.chip_setup import chirps_per_block
from mmw_jcr.config.formats.studio import read_card_layout
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.foreign import foreign_kind
from mmw_jcr.recording.readers.hsi import HsiStream
from mmw_jcr.recording.readers.layout.chirp_order import (
    TRANSMIT_ORDER,
    RowOrder,
    given_row_order,
    row_numbers,
)
from mmw_jcr.recording.readers.layout.detect import detect_layout
from mmw_jcr.recording.readers.layout.excerpts import with_layout
from mmw_jcr.recording.readers.packets import Walk, index_packets, packet_walk
from mmw_jcr.recording.readers.sidecars import find_card_layout
from mmw_jcr.recording.readers.streams import Files, PlainStream, Stream, find_parts

log = logging.getLogger(__name__)


class Capture(StoredRadar):
    """The whole frames in a capture.

    Args:
        path: The file, or any one part of it.
        config: What the radar ran.
        given: The ``Layout`` fields that the user has set.
        find_packets: Gives the card's packets in the files, or None if they hold samples alone.
        skip: The size in bytes of a header before the samples.
        row_order: The order of the loops, TX slots and RX in a frame, or None if it is to be found.
        parts: The files that hold the capture, in order, or None if they are to be found from ``path``.
    """

    def __init__(
        self,
        path: Path,
        config: Config,
        given: Mapping[str, Any],
        find_packets: Callable[[Files], Walk | None] = packet_walk,
        skip: int = 0,
        row_order: RowOrder | None = None,
        parts: list[Path] | None = None,
    ) -> None:
        self._row_order = row_order
        self.path, self._profiles = path, config.profiles
        self._lock = threading.Lock()
        self._files = Files(parts or find_parts(path), skip)
        self.paths = self._files.paths
        try:
            self._open_streams(config, given, find_packets)
        finally:
            self._files.close()

    def _open_streams(
        self, config: Config, given: Mapping[str, Any], find_packets: Callable[[Files], Walk | None]
    ) -> None:
        files, first, stated = self._files, config.profiles[0], config.stated
        walk = find_packets(files)
        self._streams = index_packets(walk, self.path.name) if walk else [PlainStream(files)]
        if walk:  # packets are as they were on the wire
            given = {"reordered": False, "offset_binary": False, **given}
        self._streams = [HsiStream.around(stream) or stream for stream in self._streams]
        if isinstance(longest := self._longest(), HsiStream):
            log.info("%s has HSI headers, which are left out", self.path.name)
            told = longest.layout(first)
            first, stated = with_layout(first, **told), stated | {"interleaved", "chirps_per_block"}
        elif config.extra_data:
            raise DataError(
                f"{config.extra_data}, and {self.path.name} has no HSI headers by which to find the samples; "
                "capture ADC data alone, or correct that line if the capture was"
            )
        found = detect_layout(first, stated, given, self._sample, self._row_order)
        self._profiles, self._row_order = self._laid_out(found.profile), found.row_order
        self.profile = self._profiles[0]
        self._frame_streams()
        if not found.half_missing:  # that explains the size, and any other guess would mislead
            self._check_size()
        elif not self.frame_count:
            raise DataError(f"{self.path.name} holds no whole frame, since half of its words are missing")

    def _longest(self) -> Stream:
        return max(self._streams, key=lambda stream: stream.size - stream.start)

    def _laid_out(self, first: Profile) -> tuple[Profile, ...]:
        """All sub-frames in the first one's layout. The size of a block of chirps is each one's own."""
        block, configured = first.layout.chirps_per_block, self._profiles[0].layout.chirps_per_block
        others = []
        for profile in self._profiles[1:]:
            own = profile.layout.chirps_per_block if block == configured else chirps_per_block(profile, block)
            others.append(
                with_layout(
                    replace(profile, layout=first.layout, adc_bits=first.adc_bits), chirps_per_block=own
                )
            )
        return first, *others

    def _sample(self, first: Profile, size: int) -> list[bytes]:
        stream, cycle = self._longest(), sum(profile.frame_bytes for profile in self._laid_out(first))
        origin = _origin(stream, cycle)
        last = (stream.size - origin - size) // cycle
        pieces = []
        for n in dict.fromkeys(
            last * k // 12 for k in (6, 0, 12, 3, 9, 1, 11, 2, 10, 4, 8, 5, 7) if last >= 0
        ):
            data, lost = stream.read(origin + n * cycle, size)
            pieces.append((lost, bytes(data)))
            if len(whole := [data for lost, data in pieces if not lost]) == 3:
                break
        return (whole or [min(pieces)[1]]) if pieces else []

    def _frame_streams(self) -> None:
        self._starts = [0, *accumulate(profile.frame_bytes for profile in self._profiles)]
        self._times_s = [0.0, *accumulate(profile.frame_period_s for profile in self._profiles)]
        cycle, count = self._starts[-1], len(self._profiles)
        self._runs: list[tuple[Stream, int]] = []
        self._firsts, self._cycles = [0], [0]  # the frames, and the rounds of sub-frames, before each run
        for stream in self._streams:
            origin = _origin(stream, cycle)
            cycles, rest = divmod(max(stream.size - origin, 0), cycle)
            frames = cycles * count + bisect_right(self._starts, rest) - 1
            if frames:
                self._runs.append((stream, origin))
                self._firsts.append(self._firsts[-1] + frames)
                self._cycles.append(self._cycles[-1] - (-frames // count))
            if stream.start and (stream.size - stream.start) % cycle:  # else the counters merely ran on
                log.warning("%s lacks the first %d bytes that the card sent", self.path.name, stream.start)
        if len(self._streams) > 1:
            log.warning(
                "the card's counters restart in %s; the whole frames of %d runs follow one another",
                self.path.name,
                len(self._runs),
            )

    def _check_size(self) -> None:
        longest = self._longest()
        size = longest.size - min(_origin(longest, self._starts[-1]), longest.size)
        _report_size(self.path.name, size, self._profiles, self.frame_count)

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self._profiles

    @property
    def frame_count(self) -> int:
        return self._firsts[-1]

    def read(self, position: int) -> Frame:
        self.check_position(position)
        run, count = bisect_right(self._firsts, position) - 1, len(self._profiles)
        stream, origin = self._runs[run]
        cycle, subframe = divmod(position - self._firsts[run], count)
        with self._lock:
            data, lost = stream.read(
                origin + cycle * self._starts[-1] + self._starts[subframe],
                self._profiles[subframe].frame_bytes,
            )
        if self._row_order and self._row_order != TRANSMIT_ORDER:
            rows = row_numbers(self._profiles[subframe], self._row_order)
            data = bytearray(np.frombuffer(data, np.uint8).reshape(len(rows), -1)[rows].tobytes())
        cycle += self._cycles[run]
        time_s = cycle * self._times_s[-1] + self._times_s[subframe]
        return Frame(cycle * count + subframe, time_s, data, lost, subframe=subframe)

    def close(self) -> None:
        with self._lock:
            self._files.close()


def _origin(stream: Stream, cycle: int) -> int:
    """Where the first frame begins. A stream that starts late joins at the nearest frame.

    One that is a whole number of frames long did not start late: the counters ran on from an earlier capture.
    """
    if (stream.size - stream.start) % cycle == 0:
        return stream.start
    return (stream.start + cycle // 2) // cycle * cycle


def _report_size(name: str, size: int, profiles: Sequence[Profile], frames: int) -> None:
    first, cycle = profiles[0], sum(profile.frame_bytes for profile in profiles)
    figures = f"{name} has {size} bytes of samples and a frame of {first.name} has {cycle}"
    causes = list(_causes(size, first, cycle)) if len(profiles) == 1 else []
    cause = f"the size would fit {' or '.join(causes[:3])}" if causes else ""
    if not frames:
        hint = cause or "the capture stopped early, or this is not its configuration"
        raise DataError(f"{figures}, so there is no whole frame; {hint}")
    if size % cycle:
        log.warning(
            "%s, which leaves %d over; using the %d whole frames. Either the last frame was cut short, or "
            "this is not the capture's configuration%s",
            *(figures, size % cycle, frames, f" ({cause})" if cause else ""),
        )
    elif first.frames and size != first.frames * cycle:
        log.log(
            logging.WARNING if causes or size > first.frames * cycle else logging.INFO,
            "%s: that is %d frames, but it asks for %d%s",
            *(figures, size // cycle, first.frames, f"; {cause}" if cause else ""),
        )


def _causes(size: int, profile: Profile, frame_bytes: int) -> Iterator[str]:
    """Common slips in a configuration that would explain the size."""
    rx, slots = len(profile.rx), len(profile.mimo.pattern)
    slips = [("real samples", Fraction(1, 2)) if profile.is_complex else ("complex samples", Fraction(2))]
    slips += [(f"{n} chirps a loop", Fraction(n, slots)) for n in (1, 2, 3, 4) if n != slots]
    slips += [(f"{n} RX", Fraction(n, rx)) for n in (4, 2, 1, 3) if n != rx]
    slips += [("a two-lane radar on a card set to four (--junk-lanes)", Fraction(2))]
    slips += [(f"{2**n} samples a chirp", Fraction(2**n, profile.samples)) for n in range(6, 11)]
    slips += [(f"{2**n} loops", Fraction(2**n, profile.loops)) for n in range(4, 9)]
    exact = [text for text, ratio in slips if size == profile.frames * frame_bytes * ratio]
    if exact or not size % frame_bytes:
        return iter(exact)
    return (text for text, ratio in slips if size % (frame_bytes * ratio) == 0)


def open_capture(
    request: Request,
    config: Config,
    find_packets: Callable[[Files], Walk | None] = packet_walk,
    skip: int = 0,
    parts: list[Path] | None = None,
) -> Capture:
    """The capture that was asked for, with the card's settings applied. The arguments are ``Capture``'s."""
    config = _with_card(config, request.path, request.card_config)
    if request.variable is not None:
        log.warning("%s holds raw words and no variables, so --variable does not apply", request.path.name)
    row_order = given_row_order(request.axes) if request.axes else None
    return Capture(request.path, config, request.layout, find_packets, skip, row_order, parts)


def _with_card(config: Config, capture: Path, card_config: str | Path | None) -> Config:
    """Add what the DCA1000 tool's JSON says. One found among the sidecar files is only a first guess."""
    if card_config:
        card = read_card_layout(Path(card_config))
    else:
        card = {key: value for key, value in find_card_layout(capture).items() if key not in config.stated}
    profiles = tuple(with_layout(profile, **card) for profile in config.profiles)
    return replace(config, profiles=profiles, stated=config.stated | (card.keys() if card_config else set()))


RAW = SampleFormat(
    "raw samples",
    lambda request: bool(request.head) and not foreign_kind(request.head),
    lambda request: open_capture(request, request.load_config()),
    (".bin",),
)
