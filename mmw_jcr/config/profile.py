"""The Profile: one chirp shape, one frame, and everything that follows from them."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, get_args

from mmw_jcr.config.arguments import choice, instance, items, number, whole
from mmw_jcr.config.boards.board import FRAME_STEP_S, TIME_STEP_S, Board, Check, Mixer
from mmw_jcr.config.channels import StatedCalibration
from mmw_jcr.config.layout import Layout
from mmw_jcr.config.limits import MAX_CHIRPS, MAX_FRAME_BYTES, MAX_PATTERN, MAX_SAMPLES
from mmw_jcr.config.link_settings import LinkSettings
from mmw_jcr.config.mimo import Mimo
from mmw_jcr.config.slow_time import SlowTime
from mmw_jcr.errors import ConfigError

LIGHT_SPEED_MPS = 299_792_458.0

Sampling = Literal["complex", "complex2x", "real"]
Role = Literal["active", "passive"]
"""An active radar transmits and hears its echoes; a passive one listens to another's chirps."""
Trigger = Literal["software", "hardware"]


def _each(check: Check, count: int | None = None) -> Check:
    return lambda name, value: tuple(check(f"each of {name}", one) for one in items(name, value, count))


_FIELD_CHECKS: dict[str, Check] = {
    "name": partial(instance, kind=str),
    "board": partial(instance, kind=Board, hint="load_board gives one"),
    **dict.fromkeys(("start_frequency_hz", "slope_hz_per_s", "sample_rate_hz", "rx_gain_db"), number),
    **dict.fromkeys(("idle_s", "adc_start_s", "ramp_end_s", "tx_start_s", "frame_period_s"), number),
    **dict.fromkeys(("samples", "loops"), whole),
    **dict.fromkeys(("frames", "beacon_period"), partial(whole, low=0)),
    "trigger_delay_s": partial(number, low=0),
    "mimo": partial(instance, kind=Mimo, hint="such as Mimo.tdm([0, 1])"),
    "rx": _each(whole),
    "sampling": partial(choice, allowed=get_args(Sampling)),
    "adc_bits": lambda name, value: int(choice(name, value, (12, 14, 16))),
    "layout": partial(instance, kind=Layout),
    "tx_backoff_db": _each(number),
    "hpf_codes": _each(partial(whole, low=0, high=3), 2),
    "trigger": partial(choice, allowed=get_args(Trigger)),
    "mixer_override": partial(choice, allowed=(*get_args(Mixer), None)),
    "link": lambda name, value: None if value is None else instance(name, value, LinkSettings),
    "calibration": lambda name, value: None if value is None else instance(name, value, StatedCalibration),
    **dict.fromkeys(("bursts", "accumulation"), partial(whole, low=1, high=MAX_CHIRPS)),
    "burst_period_s": partial(number, low=0),
}


