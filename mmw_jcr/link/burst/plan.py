"""Which chirps of a table are pilots, and how a delay symbol becomes a start frequency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mmw_jcr.config import ChirpTable, Profile, Symbol
from mmw_jcr.config.burst_settings import BurstSettings
from mmw_jcr.device.firmware.table import Firmware, firmwares_for, get_firmware
from mmw_jcr.errors import ConfigError

LIVE_CHIRPS = 4
"""The length of the table while sensing never stops: one chirp for each of the chip's four profiles."""
IDLE_STEPS = 3
"""The delay of the data chirps between messages, while sensing never stops."""
LOWEST_STEPS = 6
"""The delay of the value 0. A pilot has no delay, so the gap keeps the two apart."""
SILENT_SLOTS = 16
"""The fewest chirp periods of silence between frames. The listener finds the start of a frame by them."""
MOST_SWEEP_SHARE = 0.3
"""The largest start-frequency offset, as a share of the sampled sweep. Sensing must predict up to half of it."""

_LONG_TABLE = 128
_LISTENER_BAND_HZ = 12.5e6


def burst_settings(profile: Profile) -> BurstSettings:
    """The profile's ``[link.burst]`` table, or the defaults if it has none."""
    return (profile.link and profile.link.burst) or BurstSettings()


def sender_firmware(profile: Profile) -> Firmware:
    """The firmware that the profile names, or else the board's with the longest chirp table."""
    if named := burst_settings(profile).firmware:
        return get_firmware(named)
    return max(firmwares_for(profile.board), key=lambda one: one.image.control.loop_chirps)


