"""The matched demodulator: one frame and a predicted channel in, one symbol out.

A tracked link needs neither a window nor a threshold. The RX are added in phase, the predicted delay and
Doppler are taken out so that every symbol falls exactly on a bin, and the largest cell wins.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from mmw_jcr.arrays import Complex, Cube, Real
from mmw_jcr.config import ChirpTable, Symbol
from mmw_jcr.dsp.peaks import refine_tone, tone
from mmw_jcr.link.constellation import nearest_label
from mmw_jcr.link.shared_clock.plan import LinkPlan, delay_phase_cycles

_FALSE_PEAK_RATE = 1e-3
_NOISE_CELLS = 4000  # about this many give the noise estimate
_LEAST_NOISE = 1e-30  # keeps a frame of zeros from dividing by zero
_REFERENCE_TRIALS = np.exp(np.array([0, 0.1, -0.1, 0.1j, -0.1j]))  # errors in the reference's gain and phase


@dataclass(frozen=True)
class DirectPath:
    """The direct path as the listener expects it in the middle of one frame, without data."""

    range_bins: float
    doppler_bins: float  # signed, and in its true sub-band
    rx: Complex  # (rx,), of unit length
    tx: Complex  # (tx,) by rank, of unit mean power; a common phase does not matter
    matrix: Complex | None = (
        None  # (tx, rx) at the scale of ``tx``, if multipath makes it more than tx times rx
    )


@dataclass(frozen=True)
class Beam:
    """One frame with its RX added in phase towards a channel, ready to be searched."""

    cube: Cube
    channel: DirectPath
    samples: np.ndarray  # (chirp, sample)
    spectrum: np.ndarray  # (Doppler, range), with no window and with the channel at (0, 0)
    noise: float  # the mean power of the noise in a cell of that


@dataclass(frozen=True)
class Peak:
    """The strongest cell of a frame, measured off the grid."""

    range_shift: float  # from the prediction, in bins; this includes the data
    doppler_shift: float
    values: Complex  # (tx, rx) amplitudes at the cube's scale; one row for a beacon
    noise: float  # power of the noise in each of those
    score: float  # the cell's power over the mean noise
    threshold: float  # what noise alone exceeds somewhere in one frame of a thousand
    alone: bool  # no copy in any other sub-band, as in a beacon
    distortion: float  # amplitude beside the peak that neither one path nor noise explains, over the peak's
    share_in_beam: float  # of the power over all RX; it is small for a path from another direction

    @property
    def heard(self) -> bool:
        """Whether the peak is stronger than noise alone would explain."""
        return self.score > self.threshold


@dataclass(frozen=True)
class Decision:
    """A peak read as a symbol."""

    symbol: Symbol
    soft: Complex  # the QAM values before deciding
    plain: bool  # better explained as a frame with no data at all
    range_bins: float  # the channel as measured, with the data taken out
    doppler_bins: float
    values: Complex  # (tx, rx), with the phase of the delay and Doppler data taken out
    noise: float  # these two are the peak's
    distortion: float

    @property
    def shifted(self) -> bool:
        """Whether the symbol moves the peak in delay or in Doppler."""
        return bool(self.symbol.delay or self.symbol.doppler)


class Demodulator:
    """Reads frames of one plan. It keeps no state: ``SharedClockListener`` supplies the channel."""

    def __init__(self, plan: LinkPlan) -> None:
        self.plan, profile = plan, plan.profile
        assert profile.mimo.bands is not None
        self._band_rows = np.array(list(profile.mimo.bands.values())) * plan.doppler_bins(beacon=False)
        phases = ChirpTable.plain(profile).quantised(profile.board).phase_cycles[:, profile.mimo.tx]
        self._tx_decoder = np.exp(-2j * np.pi * phases.T).astype(np.complex64)  # (tx, chirp)
        self._next_bins = [
            np.stack([tone(length, -1), tone(length, 1)], axis=1) / length
            for length in (profile.samples, profile.chirps)
        ]

    def find(
        self,
        cube: Cube,
        channel: DirectPath,
        *,
        beacon: bool = False,
        columns: range | None = None,
        rows: range | None = None,
        in_phase: bool = True,
    ) -> Peak:
        """The strongest cell among all symbols, or among the given range and Doppler shifts.

        Args:
            cube: ADC samples with axes (chirp, rx, sample).
            channel: The direct path as predicted for this frame.
            beacon: Whether only the first TX sends.
            columns: The range shifts to search, in bins; all that the plan can send if None.
            rows: The Doppler shifts to search, likewise.
            in_phase: False while ``channel.tx`` is not yet known, so that the TX are added in power.
        """
        beam = self.steer(cube, channel)
        return self.search(beam, beacon=beacon, columns=columns, rows=rows, in_phase=in_phase)

    def steer(self, cube: Cube, channel: DirectPath) -> Beam:
        """The first half of ``find``, which several searches of one frame can share."""
        samples = channel.rx.conj().astype(np.complex64) @ cube
        spectrum = _centred_spectrum(samples, channel)
        return Beam(cube, channel, samples, spectrum, _median_noise(spectrum))

    def search(
        self,
        beam: Beam,
        *,
        beacon: bool = False,
        columns: range | None = None,
        rows: range | None = None,
        in_phase: bool = True,
    ) -> Peak:
        """The second half of ``find``, with the same arguments."""
        channel, noise = beam.channel, beam.noise
        all_columns, all_rows = self._symbol_grid(beacon)
        columns, rows = all_columns if columns is None else columns, all_rows if rows is None else rows
        spectrum = beam.spectrum.take(np.arange(columns.start, columns.stop, columns.step), 1, mode="wrap")
        power, integrations = self._combine_tx(spectrum, rows, channel, beacon, in_phase)
        row, column = np.unravel_index(power.argmax(), power.shape)
        cell = channel.range_bins + columns[column], channel.doppler_bins + rows[row]
        range_bins, doppler_bins, values, beside = self._refine(beam, *cell, beacon)
        per_tx = values @ channel.rx.conj()
        in_beam = max(float(np.vdot(per_tx, per_tx).real), noise)
        outside = np.vdot(values, values).real - in_beam - noise * (values.size - len(values))
        unexplained = beside - noise * special.gammainccinv(4 * len(values), _FALSE_PEAK_RATE)
        return Peak(
            range_bins - channel.range_bins,
            doppler_bins - channel.doppler_bins,
            values,
            noise,
            score=float(power[row, column]) / noise,
            threshold=float(special.gammainccinv(integrations, _FALSE_PEAK_RATE / power.size)),
            alone=self._fills_one_sub_band(spectrum[:, column], rows[row], noise),
            distortion=float(max(unexplained, 0.0) / in_beam) ** 0.5,
            share_in_beam=float(in_beam / (in_beam + max(outside, 0.0))),
        )

    def _symbol_grid(self, beacon: bool) -> tuple[range, range]:
        """The range shifts and the Doppler shifts, in bins, that are nearest to some symbol."""
        plan, link = self.plan, self.plan.settings
        largest_delay = ((1 << plan.fields(beacon=beacon)[0]) - 1) * link.delay_spacing
        delay_slack, doppler_slack = link.delay_spacing // 2, link.doppler_spacing // 2
        return (
            range(-delay_slack, largest_delay + delay_slack + 1),
            range(-doppler_slack, plan.doppler_bins(beacon=beacon) - doppler_slack),
        )

    def _combine_tx(
        self, spectrum: np.ndarray, rows: range, channel: DirectPath, beacon: bool, in_phase: bool
    ) -> tuple[np.ndarray, int]:
        """The power (Doppler shift, range shift) of all TX, and the number of non-coherent integrations in it."""
        band_rows = self._band_rows[: 1 if beacon else None, None]
        copies = spectrum.take(np.array(rows) + band_rows, axis=0, mode="wrap")
        if self.plan.settings.reference == "frame" and in_phase and not beacon:  # all TX carry the same point
            copies = np.tensordot(channel.tx.conj() / np.linalg.norm(channel.tx), copies, 1)[None]
        return (copies.real**2 + copies.imag**2).sum(axis=0), len(copies)

    def _refine(
        self, beam: Beam, range_bins: float, doppler_bins: float, beacon: bool
    ) -> tuple[float, float, Complex, float]:
        """A cell's range and Doppler between the bins, and the amplitudes (tx, rx) at that point.

        Last comes the beam's power at the four points one bin from there, where a lone path has its nulls.
        """
        chirps, _, samples = beam.cube.shape
        decoder = self._tx_decoder[: 1 if beacon else None]
        fast_time = (decoder * tone(chirps, -doppler_bins)) @ beam.samples
        range_bins = refine_tone(fast_time, range_bins)
        range_tone = tone(samples, -range_bins)
        each_rx = (beam.cube.reshape(-1, samples) @ range_tone).reshape(chirps, -1) / samples
        slow_time = decoder * (each_rx @ beam.channel.rx.conj())
        doppler_bins = refine_tone(slow_time, doppler_bins)
        doppler_tone = tone(chirps, -doppler_bins)
        values = (decoder * doppler_tone) @ each_rx / chirps
        in_range = (fast_time * range_tone) @ self._next_bins[0] / chirps
        beside = np.concatenate([in_range, (slow_time * doppler_tone) @ self._next_bins[1]])
        return range_bins, doppler_bins, values.astype(complex), float(np.vdot(beside, beside).real)

    def _fills_one_sub_band(self, doppler_cut: np.ndarray, row: int, noise: float) -> bool:
        """Whether the other sub-bands hold no more than noise and a fiftieth of the power at ``row``."""
        bands = np.roll(np.abs(doppler_cut) ** 2, -row)[:: self.plan.doppler_bins(beacon=False)]
        return bool(bands[1:].sum() < bands[0] / 50 + noise * special.gammainccinv(len(bands) - 1, 1e-5))

    def shifts(self, peak: Peak) -> tuple[int, int]:
        """The nearest delay and Doppler shift, in bins, that the plan can send."""
        link, beacon = self.plan.settings, len(peak.values) == 1
        delays, dopplers = (1 << bits for bits in self.plan.fields(beacon=beacon)[:2])
        return (
            min(max(round(peak.range_shift / link.delay_spacing), 0), delays - 1) * link.delay_spacing,
            round(peak.doppler_shift / link.doppler_spacing) % dopplers * link.doppler_spacing,
        )

    def decide(self, peak: Peak, channel: DirectPath, gain: complex | None = None) -> Decision:
        """Read a peak as a symbol.

        Args:
            peak: What ``find`` gave.
            channel: The prediction against which it was found.
            gain: The complex amplitude of a frame without data, which only the ``frame`` reference needs.
        """
        points = self.plan.points
        delay, doppler = self.shifts(peak)
        range_bins, doppler_bins, values = self._remove_shifts(peak, channel, delay, doppler)
        matrix = (np.outer(channel.tx, channel.rx) if channel.matrix is None else channel.matrix)[
            : len(values)
        ]
        weights = (matrix.real**2 + matrix.imag**2).sum(axis=1) + _LEAST_NOISE  # a faded TX counts for less
        per_tx = (matrix.conj() * values).sum(axis=1) / weights
        if self.plan.settings.reference == "frame":
            soft = np.array([weights @ per_tx / weights.sum() / (gain or 1.0)])
        else:
            soft = self._against_first_tx(per_tx, weights)
        symbol = Symbol(delay, doppler, tuple(points[nearest_label(soft, points)].tolist()))
        plain = delay == doppler == 0 and self._is_unmodulated(per_tx, weights, soft, symbol)
        return Decision(symbol, soft, plain, range_bins, doppler_bins, values, peak.noise, peak.distortion)

    def _remove_shifts(
        self, peak: Peak, channel: DirectPath, delay: int, doppler: int
    ) -> tuple[float, float, Complex]:
        """The path's range and Doppler in bins, and its amplitudes (tx, rx), without the data's shifts."""
        profile, span = self.plan.profile, self.plan.doppler_bins(beacon=len(peak.values) == 1)
        wraps = round((doppler - peak.doppler_shift) / span)
        range_bins = channel.range_bins + peak.range_shift - delay
        doppler_bins = channel.doppler_bins + peak.doppler_shift + wraps * span - doppler
        values = peak.values
        if len(values) == profile.mimo.period:
            # Across the edge of the sub-band, each TX's copy was read as its neighbour's.
            values = np.roll(values, -wraps, axis=0)
        phase_cycles = delay_phase_cycles(profile, delay, range_bins)
        phase_cycles += (doppler - wraps * span) * (profile.chirps - 1) / (2 * profile.chirps)
        return range_bins, doppler_bins, values * np.exp(-2j * np.pi * phase_cycles)

    def _is_unmodulated(self, per_tx: Complex, weights: Real, soft: Complex, symbol: Symbol) -> bool:
        """Whether a gain of 1 on every TX explains the frame at least as well as the symbol's QAM points."""
        if self.plan.settings.reference == "frame":
            return bool(abs(soft[0] - 1) <= abs(soft[0] - symbol.qam[0]))
        if len(per_tx) == 1:
            return False
        sent = self.plan.tx_gains(symbol)[: len(per_tx)]
        with_ones = abs(weights @ per_tx) ** 2 / weights.sum()
        return bool(with_ones >= abs(np.vdot(sent, weights * per_tx)) ** 2 / (weights @ np.abs(sent) ** 2))

    def _against_first_tx(self, per_tx: Complex, weights: Real) -> Complex:
        """The other TX over the first, with a decision-directed reference, which is less noisy than one TX.

        The first TX may be in a fade, so each reading of the strongest other TX is tried as the reference too.
        """
        if len(per_tx) == 1:
            return per_tx[1:]
        points, strongest = self.plan.points, per_tx[1 + weights[1:].argmax()]
        trials = np.concatenate([(per_tx[0] or 1.0) * _REFERENCE_TRIALS, (strongest or 1.0) / points])
        sent = np.ones((len(trials), len(per_tx)), dtype=complex)
        sent[:, 1:] = points[nearest_label(per_tx[1:] / trials[:, None], points)]
        correlation, energy = sent.conj() @ (weights * per_tx), np.abs(sent) ** 2 @ weights
        best = (np.abs(correlation) ** 2 / energy).argmax()
        return per_tx[1:] / (correlation[best] / energy[best] or 1.0)


def _centred_spectrum(beam: np.ndarray, channel: DirectPath) -> np.ndarray:
    """The unwindowed spectrum (Doppler, range) of a beam (chirp, sample), with the predicted path at (0, 0)."""
    chirps, samples = beam.shape
    range_spectrum = fft.fft(beam * tone(samples, -channel.range_bins), overwrite_x=True, norm="forward")
    range_spectrum *= tone(chirps, -channel.doppler_bins)[:, None]
    return np.asarray(fft.fft(range_spectrum, axis=0, overwrite_x=True, norm="forward"))


def _median_noise(spectrum: np.ndarray) -> float:
    """The mean noise power of a cell. The median of an exponential distribution is ln 2 times its mean."""
    cells = spectrum.ravel()[:: spectrum.size // _NOISE_CELLS | 1]
    return max(float(np.median(np.abs(cells))) ** 2 / np.log(2), _LEAST_NOISE)
