"""A chip's settings as TI's tools state them: ramps, a table of chirps, and frames that run through it.

Every TI format is read into a Setup, and only the Setup knows how those tables become Profiles.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any

from mmw_jcr.config.boards.board import BETWEEN_BANDS_HZ, FRAME_STEP_S, TIME_STEP_S, Board
from mmw_jcr.config.boards.stated_antennas import StatedAntennas
from mmw_jcr.config.formats.cfg_lines import Command
from mmw_jcr.config.formats.profile_toml import default_layout
from mmw_jcr.config.layout import Layout
from mmw_jcr.config.limits import MAX_PATTERN, MAX_SUBFRAMES
from mmw_jcr.config.mimo import Chirp, Mimo
from mmw_jcr.config.profile import Profile, Sampling, nearest
from mmw_jcr.config.rules import Problem
from mmw_jcr.errors import ConfigError

Phases = tuple[float, ...]
"""Cycles for TX0, TX1 and so on; missing ones are zero."""

TX_SLOTS = 4
_MOST_CHIRPS_PER_BLOCK = 8
_MOST_WARNINGS = 100
_SAMPLINGS: tuple[Sampling, ...] = ("real", "complex", "complex2x")


@dataclass(frozen=True)
class Ramp:
    """What TI calls a profile."""

    start_hz: float
    slope_hz_per_s: float
    idle_s: float
    adc_start_s: float
    ramp_end_s: float
    tx_start_s: float
    samples: int
    rate_hz: float
    backoff_db: tuple[float, ...]
    shifter: Phases
    hpf_codes: tuple[int, int]
    gain_db: int


@dataclass(frozen=True)
class ChirpEntry:
    """One row of the chirp table. The variations add to its ramp."""

    ramp: int
    tx_mask: int
    start_hz: float = 0.0
    slope_hz_per_s: float = 0.0
    idle_s: float = 0.0
    adc_start_s: float = 0.0


@dataclass(frozen=True)
class ChirpRun:
    """Loops through a run of the chirp table: a frame, or a sub-frame."""

    where: str
    first: int
    count: int
    loops: int
    period_s: float
    subframe: int = 0
    forced_ramp: int | None = None


def bits_of(mask: int) -> tuple[int, ...]:
    return tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def unpack_backoff(word: int) -> tuple[float, ...]:
    return tuple(float(word >> 8 * tx & 0xFF) for tx in range(TX_SLOTS))


def unpack_shifter(word: int) -> Phases:
    return tuple((word >> 8 * tx + 2 & 63) / 64 for tx in range(TX_SLOTS))


def unpack_bpm(word: int) -> Phases:
    return tuple((word >> 2 * tx + 1 & 1) / 2 for tx in range(TX_SLOTS))


def chirp_indices(where: str, first: int, last: int) -> range:
    if not 0 <= first <= last < 512:
        raise ConfigError(f"{where}: chirps {first} to {last} are not a rising run within 0 to 511")
    return range(first, last + 1)


def bursts_of(one: ChirpRun, burst_s: float, offset: int, bursts: int, repeats: int) -> list[ChirpRun]:
    """A sub-frame's bursts. Each is processed alone, since the pause between them breaks the Doppler FFT."""
    total = max(bursts, 1) * max(repeats, 1)
    if total > MAX_SUBFRAMES:
        raise ConfigError(f"{one.where}: {total} bursts are over the limit of {MAX_SUBFRAMES}")
    periods = [burst_s] * (total - 1) + [one.period_s - (total - 1) * burst_s]
    return [
        replace(one, first=one.first + n % max(bursts, 1) * offset, period_s=period_s)
        for n, period_s in enumerate(periods)
    ]


