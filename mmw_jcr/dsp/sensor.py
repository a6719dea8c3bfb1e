"""From a cube to detections: map, CFAR, peaks, sub-bands and angles in one call."""

import logging
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.adc.codec import Channels, Cube
from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.dsp.angles import Angles, Array, Complex, Fit, Real, turns
from mmw_jcr.dsp.cfar import Cfar, CfarSettings
from mmw_jcr.dsp.detection import Detection, DetectionLimits
from mmw_jcr.dsp.peaks import PeakFinder, Peaks
from mmw_jcr.dsp.range_doppler import RangeDoppler, RangeDopplerMap
from mmw_jcr.dsp.scale import to_motion
from mmw_jcr.dsp.sub_bands import ResolvedTargets
from mmw_jcr.dsp.windows import WindowName
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)

Groups = tuple[tuple[int, ...], ...]
"""The TX that act as each antenna."""

_BIN_STD_AT_UNIT_SNR = 0.6
_BIN_STD_FLOOR = 0.002
_BIN_STD_SHARED_CELL = 0.3
_SLOWER_ALIAS_BONUS = 0.05

# A cell holds two targets if a second wave explains nearly all that the first leaves, and is a wave of its own.
_PAIR_MIN_CHANNELS = 8
_PAIR_MAX_MISFIT = 0.1
_PAIR_MIN_SHARE = 0.01
_PAIR_MAX_LIKENESS = 0.95


@dataclass(frozen=True)
class SensorSettings:
    cfar: CfarSettings = field(default_factory=CfarSettings)
    window: WindowName = "hann"
    remove_clutter: bool = False
    """Subtract what does not change from loop to loop."""
    calibration: Calibration | None = None
    limits: DetectionLimits = field(default_factory=DetectionLimits)
    dense: bool = False
    stack: int = 1


