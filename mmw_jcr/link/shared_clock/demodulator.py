"""The matched demodulator: one frame and a predicted channel in, one symbol out.

A tracked link needs neither a window nor a threshold. The RX are added in phase, the predicted delay and
Doppler are taken out so that every symbol falls exactly on a bin, and the largest cell wins.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from mmw_jcr.adc.codec import Cube
from mmw_jcr.config import ChirpTable, Symbol
from mmw_jcr.dsp.peaks import refine_tone, tone
from mmw_jcr.link.constellation import nearest_label
from mmw_jcr.link.shared_clock.plan import LinkPlan, delay_phase_cycles

Complex = NDArray[np.complex128]

_FALSE_PEAK_RATE = 1e-3


@dataclass(frozen=True)
class Channel:
    """The direct path as the listener expects it in the middle of one frame, without data."""

    range_bins: float
    doppler_bins: float  # signed, and in its true sub-band
    rx: Complex  # (rx,), of unit length
    tx: Complex  # (tx,) by rank, of unit mean power; a common phase does not matter


@dataclass(frozen=True)
class Peak:
    """The strongest cell of a frame, measured off the grid."""

    range_shift: float  # from the prediction, in bins; this includes the data
    doppler_shift: float
    values: Complex  # (tx, rx) amplitudes in ADC counts; one row for a beacon
    noise: float  # power of the noise in each of those
    score: float  # the cell's power over the mean noise
    threshold: float  # what noise alone exceeds somewhere in one frame of a thousand
    alone: bool  # no copy in any other sub-band, as in a beacon

    @property
    def heard(self) -> bool:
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


class Demodulator:
    """Reads frames of one plan. It keeps no state: ``SharedClockListener`` supplies the channel."""

    def __init__(self, plan: LinkPlan) -> None:
        self.plan, profile = plan, plan.profile
        assert profile.mimo.bands is not None
        self._rows = np.array(list(profile.mimo.bands.values())) * plan.doppler_bins(beacon=False)
        phases = ChirpTable.plain(profile).quantised(profile.board).phase_cycles[:, profile.mimo.tx]
        self._decode = np.exp(-2j * np.pi * phases.T).astype(np.complex64)  # (tx, chirp)

    def find(
        self,
        cube: Cube,
        channel: Channel,
        *,
        beacon: bool = False,
        columns: range | None = None,
        rows: range | None = None,
        in_phase: bool = True,
    ) -> Peak:
        """The strongest cell among all symbols, or among the given range and Doppler shifts.

        Set ``in_phase`` False while ``channel.tx`` is not yet known.
        """
        plan, link = self.plan, self.plan.settings
        chirps, _, samples = cube.shape
        if columns is None:
            slack = link.delay_spacing // 2
            columns = range(
                -slack, ((1 << plan.fields(beacon=beacon)[0]) - 1) * link.delay_spacing + slack + 1
            )
        if rows is None:
            slack = link.doppler_spacing // 2
            rows = range(-slack, plan.doppler_bins(beacon=beacon) - slack)
        beam = channel.rx.conj().astype(np.complex64) @ cube
        still = beam * tone(samples, -channel.range_bins)
        ranged = fft.fft(still, overwrite_x=True, norm="forward")
        ranged *= tone(chirps, -channel.doppler_bins)[:, None]
        spectrum = fft.fft(ranged, axis=0, overwrite_x=True, norm="forward")
        noise = max(
            float(np.median(np.abs(spectrum.ravel()[:: spectrum.size // 4000 | 1]))) ** 2 / np.log(2), 1e-12
        )

        spectrum = spectrum.take(np.array(columns), axis=1, mode="wrap")
        copies = spectrum.take(
            np.array(rows) + self._rows[: 1 if beacon else None, None], axis=0, mode="wrap"
        )
        if link.reference == "frame" and in_phase and not beacon:  # all TX carry the same point
            copies = np.tensordot(channel.tx.conj() / np.linalg.norm(channel.tx), copies, 1)[None]
        power = (copies.real**2 + copies.imag**2).sum(axis=0)
        row, column = np.unravel_index(power.argmax(), power.shape)
        bands = np.roll(np.abs(spectrum[:, column]) ** 2, -rows[row])[:: plan.doppler_bins(beacon=False)]

        decode = self._decode[: 1 if beacon else None]
        range_bins, doppler_bins = channel.range_bins + columns[column], channel.doppler_bins + rows[row]
        range_bins = refine_tone((decode * tone(chirps, -doppler_bins)) @ beam, range_bins)
        series = (cube.reshape(-1, samples) @ tone(samples, -range_bins)).reshape(chirps, -1) / samples
        doppler_bins = refine_tone(decode * (series @ channel.rx.conj()), doppler_bins)
        return Peak(
            range_bins - channel.range_bins,
            doppler_bins - channel.doppler_bins,
            ((decode * tone(chirps, -doppler_bins)) @ series / chirps).astype(complex),
            noise,
            float(power[row, column]) / noise,
            float(special.gammainccinv(len(copies), _FALSE_PEAK_RATE / power.size)),
            bool(bands[1:].sum() < bands[0] / 50 + noise * special.gammainccinv(len(bands) - 1, 1e-5)),
        )

    def shifts(self, peak: Peak) -> tuple[int, int]:
        """The nearest delay and Doppler shift, in bins, that the plan can send."""
        link, beacon = self.plan.settings, len(peak.values) == 1
        delays, dopplers = (1 << bits for bits in self.plan.fields(beacon=beacon)[:2])
        return (
            min(max(round(peak.range_shift / link.delay_spacing), 0), delays - 1) * link.delay_spacing,
            round(peak.doppler_shift / link.doppler_spacing) % dopplers * link.doppler_spacing,
        )

    def decide(self, peak: Peak, channel: Channel, gain: complex | None = None) -> Decision:
        """Read a peak. The ``frame`` reference needs ``gain``: what a frame without data would give."""
        plan, profile, beacon = self.plan, self.plan.profile, len(peak.values) == 1
        delay, doppler = self.shifts(peak)
        span = plan.doppler_bins(beacon=beacon)
        wraps = round((doppler - peak.doppler_shift) / span)
        range_bins = channel.range_bins + peak.range_shift - delay
        doppler_bins = channel.doppler_bins + peak.doppler_shift + wraps * span - doppler
        # Measured across the edge of the sub-band, each TX's copy was read in its neighbour's place.
        values = (
            np.roll(peak.values, -wraps, axis=0) if len(peak.values) == profile.mimo.period else peak.values
        )
        turn = delay_phase_cycles(profile, delay, range_bins)
        turn += (doppler - wraps * span) * (profile.chirps - 1) / (2 * profile.chirps)
        values = values * np.exp(-2j * np.pi * turn)

        each = values @ channel.rx.conj() / channel.tx[: len(values)]
        framed = plan.settings.reference == "frame"
        soft = np.array([each.mean() / (gain or 1.0)]) if framed else self._against_first(each)
        symbol = Symbol(delay, doppler, tuple(plan.points[nearest_label(soft, plan.points)].tolist()))
        if framed:
            unscaled = abs(soft[0] - 1) <= abs(soft[0] - symbol.qam[0])
        else:
            sent = plan.tx_gains(symbol)[: len(each)]
            unscaled = not beacon and abs(each.sum()) / len(each) ** 0.5 >= abs(
                np.vdot(sent, each)
            ) / np.linalg.norm(sent)
        return Decision(
            symbol, soft, bool(unscaled and delay == doppler == 0), range_bins, doppler_bins, values
        )

    def _against_first(self, each: Complex) -> Complex:
        """The other TX against the first. Their own decisions, once made, make the reference less noisy."""
        points, gain = self.plan.points, each[0] or 1.0
        if len(each) == 1:
            return each[1:]
        trials = gain * np.exp(np.array([0, 0.1, -0.1, 0.1j, -0.1j]))[:, None]
        sent = np.insert(points[nearest_label(each[1:] / trials, points)], 0, 1.0, axis=1)
        fits, energy = sent.conj() @ each, (np.abs(sent) ** 2).sum(axis=1)
        best = (np.abs(fits) ** 2 / energy).argmax()
        return each[1:] / (fits[best] / energy[best] or 1.0)