@dataclass(frozen=True)
class Profile:
    """A radar configuration in SI units: one chirp shape, one MIMO pattern and one frame.

    Get one from ``load_profile``, which gives the values that the chip's registers really hold, and change it
    with ``dataclasses.replace``. Ranges and speeds are for echoes; on a one-way path each is twice as large.
    TX and RX are numbered from 0.

    Attributes:
        name: What messages call it. It is ignored when profiles are compared.
        board: The chip's limits and the antennas.
        start_frequency_hz: The frequency at the start of each ramp.
        slope_hz_per_s: The ramp's slope. It is zero only in the listener of a link with no trigger wire.
        idle_s: The pause before each ramp.
        adc_start_s: The time from the start of a ramp to its first sample.
        ramp_end_s: The length of a ramp.
        samples: Samples in one chirp of one RX.
        sample_rate_hz: The rate of those samples.
        mimo: The chirps of one loop: which TX send in each, and with what phase.
        loops: How often that pattern repeats in a frame.
        frame_period_s: The time from the start of one frame to the next.
        rx: The RX in use, in the order of a cube's rx axis.
        sampling: ``complex``, ``complex2x`` or ``real``.
        adc_bits: The width of a sample: 12, 14 or 16.
        layout: The order of the samples in a frame's bytes.
        tx_start_s: When the TX is switched on, counted from the start of the ramp.
        tx_backoff_db: How far below full power each TX of the board sends. Empty means full power.
        rx_gain_db: The receiver's gain.
        hpf_codes: The codes, 0 to 3, of the two high-pass corners in the IF filter.
        frames: How many frames a board sends; 0 is endless.
        trigger: ``software``, or ``hardware`` if a pulse on the sync input starts each frame.
        trigger_delay_s: The time from the trigger to the start of the frame.
        beacon_period: In every frame whose index is a multiple of this, the first TX sends alone; 0 is never.
        mixer_override: ``shared`` or ``reference`` in place of the board's mixer, or None.
        link: The settings of its Doppler-division QAM (DD-QAM) link, or None if it carries no data.
        calibration: The range bias and channel gains that the configuration states, or None. Processing
            uses them unless it is given a calibration of its own.
        bursts: The equal parts, with pauses between them, in which an xWRL chip sends a frame's chirps.
        burst_period_s: The time from the start of one burst to the next. It may be 0 if there is one burst.
        accumulation: How many ramps such a chip sends and averages for each chirp of the data.

    Raises:
        ConfigError: A value has the wrong type, is not finite or is impossible. A value that only breaks a
            hardware rule is accepted; ``mmw_jcr.config.check`` lists those.
    """

    name: str = field(compare=False)
    board: Board
    start_frequency_hz: float
    slope_hz_per_s: float
    idle_s: float
    adc_start_s: float
    ramp_end_s: float
    samples: int
    sample_rate_hz: float
    mimo: Mimo
    loops: int
    frame_period_s: float
    rx: tuple[int, ...] = (0, 1, 2, 3)
    sampling: Sampling = "complex"
    adc_bits: int = 16
    layout: Layout = field(default_factory=Layout)
    tx_start_s: float = 0.0
    tx_backoff_db: tuple[float, ...] = ()
    rx_gain_db: float = 30.0
    hpf_codes: tuple[int, int] = (0, 0)
    frames: int = 0
    trigger: Trigger = "software"
    trigger_delay_s: float = 0.0
    beacon_period: int = 0
    mixer_override: Mixer | None = None
    link: LinkSettings | None = None
    calibration: StatedCalibration | None = None
    bursts: int = 1
    burst_period_s: float = 0.0
    accumulation: int = 1

    def __post_init__(self) -> None:
        for name, check in _FIELD_CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        board = self.board
        positive = (
            "start_frequency_hz",
            "ramp_end_s",
            "samples",
            "sample_rate_hz",
            "loops",
            "frame_period_s",
        )
        for name in positive:
            if not getattr(self, name) > 0:
                raise ConfigError(f"{name} must be above zero, not {getattr(self, name)}")
        if self.slope_hz_per_s == 0 and not (self.link and self.link.is_burst):
            raise ConfigError("the slope is zero, so range cannot be measured")
        if not self.mimo.pattern or not self.rx or len(set(self.rx)) < len(self.rx):
            raise ConfigError("a profile needs at least one chirp and one RX, with no RX named twice")
        if min(self.idle_s, self.adc_start_s) < 0:
            raise ConfigError("the idle time and the ADC start time cannot be negative")
        if not self.centre_frequency_hz > 0:
            raise ConfigError("the ramp falls below 0 Hz; check the slope")
        for what, count, limit in (
            ("samples a chirp", self.samples, MAX_SAMPLES),
            ("chirps a loop", len(self.mimo.pattern), MAX_PATTERN),
            ("chirps a frame", self.chirps, MAX_CHIRPS),
            ("bytes a frame", self.frame_bytes, MAX_FRAME_BYTES),
        ):
            if count > limit:
                raise ConfigError(f"{count} {what} are over the limit of {limit}; no TI radar needs so many")
        for kind, used, fitted in (
            ("TX", self.mimo.tx, board.tx_positions),
            ("RX", self.rx, board.rx_positions),
        ):
            for antenna in used:
                if not 0 <= antenna < len(fitted):
                    raise ConfigError(
                        f"{board.name} has {kind}0 to {kind}{len(fitted) - 1} but the profile uses "
                        f"{kind}{antenna}; count from 0, or name the right board"
                    )
        for code, corners in zip(self.hpf_codes, (board.hpf1_corners_hz, board.hpf2_corners_hz), strict=True):
            if code >= len(corners) and not board.ideal:
                raise ConfigError(f"{board.name} has no high-pass corner for the code {code}")
        if len(self.tx_backoff_db) not in (0, len(board.tx_positions)):
            raise ConfigError(f"tx_backoff_db needs one value for each of the {len(board.tx_positions)} TX")
        if not any(self.tx_backoff_db):
            object.__setattr__(self, "tx_backoff_db", ())
        if self.calibration == StatedCalibration():
            object.__setattr__(self, "calibration", None)
        if self.link:
            board.require_link()
        self._check_bursts()

    def _check_bursts(self) -> None:
        if (self.bursts > 1 or self.accumulation > 1) and not self.board.is_low_power:
            raise ConfigError(f"{self.board.name} has no bursts or accumulation; only the xWRL boards have")
        if self.chirps % self.bursts:
            raise ConfigError(f"{self.chirps} chirps do not divide into {self.bursts} equal bursts")
        if self.bursts > 1 and self.burst_period_s < (needed_s := self.slow_time.burst_s) * (1 - 1e-9):
            raise ConfigError(
                f"the chirps of a burst take {needed_s * 1e6:.1f} us, so bursts cannot start every "
                f"{self.burst_period_s * 1e6:.1f} us; lengthen the burst period"
            )
        if self.slow_time.slots > MAX_PATTERN:
            raise ConfigError(f"a frame of several bursts may have {MAX_PATTERN} chirps in each, at most")

    def quantised(self) -> "Profile":
        """The nearest profile that the board's registers can hold."""
        board = self.board
        if board.ideal:
            return self
        codes = 2 if board.even_codes else 1
        rate_hz = nearest(self.sample_rate_hz, 1e3)
        ramp_step_s = adc_step_s = tx_step_s = TIME_STEP_S
        frame_step_s = FRAME_STEP_S
        if board.is_low_power:  # whose ADC starts after a whole number of samples
            rate_hz = board.adc_clock_hz / max(round(board.adc_clock_hz / self.sample_rate_hz), 1)
            ramp_step_s, adc_step_s, tx_step_s, frame_step_s = 100e-9, 1 / rate_hz, 20e-9, 25e-9
        return replace(
            self,
            start_frequency_hz=nearest(self.start_frequency_hz, codes * board.frequency_step_hz),
            slope_hz_per_s=nearest(self.slope_hz_per_s, codes * board.slope_step_hz_per_s),
            idle_s=nearest(self.idle_s, ramp_step_s),
            adc_start_s=nearest(self.adc_start_s, adc_step_s),
            ramp_end_s=nearest(self.ramp_end_s, ramp_step_s),
            tx_start_s=nearest(self.tx_start_s, tx_step_s),
            sample_rate_hz=rate_hz,
            frame_period_s=nearest(self.frame_period_s, frame_step_s),
            trigger_delay_s=nearest(self.trigger_delay_s, FRAME_STEP_S),
            burst_period_s=nearest(self.burst_period_s, ramp_step_s),
        )

    @property
    def mixer(self) -> Mixer:
        """What the receiver mixes with: ``shared`` is the chirp being sent, and ``reference`` an unshifted one."""
        return self.mixer_override or self.board.mixer

    @property
    def is_complex(self) -> bool:
        """Whether each sample has an I and a Q part."""
        return self.sampling != "real"

    @property
    def chirps(self) -> int:
        """Chirps in a frame: ``loops`` times the length of the MIMO pattern."""
        return self.loops * len(self.mimo.pattern)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Shape of a frame's cube: (chirp, rx, sample)."""
        return self.chirps, len(self.rx), self.samples

    @property
    def chirp_period_s(self) -> float:
        """The time T_c from the start of one chirp to the next: idle time plus ramp."""
        return self.idle_s + self.ramp_end_s

    @property
    def slow_time(self) -> SlowTime:
        """When each chirp of a frame is sent, with bursts and accumulation allowed for."""
        spacing_s = self.accumulation * self.chirp_period_s
        return SlowTime(self.chirps, self.mimo.period, spacing_s, self.bursts, self.burst_period_s)

    @property
    def first_ramp_s(self) -> float:
        """Time from the start of a frame to its first ramp, or to the mean of the ramps that are accumulated."""
        return self.idle_s + (self.accumulation - 1) / 2 * self.chirp_period_s

    @property
    def sampling_s(self) -> float:
        """The time for which each ramp is sampled: ``samples / sample_rate_hz``."""
        return self.samples / self.sample_rate_hz

    @property
    def mid_sample_s(self) -> float:
        """Time from the start of a ramp to the middle of its samples."""
        return self.adc_start_s + (self.samples - 1) / (2 * self.sample_rate_hz)

    @property
    def mid_frame_s(self) -> float:
        """Time from the start of a frame to the instant that its measurements describe."""
        return self.first_ramp_s + self.mid_sample_s + self.slow_time.mean_s

    @property
    def centre_frequency_hz(self) -> float:
        """The frequency at the middle of the sampled ramp."""
        return self.start_frequency_hz + self.slope_hz_per_s * self.mid_sample_s

    @property
    def wavelength_m(self) -> float:
        """The wavelength at the centre frequency: c / ``centre_frequency_hz``."""
        return LIGHT_SPEED_MPS / self.centre_frequency_hz

    @property
    def bandwidth_hz(self) -> float:
        """The sampled part B of the sweep: ``abs(slope_hz_per_s) * sampling_s``."""
        return abs(self.slope_hz_per_s) * self.sampling_s

    @property
    def range_bins(self) -> int:
        """Distinct range bins: real and complex 2x sampling use only the lower half of the spectrum."""
        return self.samples if self.sampling == "complex" else max(self.samples // 2, 1)

    @property
    def range_resolution_m(self) -> float:
        """The width of one range bin: c / (2 B), where B is ``bandwidth_hz``."""
        return LIGHT_SPEED_MPS / (2 * self.bandwidth_hz) if self.slope_hz_per_s else float("inf")

    @property
    def max_range_m(self) -> float:
        """``range_bins * range_resolution_m``, with no safety factor. A real IF filter takes about a tenth off."""
        return self.range_resolution_m * self.range_bins

    @property
    def velocity_resolution_mps(self) -> float:
        """The width of one Doppler bin: wavelength / (2 T), where T is ``slow_time.duration_s``."""
        return self.wavelength_m / (2 * self.slow_time.duration_s)

    @property
    def resolves_sub_bands(self) -> bool:
        """Whether beacons or empty sub-bands give DDM the speed range of a single TX."""
        resolved = self.mimo.bands is not None and (self.beacon_period > 0 or self.mimo.has_empty_bands)
        return resolved and self.slow_time.is_even

    @property
    def max_velocity_mps(self) -> float:
        """Radial velocities within plus or minus this are unambiguous.

        It is wavelength / (4 P T_c), where T_c is ``chirp_period_s`` and P the number of chirps after which the
        MIMO pattern repeats. P is 1 if ``resolves_sub_bands``. If a burst holds the pattern only once, the burst
        period takes the place of P T_c.
        """
        interval_s = self.slow_time.mimo_interval_s / (self.mimo.period if self.resolves_sub_bands else 1)
        return self.wavelength_m / (4 * interval_s)

    @property
    def rx_slots(self) -> int:
        """Channels in the byte stream: four interleaved lanes keep a slot for each RX, used or not."""
        spare = self.layout.lanes == 4 and self.layout.interleaved and not self.layout.rdif
        return max(len(self.rx), 4) if spare else len(self.rx)

    @property
    def frame_bytes(self) -> int:
        """The size of one frame as the capture card sends it: two bytes for each I, Q or real value."""
        words = self.chirps * self.rx_slots * self.samples * (2 if self.is_complex else 1)
        return words * (4 if self.layout.junk_lanes else 2)

    @property
    def data_rate_bytes_per_s(self) -> float:
        """The mean rate of the samples: ``frame_bytes / frame_period_s``."""
        return self.frame_bytes / self.frame_period_s

    @property
    def has_pilots(self) -> bool:
        """Whether its link uses pilot chirps, as it must between radars with separate crystals."""
        return self.link is not None and self.link.is_pilot

    def is_beacon(self, frame_index: int) -> bool:
        """Whether this radar's own frame of that index is a beacon."""
        return self.beacon_period > 0 and frame_index % self.beacon_period == 0


def checked_profile(value: Any) -> Profile:
    """``value``, if it is a Profile."""
    return instance("the profile", value, Profile, "load_profile gives one")


def nearest(value: float, step: float) -> float:
    """``value`` on a register's grid. Always code times step, so equal codes give equal floats."""
    return round(value / step) * step
