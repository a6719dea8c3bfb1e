"""From fitted sources to ``Detection`` values, with the uncertainty of each figure."""

from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Flags, Real
from mmw_jcr.dsp import unfolding
from mmw_jcr.dsp.detection import Alias, Detection, unchecked_detection
from mmw_jcr.dsp.doppler import Readings
from mmw_jcr.dsp.sources import Snapshots, Sources

_BIN_STD_AT_UNIT_SNR = 0.6
_BIN_STD_FLOOR = 0.002
_BIN_STD_SHARED_CELL = 0.3  # that of a position anywhere in the bin
_BIN_STD_UNKNOWN_DOPPLER = 0.2  # in range, from the Doppler's share of the beat


@dataclass(frozen=True)
class Report:
    """Describes the sources of one map.

    Attributes:
        bin_m: The map's range bin, for an echo.
        bin_mps: Its velocity bin, for an echo.
        rows: Its Doppler bins. With one there is no speed.
        scale: 1 for echoes, and 2 for one-way paths.
        dense: Whether the cells are reported as they are, with no position between the bins.
    """

    bin_m: float
    bin_mps: float
    rows: int
    scale: int
    dense: bool

    def detections(
        self,
        snapshots: Snapshots,
        sources: Sources,
        readings: Readings,
        guessed: Flags,
        gain: Real,
        doppler_std_bins: Real | None,
    ) -> list[Detection]:
        """One detection for each source, in their order.

        Args:
            snapshots: The cells.
            sources: What they hold.
            readings: Their range and velocity under each hypothesis.
            guessed: The cells whose DDM sub-band is a guess.
            gain: Each cell's power over that of a tone in the middle of a bin (the straddle loss).
            doppler_std_bins: Each cell's, if its estimator gives one.
        """
        cell, chosen = sources.cell, sources.hypothesis
        snr = np.maximum(sources.power / snapshots.peaks.noise[cell], 1e-3)
        std_bins = self._std_bins(snapshots, sources, snr)
        speed_std_bins = std_bins if doppler_std_bins is None else doppler_std_bins[cell] + _BIN_STD_FLOOR
        unknown = guessed[cell] | (self.rows == 1)
        angles = sources.angles[np.arange(len(cell)), chosen]
        if not readings.aliased:
            angles[:, 2:] = np.hypot(angles[:, 2:], _std_from_motion(sources, angles))
        figures = [
            self.scale * readings.range_m[cell, chosen],
            self.scale * readings.velocity_mps[cell, chosen],
            *angles[:, :2].T,
            10 * np.log10(snr),
            10 * np.log10(sources.power / (snapshots.integrations * gain[cell])),
        ]
        errors = [
            self.scale * self.bin_m * (std_bins + _BIN_STD_UNKNOWN_DOPPLER * unknown),
            self.scale * np.where(unknown, readings.span_mps / 2, self.bin_mps * speed_std_bins),
            *angles[:, 2:].T,
        ]
        (across, upward), span_mps = snapshots.array.measures, self.scale * readings.span_mps
        measured = self.rows > 1
        return [
            unchecked_detection(
                {
                    "range_m": range_m,
                    "velocity_mps": velocity_mps,
                    "azimuth_rad": azimuth if across else None,
                    "elevation_rad": elevation if upward else None,
                    "snr_db": snr_db,
                    "range_std_m": stds[0],
                    "velocity_std_mps": stds[1],
                    "azimuth_std_rad": stds[2],
                    "elevation_std_rad": stds[3],
                    "power_db": power_db,
                    "velocity_measured": measured,
                    "moving": None,
                    "velocity_span_mps": span_mps,
                    "aliases": tuple(aliases),
                }
            )
            for range_m, velocity_mps, azimuth, elevation, snr_db, power_db, stds, aliases in zip(
                *np.array(figures).tolist(),
                np.array(errors).T.tolist(),
                self._aliases(snapshots, sources, readings),
                strict=True,
            )
        ]

    def _std_bins(self, snapshots: Snapshots, sources: Sources, snr: Real) -> Real:
        """The standard deviation of each source's position, from noise and from its neighbours' sidelobes."""
        noise = _BIN_STD_AT_UNIT_SNR * np.sqrt((1 + 1 / snr) / (snr * snapshots.integrations))
        neighbours = np.sqrt(snapshots.peaks.sidelobes[sources.cell] / sources.power)
        neighbours = np.where(sources.alone & (not self.dense), neighbours, np.inf)
        return noise + _BIN_STD_FLOOR + np.minimum(neighbours, _BIN_STD_SHARED_CELL)

    def _aliases(self, snapshots: Snapshots, sources: Sources, readings: Readings) -> list[list[Alias]]:
        """For each source, the other readings that are not ruled out, most likely first."""
        aliases: list[list[Alias]] = [[] for _ in sources.cell]
        if not readings.aliased:
            return aliases
        reported = np.arange(len(aliases)), sources.hypothesis
        likelihood = sources.log_likelihood - sources.log_likelihood[reported][:, None]
        likelihood[reported] = -np.inf
        source, other = np.nonzero(likelihood > unfolding.RULED_OUT)
        cell, (across, upward) = sources.cell[source], snapshots.array.measures
        figures = [
            self.scale * readings.range_m[cell, other],
            self.scale * readings.velocity_mps[cell, other],
            *sources.angles[source, other, :2].T,
            likelihood[source, other],
        ]
        order = np.argsort(-figures[-1], kind="stable")
        for owner, (range_m, velocity_mps, azimuth, elevation, fit) in zip(
            source[order].tolist(), np.array(figures).T[order].tolist(), strict=True
        ):
            aliases[owner].append(
                Alias(range_m, velocity_mps, azimuth if across else None, elevation if upward else None, fit)
            )
        return aliases


def _std_from_motion(sources: Sources, reported: Real) -> Real:
    """(source, 2): how far azimuth and elevation move over the motions between slots that fit the array."""
    weight = np.exp(sources.log_likelihood - sources.log_likelihood.max(axis=1, keepdims=True))
    steps = np.arange(weight.shape[1])
    weight /= 1 + np.minimum(steps, len(steps) - steps) ** 2
    squares = (sources.angles[..., :2] - reported[:, None, :2]) ** 2
    return np.sqrt((weight[..., None] * squares).sum(axis=1) / weight.sum(axis=1)[:, None])