class Sensor:
    """Detects targets in the frames of one profile, which should be given in order.

    With ``one_way``, the frames are a listener's: ranges and speeds double, and the angles are those of
    arrival, from the RX alone.
    """

    def __init__(
        self, profile: Profile, settings: SensorSettings | None = None, *, one_way: bool = False
    ) -> None:
        settings = settings or SensorSettings()
        if profile.slope_hz_per_s < 0:
            raise ConfigError("falling chirps cannot be processed; export the samples instead")
        self.profile, self._one_way = profile, one_way
        self.transform = transform = RangeDoppler(
            profile, settings.window, remove_clutter=settings.remove_clutter
        )
        self._looks = transform.slots * len(profile.rx)
        shape = transform.loops, profile.range_bins
        self.cfar = Cfar(shape, settings.cfar, looks=self._looks, windows=transform.windows)
        self.find_peaks = PeakFinder(self.cfar, transform.windows)
        self._calibration = settings.calibration or Calibration(board=profile.board.name)
        self._gains = self._calibration.responses(profile)
        self._plain = ChirpTable.plain(profile).quantised(profile.board)
        self._plain_weights = self._plain.weights(self._calibration.ddm_sign)
        self._plain_senders = _distinct_senders(self._plain_weights[: transform.slots])
        self._arrays: dict[Groups, Array] = {}
        self._resolved = ResolvedTargets(profile)

    def sense(
        self, cube: Cube | Channels, time_s: float = 0.0, table: ChirpTable | None = None
    ) -> tuple[list[Detection], RangeDopplerMap]:
        """Detections, nearest first, and the map. ``table`` is what this radar sent, if not its plain pattern."""
        senders, turn, beat_bins = self._plain_senders, None, 0.0
        if table is not None:
            table = table.quantised(self.profile.board)
            weights, first = table.weights(self._calibration.ddm_sign), self.profile.mimo.tx[0]
            if self.profile.mimo.bands:  # the first TX is on in every chirp, so it shows the common ramp
                turn = np.exp(1j * np.angle(weights[:, first] / self._plain_weights[:, first]))
                weights = weights * turn.conj()[:, None]
            senders = _distinct_senders(weights.reshape(-1, self.transform.slots, weights.shape[1]).mean(0))
            if self.profile.mixer == "reference":
                offset_hz = table.frequency_offset_hz[0] - self._plain.frequency_offset_hz[0]
                beat_bins = (
                    self.profile.slope_hz_per_s * table.delay_s[0] - offset_hz
                ) * self.profile.sampling_s
        view = self.transform(cube, turn, beat_bins)
        return self._describe(view, self.find_peaks(view.power), time_s, senders, (0, 0), beat_bins), view

    def describe(
        self, view: RangeDopplerMap, peaks: Peaks, time_s: float, shift: tuple[int, int], *, beacon: bool
    ) -> list[Detection]:
        """For a listener: the detections of a frame that data has shifted by (Doppler, range) bins."""
        code = self._plain_weights[: self.transform.slots].copy()
        if beacon:
            code[:, np.arange(code.shape[1]) != self.profile.mimo.tx[0]] = 0
        return self._describe(view, peaks, time_s, _distinct_senders(code), shift, shift[1])

    def arrival(self, vector: Complex, noise: float) -> Angles:
        """Azimuth, elevation and their standard deviations from one value for each RX."""
        array, code = self._array(((self.profile.mimo.tx[0],),)), np.ones((1, 1), dtype=complex)
        cells = vector[None, None]
        shift, direction = array.search(cells, code, np.ones((1, 1)))
        fit = array.fit(cells, code, shift[:, None], direction[:, None], 2)
        return array.angles(fit, 0, 0, max(noise, fit.misfit.item() / max(len(vector) - 2, 1)))

    def _array(self, groups: Groups) -> Array:
        if groups not in self._arrays:
            board = self.profile.board
            senders = np.array(
                [np.mean([board.tx_positions[tx] for tx in group], axis=0) for group in groups]
            )
            positions = senders[:, None] + np.array(board.rx_positions)[list(self.profile.rx)]
            gains = self._gains[[group[0] for group in groups]]
            self._arrays[groups] = array = Array(positions, gains, board.field_of_view_deg)
            if array.measures[0] and array.azimuth_limit_deg < board.field_of_view_deg[0] - 1:
                log.warning(
                    "the antennas in use are far apart, so an azimuth beyond +-%.0f degrees reads as one within",
                    array.azimuth_limit_deg,
                )
        return self._arrays[groups]

    def _describe(
        self,
        view: RangeDopplerMap,
        peaks: Peaks,
        time_s: float,
        senders: tuple[Groups, Complex],
        shift: tuple[int, int],
        data_bins: float,
    ) -> list[Detection]:
        profile, slots, loops = self.profile, self.transform.slots, self.transform.loops
        # Around zero beat, on either side, there is only the chip's own offset and leakage.
        last = profile.range_bins - (2 if profile.sampling == "complex" else 1)
        peaks = peaks[(peaks.column > shift[1]) & (peaks.column < last)]
        groups, code = senders
        if not len(peaks) or not groups:
            return []
        cells, doppler = self._cells(view, peaks, shift[0])
        resolves = profile.resolves_sub_bands
        span = slots * loops if resolves else loops
        aliases = (doppler[:, None] + loops * np.arange(slots) + slots * loops / 2) % (slots * loops)
        aliases -= slots * loops / 2
        range_m, velocity_mps = to_motion(
            profile, (peaks.column + peaks.column_offset - shift[1])[:, None], aliases, data_bins
        )
        range_m -= self._calibration.range_bias_m

        possible = (aliases >= -span / 2) & (aliases < span / 2)
        preference, certain = possible.astype(float), np.ones(len(peaks), dtype=bool)
        if resolves and (len(groups) == 1 or profile.mimo.has_empty_bands):
            decoded = code.conj().T @ (cells[:, None] * turns(np.arange(slots), slots).conj()[..., None])
            # Sizes alone, matched to each TX's own: this needs no calibration.
            energy = np.linalg.norm(decoded, axis=3).sum(axis=2)
            first_choice = (energy == energy.max(axis=1, keepdims=True)).astype(float)
        elif resolves:
            known = self._resolved.continues(range_m, velocity_mps, time_s)
            certain &= known.any(axis=1)
            guess = 1 - _SLOWER_ALIAS_BONUS * np.abs(aliases) / loops
            first_choice = preference = np.where(certain[:, None], known, np.maximum(guess, 0.1))
        else:
            first_choice = preference

        waves = self._waves(cells, peaks, groups, code, first_choice, preference)
        scale, detections = 2 if self._one_way else 1, []
        bin_m, bin_mps = scale * profile.range_resolution_m, scale * profile.velocity_resolution_mps
        noise, leakage = peaks.noise.tolist(), peaks.leakage.tolist()
        for cell, alias, power, alone, (azimuth, elevation, *angle_std) in waves:
            snr = max(power / noise[cell], 1e-3)
            spread = _BIN_STD_AT_UNIT_SNR * ((1 + 1 / snr) / (snr * self._looks)) ** 0.5 + _BIN_STD_FLOOR
            spread += min((leakage[cell] / power) ** 0.5 if alone else math.inf, _BIN_STD_SHARED_CELL)
            measured = certain[cell] and loops > 1
            detections.append(
                Detection(
                    scale * range_m.item(cell, alias),
                    scale * velocity_mps.item(cell, alias),
                    azimuth,
                    elevation,
                    10 * math.log10(snr),
                    bin_m * (spread if measured else spread + 0.2),
                    bin_mps * (spread if measured else slots * loops / 2),
                    *angle_std,
                )
            )
        if profile.beacon_period:
            sure = tuple(
                np.array([wave[:2] for wave in waves if certain[wave[0]]], dtype=int).reshape(-1, 2).T
            )
            self._resolved.remember(range_m[sure], velocity_mps[sure], time_s)
        return sorted((one for one in detections if one.range_m > 0), key=lambda one: one.range_m)

    def _cells(self, view: RangeDopplerMap, peaks: Peaks, doppler_shift: int) -> tuple[Complex, Real]:
        """Each peak's (slot, rx) values with the motion between slots taken out, and its Doppler bin."""
        slots, loops = self.transform.slots, self.transform.loops
        cells = view.spectrum[:, :, peaks.row, peaks.column].transpose(2, 0, 1).astype(complex)
        doppler, aligned = peaks.row + peaks.row_offset, peaks.row.astype(float)
        if not self.transform.tapered:
            # Too few loops to interpolate, so compare each with the next.
            series = np.fft.ifft(view.spectrum[..., peaks.column], axis=2)
            lag = (series[:, :, 1:] * series[:, :, :-1].conj()).sum(axis=(0, 1, 2))
            doppler = aligned = np.angle(lag) / (2 * np.pi) * loops
        # The data's share of the Doppler is part of ``aligned``, so it leaves the slots with the rest.
        return cells * turns(aligned / loops, slots).conj()[..., None], doppler - doppler_shift

    def _waves(
        self,
        cells: Complex,
        peaks: Peaks,
        groups: Groups,
        code: Complex,
        first_choice: Real,
        preference: Real,
    ) -> list[tuple[int, int, float, bool, Angles]]:
        """(cell, alias, power, alone in its cell, angles) for each target."""
        noise, signal = peaks.noise / self._looks, np.maximum(peaks.power - peaks.noise, 1e-30)
        if self._one_way:
            # The sender's antennas only add looks at the same direction of arrival.
            _, strength, vectors = np.linalg.svd(cells, full_matrices=False)
            return [
                (
                    i,
                    int(first_choice[i].argmax()),
                    signal.item(i),
                    True,
                    self.arrival(strength[i, 0] * vectors[i, 0], noise[i]),
                )
                for i in range(len(cells))
            ]
        array = self._array(groups)
        shift, direction = array.search(cells, code, first_choice)
        single = array.fit(cells, code, shift[:, None], direction[:, None], 2)
        fits: dict[int, tuple[Fit, int]] = {cell: (single, cell) for cell in range(len(cells))}

        noise_limit = noise * (self._looks + 6 * self._looks**0.5 + 10)
        crowded = np.flatnonzero(single.misfit > noise_limit + 4 * peaks.leakage + 1e-4 * signal)
        if len(crowded) and len(groups) * cells.shape[2] >= _PAIR_MIN_CHANNELS:
            pair = _fit_pair(array, cells[crowded], code, preference[crowded])
            left, weaker = single.misfit[crowded], pair.power.min(axis=1)
            accepted = (
                (
                    pair.misfit
                    < np.maximum(_PAIR_MAX_MISFIT * left, np.minimum(noise_limit[crowded], left / 3))
                )
                & (weaker > _PAIR_MIN_SHARE * signal[crowded] + 4 * peaks.leakage[crowded])
                & (pair.likeness < _PAIR_MAX_LIKENESS)
            )
            fits.update({int(crowded[row]): (pair, int(row)) for row in np.flatnonzero(accepted)})

        waves = []
        for cell, (fit, row) in fits.items():
            spread = max(noise.item(cell), fit.misfit.item(row) / max(self._looks - 2, 1))
            for wave in range(fit.shift.shape[1]):
                power = signal.item(cell) if fit is single else fit.power.item(row, wave)
                angles = array.angles(fit, row, wave, spread)
                waves.append((cell, fit.shift.item(row, wave), power, fit is single, angles))
        return waves


def _fit_pair(array: Array, cells: Complex, code: Complex, preference: Real) -> Fit:
    shift, direction = array.search(cells, code, preference)
    first = array.fit(cells, code, shift[:, None], direction[:, None], 2)
    other_shift, other = array.search(first.residual, code, preference)
    return array.fit(cells, code, np.stack([shift, other_shift], 1), np.stack([direction, other], 1), 8)


def _distinct_senders(code: NDArray[np.complex128]) -> tuple[Groups, Complex]:
    """TX that always send alike act as one antenna between them. Gives the groups, and a column for each."""
    groups: list[list[int]] = []
    norms = np.linalg.norm(code, axis=0)
    overlap = np.abs(code.conj().T @ code)
    for tx in np.flatnonzero(norms > 1e-9).tolist():
        twins = (group for group in groups if overlap[group[0], tx] > 0.999 * norms[group[0]] * norms[tx])
        if (group := next(twins, None)) is None:
            groups.append([tx])
        else:
            group.append(tx)
    return tuple(map(tuple, groups)), code[:, [group[0] for group in groups]]
