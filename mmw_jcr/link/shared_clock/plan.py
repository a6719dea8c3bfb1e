"""The link plan: how bits become Symbols and Symbols become chirps, and which frames carry data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import ChirpTable, LinkSettings, Profile, Symbol
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.constellation import nearest_label, qam_points
from mmw_jcr.link.reception import FrameKind


def whole_bits(cells: int, spacing: int, what: str) -> int:
    """Bits carried by one of ``cells // spacing`` positions."""
    if spacing > cells:
        raise ConfigError(f"a {what} spacing of {spacing} exceeds the {cells} bins that data may use")
    return (cells // spacing).bit_length() - 1


def delayed(profile: Profile, table: ChirpTable, bins: ArrayLike) -> ChirpTable:
    """``table`` with the beat that another radar hears raised by ``bins``, for all chirps or for each.

    The ideal radar delays its chirp. A real one lowers its start frequency, which has far finer steps.
    """
    if profile.board.ideal:
        return replace(table, delay_s=table.delay_s + np.divide(bins, profile.bandwidth_hz))
    return replace(table, frequency_offset_hz=table.frequency_offset_hz - np.divide(bins, profile.sampling_s))


def delay_phase_cycles(profile: Profile, bins: ArrayLike, path_bins: float) -> Real:
    """The cycles of phase that ``delayed`` adds in mid-chirp, on a path whose own beat is ``path_bins``."""
    beat_hz, path_s = np.divide(bins, profile.sampling_s), path_bins / profile.bandwidth_hz
    if profile.board.ideal:
        delay_s = beat_hz / profile.slope_hz_per_s
        return np.asarray(profile.centre_frequency_hz * delay_s - beat_hz * (path_s + delay_s / 2))
    return np.asarray(beat_hz * (profile.mid_sample_s - path_s))


def scaled(profile: Profile, table: ChirpTable, gains: Complex, peak: float) -> ChirpTable:
    """``table`` times complex gains that broadcast to (chirp, tx). A real TX cannot exceed full power, so
    there the largest possible gain, ``peak``, is full power.
    """
    level = np.abs(gains) / (1.0 if profile.board.ideal else peak)
    # Rounded, so that the last bit of one machine's libm cannot reach the simulator's bytes.
    phase, backoff = (np.round(x, 9) for x in (np.angle(gains) / (2 * np.pi), -20 * np.log10(level)))
    return replace(table, phase_cycles=table.phase_cycles + phase, backoff_db=table.backoff_db + backoff)


@dataclass(frozen=True)
class LinkPlan:
    """Delay-Doppler QAM (DD-QAM) on a shared clock: how bits become symbols, and symbols chirps.

    Sender and listener each derive the same plan from the same profile. A cycle is a beacon, some training
    frames without data, and then data frames. A symbol moves the sender's peak in the listener's
    range-Doppler map by up to half of the range bins and by up to one Doppler sub-band, and multiplies the TX
    by QAM points. A data frame so carries floor(log2(delays)) + floor(log2(Doppler shifts)) bits, and
    log2(qam_order) more for each point.

    Args:
        profile: A BPM or DDM profile with a ``[link]`` table whose reference is "antenna" or "frame".
    """

    profile: Profile

    def __post_init__(self) -> None:
        check_type("profile", self.profile, Profile, remedy="load_profile makes one")
        profile, link = self.profile, self.profile.link
        if link is None:
            raise ConfigError(f"{profile.name} has no [link] table; add one, or use the paper profile")
        if link.is_pilot:
            raise ConfigError(
                f'{profile.name} has reference = "pilot", and this needs a link on a shared clock; '
                "use `mmw-jcr link`, `send` and `receive`, or the paper profile"
            )
        if profile.mimo.bands is None:
            raise ConfigError(
                f"a [link] needs the bpm or ddm scheme, but {profile.name} is {profile.mimo.scheme}"
            )
        if profile.beacon_period < link.training_frames + 2:
            raise ConfigError(
                f"mimo.beacon_period is {profile.beacon_period}, but a beacon, {link.training_frames} training "
                f"frames and data need at least {link.training_frames + 2}"
            )
        if link.beacon_data and link.training_frames < 2:
            raise ConfigError(
                "beacon_data needs two training frames, from which the listener reads the speed"
            )
        if (profile.board.phase_steps or 64) < 64:
            raise ConfigError(
                f"{profile.board.name} has no phase shifter, so it cannot send Doppler or QAM data"
            )
        self.fields(beacon=False)

    @property
    def settings(self) -> LinkSettings:
        """The profile's ``[link]`` table."""
        assert self.profile.link is not None
        return self.profile.link

    @property
    def points(self) -> Complex:
        """The constellation with unit mean energy, along the axis (label,)."""
        return qam_points(self.settings.qam_order)

    def doppler_bins(self, *, beacon: bool) -> int:
        """The Doppler bins in which a shift is unambiguous: one sub-band, or all of them in a beacon."""
        return self.profile.chirps // (1 if beacon else self.profile.mimo.period)

    def fields(self, *, beacon: bool) -> tuple[int, ...]:
        """Bits of the delay, of the Doppler shift, and of each QAM point."""
        link = self.settings
        points = 1 if link.reference == "frame" else 0 if beacon else len(self.profile.mimo.tx) - 1
        return (
            whole_bits(self.profile.range_bins // 2, link.delay_spacing, "delay"),
            whole_bits(self.doppler_bins(beacon=beacon), link.doppler_spacing, "Doppler"),
            *[link.qam_order.bit_length() - 1] * points,
        )

    def bits(self, *, beacon: bool = False) -> int:
        """Bits in a frame that carries data."""
        return sum(self.fields(beacon=beacon))

    def kind(self, place: int) -> FrameKind:
        """The kind of the frame that comes ``place`` frames after a beacon."""
        place %= self.profile.beacon_period
        return "beacon" if place == 0 else "training" if place <= self.settings.training_frames else "data"

    @cached_property
    def data_places(self) -> range:
        """The frames after a beacon that carry one cycle's bits. A beacon with data ends the cycle before it,
        so a listener that has just joined loses nothing by it.
        """
        return range(
            self.settings.training_frames + 1, self.profile.beacon_period + self.settings.beacon_data
        )

    @cached_property
    def widths(self) -> tuple[int, ...]:
        """Bits of each frame in ``data_places``."""
        return tuple(self.bits(beacon=self.kind(frame) == "beacon") for frame in self.data_places)

    @property
    def bits_per_second(self) -> float:
        """The mean rate over a whole cycle, before coding and headers."""
        return sum(self.widths) / (self.profile.beacon_period * self.profile.frame_period_s)

    def symbol(self, value: int, *, beacon: bool = False) -> Symbol:
        """The symbol for a number of ``bits`` bits: the delay is highest, then Doppler, then each point."""
        check_whole("value", value, 0, (1 << self.bits(beacon=beacon)) - 1)
        parts = []
        for width in reversed(self.fields(beacon=beacon)):
            value, part = divmod(value, 1 << width)
            parts.append(part)
        delay, doppler, *labels = reversed(parts)
        link = self.settings
        return Symbol(
            delay * link.delay_spacing, doppler * link.doppler_spacing, tuple(self.points[labels].tolist())
        )

    def value(self, symbol: Symbol, *, beacon: bool = False) -> int:
        """The inverse of ``symbol``."""
        check_type("symbol", symbol, Symbol)
        link, value = self.settings, 0
        labels = nearest_label(symbol.qam, self.points).tolist()
        parts = (symbol.delay // link.delay_spacing, symbol.doppler // link.doppler_spacing, *labels)
        for part, width in zip(parts, self.fields(beacon=beacon), strict=True):
            value = value << width | part
        return value

    def tx_gains(self, symbol: Symbol | None) -> Complex:
        """The complex gain that a symbol gives each TX, along the axis (tx,) in the MIMO pattern's order."""
        gains = np.ones(len(self.profile.mimo.tx), dtype=complex)
        if symbol is not None and symbol.qam:
            gains[0 if self.settings.reference == "frame" else 1 :] = symbol.qam
        return gains

    def table(self, symbol: Symbol | None, *, beacon: bool = False) -> ChirpTable:
        """The chirps of a frame that carries ``symbol``, or no data if that is None."""
        check_type("symbol", symbol, Symbol, None)
        profile = self.profile
        gains = np.ones(len(profile.board.tx_positions), dtype=complex)
        gains[list(profile.mimo.tx)] = self.tx_gains(symbol)
        table = scaled(profile, ChirpTable.plain(profile, beacon=beacon), gains, np.abs(self.points).max())
        if symbol is None:
            return table
        ramp = symbol.doppler * np.arange(profile.chirps) % profile.chirps / profile.chirps
        return delayed(profile, replace(table, phase_cycles=table.phase_cycles + ramp[:, None]), symbol.delay)
