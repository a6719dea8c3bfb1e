"""The Profile: one chirp shape, one frame, and everything that follows from them."""

from dataclasses import dataclass, field, replace
from typing import Literal

from mmw_jcr.config.boards.board import FRAME_STEP_S, TIME_STEP_S, Board, Mixer
from mmw_jcr.config.layout import Layout
from mmw_jcr.config.limits import MAX_CHIRPS, MAX_FRAME_BYTES, MAX_PATTERN, MAX_SAMPLES
from mmw_jcr.config.link_settings import LinkSettings
from mmw_jcr.config.mimo import Mimo
from mmw_jcr.errors import ConfigError

LIGHT_SPEED_MPS = 299_792_458.0

Sampling = Literal["complex", "complex2x", "real"]
Role = Literal["active", "passive"]
"""An active radar transmits and hears its echoes; a passive one listens to another's chirps."""


@dataclass(frozen=True)
class Profile:
    """A radar configuration in SI units. Loaded profiles hold the values that the registers really give.

    Ranges and speeds are for echoes; on a one-way path each is twice as large.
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
    tx_backoff_db: tuple[float, ...] = ()  # one for each TX of the board; empty means full power
    rx_gain_db: float = 30.0
    hpf_codes: tuple[int, int] = (0, 0)
    frames: int = 0  # 0 is endless
    trigger: Literal["software", "hardware"] = "software"
    trigger_delay_s: float = 0.0
    beacon_period: int = 0  # every so many frames, the first TX sends alone; 0 is never
    mixer_override: Mixer | None = None
    link: LinkSettings | None = None

    def __post_init__(self) -> None:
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
        if self.slope_hz_per_s == 0:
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
                        f"{kind}{antenna}; name the right board"
                    )
        if len(self.tx_backoff_db) not in (0, len(board.tx_positions)):
            raise ConfigError(f"tx_backoff_db needs one value for each of the {len(board.tx_positions)} TX")
        if not any(self.tx_backoff_db):
            object.__setattr__(self, "tx_backoff_db", ())

    def quantised(self) -> "Profile":
        """The nearest profile that the board's registers can hold."""
        board = self.board
        if board.ideal:
            return self
        codes = 2 if board.even_codes else 1
        return replace(
            self,
            start_frequency_hz=nearest(self.start_frequency_hz, codes * board.frequency_step_hz),
            slope_hz_per_s=nearest(self.slope_hz_per_s, codes * board.slope_step_hz_per_s),
            idle_s=nearest(self.idle_s, TIME_STEP_S),
            adc_start_s=nearest(self.adc_start_s, TIME_STEP_S),
            ramp_end_s=nearest(self.ramp_end_s, TIME_STEP_S),
            tx_start_s=nearest(self.tx_start_s, TIME_STEP_S),
            sample_rate_hz=nearest(self.sample_rate_hz, 1e3),
            frame_period_s=nearest(self.frame_period_s, FRAME_STEP_S),
            trigger_delay_s=nearest(self.trigger_delay_s, FRAME_STEP_S),
        )

    @property
    def mixer(self) -> Mixer:
        return self.mixer_override or self.board.mixer

    @property
    def is_complex(self) -> bool:
        return self.sampling != "real"

    @property
    def chirps(self) -> int:
        """Chirps in a frame."""
        return self.loops * len(self.mimo.pattern)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Shape of a frame's cube: (chirp, rx, sample)."""
        return self.chirps, len(self.rx), self.samples

    @property
    def chirp_period_s(self) -> float:
        return self.idle_s + self.ramp_end_s

    @property
    def sampling_s(self) -> float:
        return self.samples / self.sample_rate_hz

    @property
    def mid_sample_s(self) -> float:
        """Time from the start of a ramp to the middle of its samples."""
        return self.adc_start_s + (self.samples - 1) / (2 * self.sample_rate_hz)

    @property
    def mid_frame_s(self) -> float:
        """Time from the start of a frame to the instant that its measurements describe."""
        return self.idle_s + self.mid_sample_s + (self.chirps - 1) / 2 * self.chirp_period_s

    @property
    def centre_frequency_hz(self) -> float:
        """The frequency at the middle of the sampled ramp."""
        return self.start_frequency_hz + self.slope_hz_per_s * self.mid_sample_s

    @property
    def wavelength_m(self) -> float:
        return LIGHT_SPEED_MPS / self.centre_frequency_hz

    @property
    def bandwidth_hz(self) -> float:
        """The sampled part of the sweep."""
        return abs(self.slope_hz_per_s) * self.sampling_s

    @property
    def range_bins(self) -> int:
        """Distinct range bins: real and complex 2x sampling use only the lower half of the spectrum."""
        return self.samples if self.sampling == "complex" else max(self.samples // 2, 1)

    @property
    def range_resolution_m(self) -> float:
        return LIGHT_SPEED_MPS / (2 * self.bandwidth_hz)

    @property
    def max_range_m(self) -> float:
        """With no safety factor; a real IF filter takes about a tenth off."""
        return self.range_resolution_m * self.range_bins

    @property
    def velocity_resolution_mps(self) -> float:
        return self.wavelength_m / (2 * self.chirps * self.chirp_period_s)

    @property
    def resolves_sub_bands(self) -> bool:
        """Whether beacons or empty sub-bands give DDM the speed range of a single TX."""
        return self.mimo.bands is not None and (self.beacon_period > 0 or self.mimo.has_empty_bands)

    @property
    def max_velocity_mps(self) -> float:
        """Speeds within plus or minus this are unambiguous."""
        period = 1 if self.resolves_sub_bands else self.mimo.period
        return self.wavelength_m / (4 * period * self.chirp_period_s)

    @property
    def rx_slots(self) -> int:
        """Channels in the byte stream: four interleaved lanes keep a slot for each RX, used or not."""
        spare = self.layout.lanes == 4 and self.layout.interleaved
        return max(len(self.rx), 4) if spare else len(self.rx)

    @property
    def frame_bytes(self) -> int:
        words = self.chirps * self.rx_slots * self.samples * (2 if self.is_complex else 1)
        return words * (4 if self.layout.junk_lanes else 2)

    @property
    def data_rate_bytes_per_s(self) -> float:
        return self.frame_bytes / self.frame_period_s

    @property
    def has_pilots(self) -> bool:
        """Whether its link is the one for separate crystals."""
        return self.link is not None and self.link.is_pilot

    def is_beacon(self, frame_index: int) -> bool:
        """Whether this radar's own frame of that index is a beacon."""
        return self.beacon_period > 0 and frame_index % self.beacon_period == 0


def nearest(value: float, step: float) -> float:
    """``value`` on a register's grid. Always code times step, so equal codes give equal floats."""
    return round(value / step) * step
