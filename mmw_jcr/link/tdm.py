"""DD-QAM with a new symbol on every chirp, for TDM profiles.

One TX sends at a time, so nothing ties one chirp to the next: each carries a delay and a QAM point of its own.
That multiplies the rate by the number of chirps, and gives up the Doppler FFT's gain.

This is the paper's modem, kept for its error rates, and not one of the links in ``LINKS``. No stock firmware can
send it, since it needs a new phase, back-off and delay on every chirp of every frame, and its receiver needs the
sender's clock. The burst link is the form that a kit can send. The two cannot share a plan: a delay here is a
range bin of a beat tone, with a QAM point on it, while there it is the arrival time of a burst with no phase.
Nor can they share the framing, whose pilots, counts and erasures exist only for a free-running listener.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mmw_jcr.arrays import Complex, Cube
from mmw_jcr.config import ChirpTable, LinkSettings, Profile
from mmw_jcr.config.arguments import check_type
from mmw_jcr.dsp.peaks import refine_tone, tone
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.checks import check_cube
from mmw_jcr.link.constellation import nearest_label, qam_points
from mmw_jcr.link.shared_clock.plan import delay_phase_cycles, delayed, scaled, whole_bits

Values = NDArray[np.int64]


@dataclass(frozen=True)
class TdmChannel:
    """The direct path during one frame, without data."""

    range_bins: float
    doppler_bins: float
    gains: Complex  # (chirp, rx) in ADC counts, in the middle of each chirp

    def later(self, profile: Profile, frames: int) -> "TdmChannel":
        """The channel some frames on, if the speed holds. Its phase is good only while frames are close."""
        cycles = (
            self.doppler_bins * frames * profile.frame_period_s / (profile.chirps * profile.chirp_period_s)
        )
        walk = cycles * profile.bandwidth_hz / profile.centre_frequency_hz
        return replace(
            self, range_bins=self.range_bins + walk, gains=self.gains * np.exp(2j * np.pi * cycles)
        )


class TdmModem:
    """Sends one number of ``bits_per_chirp`` bits on each chirp. It uses the profile's ``[link]`` QAM order
    and delay spacing.

    Args:
        profile: A profile whose TX take turns (time-division multiplexing, TDM).
    """

    def __init__(self, profile: Profile) -> None:
        check_type("profile", profile, Profile)
        if profile.mimo.scheme != "tdm":
            raise ConfigError(f"a symbol on every chirp needs a TDM profile, not {profile.mimo.scheme}")
        link = profile.link or LinkSettings()
        self.profile, self._spacing, self._points = profile, link.delay_spacing, qam_points(link.qam_order)
        self.delay_bits = whole_bits(profile.range_bins // 2, link.delay_spacing, "delay")
        self.bits_per_chirp = self.delay_bits + link.qam_order.bit_length() - 1

    @property
    def bits_per_second(self) -> float:
        """The rate if every frame carries data, before any coding."""
        return self.bits_per_chirp * self.profile.chirps / self.profile.frame_period_s

    def table(self, values: Values) -> ChirpTable:
        """The chirps for one number each: the delay in its high bits, the QAM label in its low ones."""
        if np.shape(values) != (self.profile.chirps,) or (values >> self.bits_per_chirp).any():
            raise ConfigError(f"a frame takes {self.profile.chirps} numbers of {self.bits_per_chirp} bits")
        delays, labels = np.divmod(values, len(self._points))
        plain, peak = ChirpTable.plain(self.profile), np.abs(self._points).max()
        return delayed(
            self.profile,
            scaled(self.profile, plain, self._points[labels, None], peak),
            delays * self._spacing,
        )

    def acquire(self, cube: Cube) -> TdmChannel:
        """The strongest path of a frame that carries no data, from its cube (chirp, rx, sample)."""
        check_cube(cube, self.profile)
        profile, slots = self.profile, self.profile.mimo.period
        chirps, rx, samples = cube.shape
        loops = chirps // slots
        spectrum = fft.fft2(cube.reshape(loops, slots * rx, samples), axes=(0, 2))[..., : profile.range_bins]
        power = (np.abs(spectrum) ** 2).sum(axis=1)
        row, column = np.unravel_index(power.argmax(), power.shape)
        row = (row + loops // 2) % loops - loops // 2
        range_bins = refine_tone(
            tone(loops, -row) @ cube.reshape(loops, -1, samples).swapaxes(0, 1), float(column)
        )
        series = (cube @ tone(samples, -range_bins) / samples).reshape(loops, -1)
        doppler_bins = refine_tone(series.T, float(row))
        doppler_phasors = tone(loops, doppler_bins)
        gains = np.outer(doppler_phasors, doppler_phasors.conj() @ series / loops).reshape(chirps, rx)
        level = 1.0 if profile.board.ideal else np.abs(self._points).max()
        return TdmChannel(range_bins, doppler_bins, gains.astype(complex) / level)

    def demodulate(self, cube: Cube, channel: TdmChannel) -> Values:
        """Each chirp's number: the delay of the largest cell, then the point nearest to that cell.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at the scale of the frame that gave ``channel``.
            channel: The direct path during this frame.

        Returns:
            The numbers, along the axis (chirp,).
        """
        check_cube(cube, self.profile)
        profile, samples, spacing = self.profile, self.profile.samples, self._spacing
        weights = channel.gains.conj() / (np.abs(channel.gains) ** 2).sum(axis=1, keepdims=True)
        beam = (weights[:, None].astype(np.complex64) @ cube)[:, 0] * tone(samples, -channel.range_bins)
        # A wider spacing tolerates any error under half of it, so the cells between symbols are searched too.
        fine = 1 if spacing == 1 else 4
        half = (fine * spacing - 1) // 2
        steps = (
            fine * spacing * np.arange(1 << self.delay_bits)[:, None] + np.arange(-half, half + 1)
        ).ravel()
        spectrum = fft.fft(beam, fine * samples).take(steps, axis=1, mode="wrap") / samples
        best = np.abs(spectrum).argmax(axis=1)
        shifts = steps[best] / fine
        delays = np.rint(shifts / spacing).astype(np.int64)
        phase_cycles = shifts * (samples - 1) / (2 * samples) - delay_phase_cycles(
            profile, delays * spacing, channel.range_bins
        )
        soft = spectrum[np.arange(len(best)), best] * np.exp(2j * np.pi * phase_cycles)
        return delays * len(self._points) + nearest_label(soft, self._points)