def pilot_chirps(table_chirps: int) -> list[int]:
    """The pilots' positions in a table. They meet every TX, and their spacing is uneven, so they mark its start."""
    if table_chirps < _LONG_TABLE:
        return list(range(0, table_chirps, 7))
    positions = (17 * n + 6 * (n * n % 7 % 3) for n in range(table_chirps // 17 + 1))
    return sorted(position for position in positions if position < table_chirps)


class BurstPlan:
    """The layout of a chirp table, and the timing that the listener expects.

    A chirp whose start frequency is raised by ``slope x delay`` passes any fixed frequency that much earlier.
    Delays are counted in steps of ``step_s``, and the frame period is a whole number of chirp periods, so every
    burst of a run lies on one grid of slots.

    Args:
        profile: The sender's profile. ``without_wire`` makes one from any other.

    Attributes:
        live: Whether the table changes while the radar runs.
        table_chirps: The chirps after which the delays repeat.
        is_pilot: Which of them are never delayed, along the axis (chirp,).
        frame_slots: The frame period in chirp periods.
        most_steps: The largest delay, in steps.
        step_hz: The start-frequency offset of one step.

    Raises:
        ConfigError: The profile's chirps cannot carry this link.
    """

    def __init__(self, profile: Profile) -> None:
        if not (profile.link and profile.link.is_burst):
            raise ConfigError(f'{profile.name} needs link.reference = "burst"; no_wire_link makes that of it')
        self.profile, self.settings = profile, burst_settings(profile)
        self.firmware, self.live = sender_firmware(profile), self.settings.mode == "sensing"
        pattern, held = len(profile.mimo.pattern), self.firmware.image.control.loop_chirps
        whole = min(held // pattern * pattern, profile.chirps)
        self.table_chirps = LIVE_CHIRPS if self.live else self.settings.table_chirps or whole
        self.is_pilot = np.isin(np.arange(self.table_chirps), pilot_chirps(self.table_chirps))
        self.data_chirps = int(np.count_nonzero(~self.is_pilot))
        self.frame_slots = round(profile.frame_period_s / profile.chirp_period_s)
        self.levels = 2**self.settings.bits_per_chirp
        self.most_steps = LOWEST_STEPS + self.levels - 1
        self.step_s = self.settings.step_ns * 1e-9
        self.step_hz = self.step_s * profile.slope_hz_per_s
        self._check()

    @property
    def span_s(self) -> float:
        """The largest delay."""
        return self.most_steps * self.step_s

    @property
    def sweep_share(self) -> float:
        """The share of the sampled sweep that not all chirps cover."""
        return self.span_s / self.profile.sampling_s

    @property
    def listening_frequency_hz(self) -> float:
        """The listener's fixed frequency: the middle of the band that every chirp sweeps once it has settled."""
        return sum(self._common_band_hz()) / 2

    def _common_band_hz(self) -> tuple[float, float]:
        profile = self.profile
        start_hz, slope = profile.start_frequency_hz, profile.slope_hz_per_s
        return start_hz + slope * (profile.adc_start_s + self.span_s), start_hz + slope * profile.ramp_end_s

    def _check(self) -> None:
        profile, (low_hz, high_hz) = self.profile, self._common_band_hz()
        needed_hz = 2 * (self.settings.clock_ppm * 1e-6 * high_hz + _LISTENER_BAND_HZ)
        fit = "--no-wire, or no_wire_link in Python, fits the frame"
        off_grid_s = abs(self.frame_slots * profile.chirp_period_s - profile.frame_period_s)
        faults = {
            "its ramp must rise": profile.slope_hz_per_s <= 0,
            f"its frame period must be a whole number of chirp periods; {fit}": off_grid_s > 1e-9,
            f"it needs {SILENT_SLOTS} chirp periods of silence between frames; {fit}": (
                self.frame_slots < profile.chirps + SILENT_SLOTS
            ),
            f"its frame must be whole tables of {self.table_chirps} chirps, with four pilots or more; {fit}": (
                self.table_chirps < LIVE_CHIRPS
                or profile.chirps % self.table_chirps
                or profile.chirps // self.table_chirps * np.count_nonzero(self.is_pilot) < 4
            ),
            f"delays of up to {self.span_s * 1e6:.1f} us would span {self.sweep_share:.0%} of the sampled sweep; "
            "sample for longer, or lower link.burst.bits_per_chirp": self.sweep_share > MOST_SWEEP_SHARE,
            f"crystals {self.settings.clock_ppm:g} ppm apart need a sweep of {needed_hz / 1e6:.0f} MHz beside "
            "the delays; widen the sweep, or lower link.burst.clock_ppm": high_hz - low_hz < needed_hz,
            f"{self.firmware.label} cannot change a chirp while it runs, so sensing must stop; use the fast mode": (
                self.live and self.firmware.image.control.profiles < LIVE_CHIRPS
            ),
        }
        for what, found in faults.items():
            if found:
                raise ConfigError(f"{profile.name} cannot be sent with no wire: {what}")

    def symbol(self, values: Sequence[int]) -> Symbol:
        """The symbol whose data chirps carry ``values``, each from 0 to ``levels - 1``."""
        steps = np.zeros(self.table_chirps, dtype=int)
        steps[~self.is_pilot] = np.add(values, LOWEST_STEPS)
        return Symbol(0, 0, delays=tuple(steps.tolist()))

    @property
    def idle(self) -> Symbol:
        """What is sent between messages. While the radar runs, its four profiles must stay apart even then."""
        return self.symbol([(IDLE_STEPS if self.live else 0) - LOWEST_STEPS] * self.data_chirps)

    def steps(self, symbol: Symbol) -> np.ndarray:
        """The delay of each chirp of a frame, in steps, along the axis (chirp,)."""
        if len(symbol.delays) != self.table_chirps or max(symbol.delays) > self.most_steps:
            raise ConfigError(
                f"a symbol of this link has {self.table_chirps} delays of 0 to {self.most_steps} steps"
            )
        return np.resize(symbol.delays, self.profile.chirps)

    def table(self, symbol: Symbol) -> ChirpTable:
        """The sender's chirps for a symbol."""
        plain = ChirpTable.plain(self.profile)
        return replace(plain, frequency_offset_hz=self.steps(symbol) * self.step_hz)
