"""The virtual array as a user sees it: where its channels lie, their samples, and their steering vectors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmw_jcr.arrays import Complex, Real, Spectrum
from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.dsp.inputs import checked_cube, is_number, numbers, require_profile, require_type
from mmw_jcr.dsp.range_doppler import FEWEST_TAPERED_LOOPS
from mmw_jcr.dsp.virtual_array import LoopCode, channel_positions
from mmw_jcr.errors import ConfigError

_MAIN_LOBE_BINS = 2


class VirtualArray:
    """The MIMO array of a profile: one channel for each pair of a TX and an RX, at the sum of their positions.

    TX that always send alike count as one antenna, midway between them. If the pattern steps its frequency from
    slot to slot, only the slots at the first one's frequency are used, since the step adds a phase of its own.

    Args:
        profile: Gives the board's geometry, the RX in use and the MIMO scheme.
        calibration: The board's channel gains, which ``channels`` divides out; None for ideal channels.

    Attributes:
        tx: The board's TX that make each entry of the tx axis, such as ``((0,), (2,))``.
        rx: The board's RX that makes each entry of the rx axis.
        positions_wavelengths: Axes (tx, rx, 2). The last holds x, to the right, and z, upward.
    """

    def __init__(self, profile: Profile, calibration: Calibration | None = None) -> None:
        require_profile(profile)
        require_type("calibration", calibration, Calibration, optional=True)
        calibration = Calibration.of(profile, calibration)
        self._profile, self._slots = profile, profile.slow_time.slots
        weights = ChirpTable.plain(profile).quantised(profile.board).weights(calibration.ddm_sign)
        offsets_hz = np.array([chirp.frequency_offset_hz for chirp in profile.mimo.pattern])
        offsets_hz = np.resize(offsets_hz, self._slots)
        sent = LoopCode.of(weights[: self._slots] * (offsets_hz == offsets_hz[0])[:, None])
        self.tx, self.rx = sent.groups, profile.rx
        self.positions_wavelengths: Real = channel_positions(profile, sent.groups)
        self._decoder = np.linalg.pinv(sent.code)  # (tx, slot)
        self._gains = calibration.responses(profile)[[group[0] for group in sent.groups]]

    def steering(self, azimuth_rad: ArrayLike, elevation_rad: ArrayLike = 0.0) -> Complex:
        """What a unit target in each direction gives in ``channels``: ``exp(2j pi (x sin az cos el + z sin el))``.

        Args:
            azimuth_rad: From boresight towards +x; a number or an array.
            elevation_rad: Upward; a number, or an array that broadcasts with the azimuths.

        Returns:
            The angles' axes, followed by (tx, rx).
        """
        azimuth, elevation = numbers("azimuth_rad", azimuth_rad), numbers("elevation_rad", elevation_rad)
        if any(np.iscomplexobj(one) or not (np.abs(one) <= np.pi).all() for one in (azimuth, elevation)):
            raise ConfigError("angles must be in radians, from -pi to pi")
        try:
            azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
        except ValueError:
            raise ConfigError(
                f"{azimuth.shape} azimuths do not broadcast with {elevation.shape} elevations"
            ) from None
        direction = np.stack([np.sin(azimuth) * np.cos(elevation), np.sin(elevation)], axis=-1)
        return np.exp(2j * np.pi * np.tensordot(direction, self.positions_wavelengths, (-1, -1)))

    def channels(self, cube: ArrayLike, velocity_mps: float = 0.0) -> Complex:
        """A frame's samples sorted into virtual channels, with the MIMO code and the channel gains taken out.

        A moving target's phase advances from one TX slot to the next, which turns its angle, and under BPM and
        DDM mixes the TX. The result is therefore exact for targets at one velocity only.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype.
            velocity_mps: The radial velocity whose phase between the slots is taken out.

        Returns:
            Axes (loop, tx, rx, sample), in the cube's units. It is complex for real sampling too. A falling
            ramp's samples keep their order, so its echoes have negative beat frequencies. If the chirps come in
            bursts, the loops of each burst are averaged into one.
        """
        if not (is_number(velocity_mps) and np.isfinite(velocity_mps)):
            raise ConfigError(f"velocity_mps must be a finite number, not {velocity_mps!r}")
        profile, samples = self._profile, checked_cube(cube, self._profile)[0]
        cycles = 2 * velocity_mps / profile.wavelength_m * np.array(profile.slow_time.times_s(self._slots))
        loops = samples.reshape(-1, self._slots, len(self.rx) * profile.samples)
        decoded = (self._decoder * np.exp(-2j * np.pi * cycles)) @ loops
        return np.asarray(
            decoded.reshape(len(loops), *self._gains.shape, -1) / self._gains[..., None], complex
        )

    def decode(self, spectrum: Spectrum) -> NDArray[np.complex64]:
        """Like ``channels``, for a range-Doppler spectrum, in which each cell's own motion can be taken out.

        Args:
            spectrum: Axes (slot, rx, Doppler, range), as ``Result.map.spectrum``.

        Returns:
            Axes (tx, rx, Doppler, range).
        """
        slots, _, rows, _ = spectrum.shape
        slot, slow_time = np.arange(slots), self._profile.slow_time
        shares = np.array(slow_time.times_s(slots)) / slow_time.duration_s * slow_time.repetitions / rows
        cycles = (shares[:, None, None] * _signed_doppler_bins(spectrum)).astype(np.float32)
        aligned = spectrum * np.exp(np.complex64(-2j * np.pi) * cycles)[:, None]

        def in_sub_band(shift: int) -> NDArray[np.complex64]:
            decoder = self._decoder * np.exp(-2j * np.pi * shift / slots * slot)
            return np.tensordot(decoder.astype(np.complex64), aligned, 1)

        decoded = in_sub_band(0)
        if (
            self._profile.mimo.has_empty_bands and slow_time.is_even
        ):  # the true sub-band is the one that leaves no TX with an empty one
            best = np.linalg.norm(decoded, axis=1).sum(axis=0)
            for other in map(in_sub_band, range(1, slots)):
                amplitude = np.linalg.norm(other, axis=1).sum(axis=0)
                decoded, best = np.where(amplitude > best, other, decoded), np.maximum(amplitude, best)
        return decoded / self._gains.astype(np.complex64)[..., None, None]


def _signed_doppler_bins(spectrum: Spectrum) -> NDArray[Any]:
    """The Doppler in bins that turns each cell's phase from slot to slot; it broadcasts to (Doppler, range)."""
    _, _, rows, columns = spectrum.shape
    if rows == 1:
        return np.zeros((1, columns))
    if rows < FEWEST_TAPERED_LOOPS:  # the pulse-pair estimate for each range
        series = np.fft.ifft(spectrum, axis=2)
        lag = (series[:, :, 1:] * series[:, :, :-1].conj()).sum(axis=(0, 1, 2))
        return np.angle(lag)[None] * rows / (2 * np.pi)
    # Receding turns into approaching near the middle row. So that no main lobe is cut in two, the cut is made
    # at the weakest row on the side that holds less power.
    row = np.arange(rows)
    near = row[np.abs(row - rows / 2) <= min(_MAIN_LOBE_BINS + 0.5, rows / 4)]
    level, side = np.abs(spectrum[:, :, near]).sum(axis=(0, 1)), near - rows / 2
    level[np.outer(side, side @ level**2) > 0] = np.inf
    return row[:, None] - rows * (row[:, None] >= near[level.argmin(axis=0)])