@dataclass
class Setup:
    """Filled by a file's reader. ``build`` gives the Profiles for a board."""

    truncates: bool = False  # the firmware's command line truncates to a register code; Studio rounds
    rx_mask: int = 0
    tx_mask: int | None = None
    adc_bits: int = 16
    sampling: Sampling = "complex"
    ramps: dict[int, Ramp] = field(default_factory=dict)
    entries: dict[int, ChirpEntry] = field(default_factory=dict)
    shifter: dict[int, Phases] = field(default_factory=dict)  # by chirp, as programmed
    beat_phases: dict[int, Phases] = field(default_factory=dict)  # by chirp, as seen in the beat signal
    bursts: list[ChirpRun] = field(default_factory=list)
    frames: int = 0
    hardware_trigger: bool = False
    trigger_delay_s: float = 0.0
    layout: dict[str, Any] = field(default_factory=dict)  # the Layout fields that the file states
    thresholds: dict[int, int] = field(default_factory=dict)  # chirps a block by sub-frame; -1 is all
    streams: dict[int, bool] = field(default_factory=dict)  # whether LVDS is on, likewise
    extra_data: str = ""  # why the stream holds more than samples
    named: list[str] = field(default_factory=list)  # texts that may name the board, best first
    commands: set[str] = field(default_factory=set)  # as ``name`` and ``name/number of arguments``
    warnings: list[str] = field(default_factory=list)
    antennas: StatedAntennas = field(default_factory=StatedAntennas)

    def is_60_ghz(self) -> bool:
        return any(ramp.start_hz < BETWEEN_BANDS_HZ for ramp in self.ramps.values())

    def is_low_power(self) -> bool:
        return False

    def channels(self) -> list[tuple[int, int]]:
        """The (TX, RX) of each virtual channel of the first sub-frame, in the order of the chirps."""
        chirps = [bits_of(one.tx_mask) for one in self._entries(self.bursts[0])]
        senders: list[int] = []
        for together in chirps * TX_SLOTS:  # a chirp of several TX stands for the first that has had no turn
            senders += [tx for tx in together if tx not in senders][:1]
        return [(tx, rx) for tx in senders for rx in bits_of(self.rx_mask)]

    def set_adc(self, where: str, width: int, form: int) -> None:
        if width not in range(3) or form not in range(3):
            raise ConfigError(
                f"{where}: the ADC's width and format must be 0, 1 or 2, not {width} and {form}"
            )
        self.adc_bits, self.sampling = 12 + 2 * width, _SAMPLINGS[form]

    def set_lanes(self, mask: int) -> None:
        self.layout["lanes"] = 4 if mask > 3 else 2

    def warn(self, message: str) -> None:
        if message not in self.warnings and len(self.warnings) < _MOST_WARNINGS:
            self.warnings.append(message)

    def note_clues(self, last: Mapping[str, Command], comments: list[str]) -> None:
        """Keep what may tell the board: each demo has commands, or argument counts, that the others lack."""
        self.named = sorted(comments, key=lambda text: not re.search("platform|board", text, re.IGNORECASE))
        self.commands = {*last, *(f"{name}/{len(command.words)}" for name, command in last.items())}

    def traits(self) -> set[str]:
        """What the file shows about its board, in the words of a board's ``[clues]`` table."""
        settings = {self.sampling, f"TX mask {self.tx_mask}", f"{self.layout.get('lanes')} lanes"}
        return self.commands | settings | ({"interleaved"} if self.layout.get("interleaved") else set())

    def problems(self) -> list[Problem]:
        """Broken rules that a Profile cannot show."""
        used = 0
        for burst in self.bursts:
            for entry in self._entries(burst):
                used |= entry.tx_mask
        if self.tx_mask is None or not used & ~self.tx_mask:
            return []
        remedy = "enable every TX that a chirp uses in the channel configuration"
        return [Problem("tx_enabled", "the chirps' TX mask", used, self.tx_mask, "", remedy)]

    def unstreamed(self) -> frozenset[int]:
        """The indices of the bursts that LVDS skips. If it skips all, some other tool turned it on."""
        on = [self.streams.get(burst.subframe, self.streams.get(-1, False)) for burst in self.bursts]
        return frozenset(burst_index for burst_index, streamed in enumerate(on) if any(on) and not streamed)

    def build(self, name: str, board: Board, shifter_sign: int) -> tuple[Profile, ...]:
        """``shifter_sign`` is the phase of the beat signal over the programmed phase."""
        if len(self.bursts) > MAX_SUBFRAMES:
            raise ConfigError(f"{self.bursts[-1].where}: over the limit of {MAX_SUBFRAMES} sub-frames")
        return tuple(self._profile(name, board, burst, shifter_sign) for burst in self.bursts)

    def _entries(self, burst: ChirpRun) -> list[ChirpEntry]:
        if not 0 < burst.count <= MAX_PATTERN:
            raise ConfigError(f"{burst.where}: a loop takes 1 to {MAX_PATTERN} chirps, not {burst.count}")
        entries = []
        for index in range(burst.first, burst.first + burst.count):
            if index not in self.entries:
                raise ConfigError(f"{burst.where}: the frame uses chirp {index}, which is never defined")
            entry = self.entries[index]
            entries.append(entry if burst.forced_ramp is None else replace(entry, ramp=burst.forced_ramp))
            if entries[-1].ramp not in self.ramps:
                raise ConfigError(
                    f"{burst.where}: chirp {index} uses profile {entries[-1].ramp}, which is never defined"
                )
        return entries

    def _stated_layout(self, board: Board) -> dict[str, Any]:
        """On an IWR1443 only the Studio CLI firmware has ``lvdsStreamCfg``, and it uses two of the four lanes."""
        return ({"lanes": 2} if self.streams and board.chip == "IWR1443" else {}) | self.layout

    def _code(self, value: float, step: float) -> int:
        # The nudge undoes the rounding in a value that is an exact multiple of its step.
        return int(value / step * (1 + 1e-14)) if self.truncates else round(value / step)

    def _varied(self, entry: ChirpEntry, board: Board) -> Ramp:
        ramp = self.ramps[entry.ramp]
        hz, slope = board.frequency_step_hz, board.slope_step_hz_per_s
        return replace(
            ramp,
            start_hz=(self._code(ramp.start_hz, hz) + self._code(entry.start_hz, hz)) * hz,
            slope_hz_per_s=(self._code(ramp.slope_hz_per_s, slope) + self._code(entry.slope_hz_per_s, slope))
            * slope,
            idle_s=ramp.idle_s + entry.idle_s,
            adc_start_s=ramp.adc_start_s + entry.adc_start_s,
        )

    def _common(self, where: str, ramps: list[Ramp]) -> Ramp:
        """The single ramp by which all chirps of a loop are processed."""
        first = ramps[0]
        for ramp in ramps:
            slopes_differ = abs(ramp.slope_hz_per_s - first.slope_hz_per_s) > abs(first.slope_hz_per_s) / 100
            if slopes_differ or (ramp.samples, ramp.rate_hz) != (first.samples, first.rate_hz):
                raise ConfigError(
                    f"{where}: the chirps of this frame differ in slope, samples or sample rate, so they "
                    "share no range axis; put each shape in a sub-frame of its own"
                )
        shape = ("slope_hz_per_s", "idle_s", "adc_start_s", "ramp_end_s")
        varying = [key for key in shape if len({getattr(ramp, key) for ramp in ramps}) > 1]
        if not varying:
            return first
        self.warn(
            f"{where}: the chirps differ in {', '.join(varying)}; their mean is used, so speeds and angles "
            "are approximate"
        )
        means: dict[str, Any] = {key: fmean(getattr(ramp, key) for ramp in ramps) for key in varying}
        return replace(first, **means)

    def _profile(self, name: str, board: Board, burst: ChirpRun, sign: int) -> Profile:
        entries = self._entries(burst)
        ramps = [self._varied(entry, board) for entry in entries]
        ramp = self._common(burst.where, ramps)
        hz = board.frequency_step_hz
        start_hz = min(self._code(self.ramps[entry.ramp].start_hz, hz) for entry in entries) * hz
        chirps = []
        for index, (entry, own) in enumerate(zip(entries, ramps, strict=True), burst.first):
            cycles: dict[int, float] = defaultdict(float)
            for factor, phases in (
                (sign, own.shifter),
                (sign, self.shifter.get(index, ())),
                (1, self.beat_phases.get(index, ())),
            ):
                for tx, phase in enumerate(phases):
                    cycles[tx] += factor * phase
            used = bits_of(entry.tx_mask)
            chirps.append(Chirp(used, tuple(cycles[tx] for tx in used), nearest(own.start_hz - start_hz, hz)))
        try:
            profile = Profile(
                name=name,
                board=board,
                start_frequency_hz=start_hz,
                slope_hz_per_s=nearest(ramp.slope_hz_per_s, board.slope_step_hz_per_s),
                idle_s=nearest(ramp.idle_s, TIME_STEP_S),
                adc_start_s=nearest(ramp.adc_start_s, TIME_STEP_S),
                ramp_end_s=nearest(ramp.ramp_end_s, TIME_STEP_S),
                tx_start_s=nearest(ramp.tx_start_s, TIME_STEP_S),
                samples=ramp.samples,
                sample_rate_hz=nearest(ramp.rate_hz, 1e3),
                mimo=_ideal(chirps),
                loops=burst.loops,
                frame_period_s=nearest(burst.period_s, FRAME_STEP_S),
                rx=bits_of(self.rx_mask),
                sampling=self.sampling,
                adc_bits=self.adc_bits,
                layout=Layout(**(default_layout(board).model_dump() | self._stated_layout(board))),
                tx_backoff_db=ramp.backoff_db[: len(board.tx_positions)],
                rx_gain_db=float(ramp.gain_db),
                hpf_codes=ramp.hpf_codes,
                frames=self.frames,
                trigger="hardware" if self.hardware_trigger else "software",
                trigger_delay_s=nearest(self.trigger_delay_s, FRAME_STEP_S),
            )
        except ConfigError as error:
            raise ConfigError(f"{burst.where}: {error}") from None
        block = chirps_per_block(profile, self.thresholds.get(burst.subframe, self.thresholds.get(-1, 1)))
        return replace(profile, layout=profile.layout.model_copy(update={"chirps_per_block": block}))


def chirps_per_block(profile: Profile, threshold: int) -> int:
    """What the demo makes of a chirp threshold. 0 asks for as many chirps as its ADC buffer holds."""
    if profile.layout.interleaved:
        return 1
    channel_bytes = -(-profile.samples * (4 if profile.is_complex else 2) // 16) * 16
    most = min(profile.board.adc_buffer_bytes // (channel_bytes * len(profile.rx)), _MOST_CHIRPS_PER_BLOCK)
    return max(n for n in range(1, max(min(threshold or most, most), 1) + 1) if profile.chirps % n == 0)


def _ideal(chirps: Iterable[Chirp]) -> Mimo:
    """The pattern, with DDM phases freed of the shifter's rounding: 21/64 is read as 1/3."""
    mimo = Mimo(tuple(chirps))
    first, bands = mimo.pattern[0], mimo.bands
    if bands is None:
        return mimo
    starts = list(zip(first.tx, first.phase_cycles, strict=True))
    return Mimo(
        tuple(
            replace(first, phase_cycles=tuple(start + bands[tx] * n / mimo.period for tx, start in starts))
            for n in range(len(mimo.pattern))
        )
    )
