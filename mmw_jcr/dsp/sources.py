"""The one or two sources in each cell: their Doppler hypothesis, power and angles."""

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from mmw_jcr import fast
from mmw_jcr.arrays import Complex, Flags, Indices, Real
from mmw_jcr.dsp import unfolding
from mmw_jcr.dsp.angles import SINGLE_STEPS, Array, KernelInput
from mmw_jcr.dsp.peaks import Peaks
from mmw_jcr.dsp.wave_fit import Fit, doppler_phasors

# A cell holds two sources if a second explains nearly all that the first leaves, and has a direction of its own.
_PAIR_MIN_CHANNELS = 8
_PAIR_MAX_MISFIT = 0.1
_PAIR_MIN_SHARE = 0.01
_PAIR_MAX_CORRELATION = 0.95
_PAIR_MAX_ELEVATION_SINE = 0.5  # for a pair to be unfolded
_PAIR_PROMISING_MISFIT = 0.5  # after the first few steps; the other cells are given up
_PAIR_ROUGH_STEPS, _PAIR_FINE_STEPS = 3, 5

# A fit can end outside the visible region. Unless it explains the cell, that is no target at 90 degrees.
_ENDFIRE_MAX_MISFIT = 0.1  # of the signal, over the noise
_REPLACEMENT_LOG_ODDS = 2.0  # by which another hypothesis must fit better, to be reported in its place


class Sources(NamedTuple):
    """What the cells hold. Each array has one entry a source along its first axis."""

    cell: Indices
    hypothesis: Indices  # the one to report
    power: Real  # summed over the channels
    alone: Flags  # whether it is its cell's only source
    angles: Real  # (source, hypothesis, 4), as ``Array.angles`` gives them
    log_likelihood: Real  # (source, hypothesis), up to a constant for each source

    def with_pairs(self, kept: Flags, pairs: "Sources | None") -> "Sources":
        """Those of these single sources, one a cell, that are ``kept``, with the cells of ``pairs`` replaced."""
        if pairs is None:
            return self if kept.all() else Sources._make(values[kept] for values in self)
        single = kept.copy()
        single[pairs.cell] = False
        return Sources._make(np.concatenate([a[single], b]) for a, b in zip(self, pairs, strict=True))


@dataclass(frozen=True)
class Snapshots:
    """The array's view of some cells of a map.

    Attributes:
        values: Axes (cell, slot, rx), with the motion between slots taken out as far as it is known.
        peaks: Each cell's power, its noise, and the sidelobes of other peaks in it.
        array: The virtual array.
        code: Each antenna's complex weight, with axes (slot, antenna).
        may_split: Whether to look for a second source in a cell.
    """

    values: Complex
    peaks: Peaks
    array: Array
    code: Complex
    may_split: bool = True

    @property
    def integrations(self) -> int:
        """The channels whose power is summed in a cell."""
        return self.values.shape[1] * self.values.shape[2]

    @cached_property
    def signal(self) -> Real:
        """Each cell's power less its noise."""
        return np.maximum(self.peaks.power - self.peaks.noise, 1e-30)

    @cached_property
    def noise_limit(self) -> Real:
        """The greatest misfit that noise alone explains, in each cell."""
        return self.peaks.noise * (1 + 6 / self.integrations**0.5 + 10 / self.integrations)

    @property
    def crowded_misfit(self) -> Real:
        """The misfit with one source above which each cell calls for a second."""
        if not self.may_split or self.code.shape[1] * self.values.shape[2] < _PAIR_MIN_CHANNELS:
            return np.full(len(self.values), np.inf)
        return self.noise_limit + 4 * self.peaks.sidelobes + 1e-4 * self.signal

    @property
    def least_pair_power(self) -> Real:
        """What the weaker of two sources must exceed, in each cell."""
        return _PAIR_MIN_SHARE * self.signal + 4 * self.peaks.sidelobes

    @property
    def impossible_misfit(self) -> Real:
        """The misfit above which a source outside the visible region is no source, in each cell."""
        return self.peaks.noise + _ENDFIRE_MAX_MISFIT * self.signal

    def crowded(self, misfit: Real) -> Indices:
        """The cells whose misfit with one source calls for a second."""
        return np.flatnonzero(misfit > self.crowded_misfit)

    def holds_pair(self, cells: Indices, single_misfit: Real, pair: Fit) -> Flags:
        """Whether each of these cells is better told as its row of ``pair`` than as one source."""
        explained = np.minimum(self.noise_limit[cells], single_misfit / 3)
        return (
            (pair.misfit < np.maximum(_PAIR_MAX_MISFIT * single_misfit, explained))
            & (pair.power.min(axis=1) > self.least_pair_power[cells])
            & (pair.correlation < _PAIR_MAX_CORRELATION)
            & ~pair.invisible.any(axis=1)
        )

    def impossible(self, single: Fit, cells: Indices) -> Flags:
        """Whether each row of a fit to these cells is no direction: invisible, and a poor fit as well."""
        return np.asarray(single.invisible[:, 0] & (single.misfit > self.impossible_misfit[cells]))

    def angles(self, fit: Fit, cells: Indices) -> Real:
        """(row, source, 4) for a fit whose rows are these cells. A large misfit counts as noise."""
        noise = self.peaks.noise[cells] / self.integrations
        return self.array.angles(fit, np.maximum(noise, fit.misfit / max(self.integrations - 2, 1)))

    def log_likelihood(self, misfit: Real, cells: Indices) -> Real:
        """Of each hypothesis in these cells, from misfits with axes (cell, hypothesis)."""
        power, channels = self.peaks.power[cells], self.integrations
        return unfolding.log_likelihood(misfit / power[:, None], self.peaks.noise[cells] / power, channels)

    def under(self, shifts: Real, cells: Indices) -> Complex:
        """(cell x hypothesis, slot, rx): these cells with a further Doppler of each shift taken out."""
        phasors = doppler_phasors(shifts, self.values.shape[1]).conj()
        return (self.values[cells, None] * phasors[..., None]).reshape(-1, *self.values.shape[1:])


def unfold(snapshots: Snapshots, shifts: Real, log_prior: Real, *, pair_shifts: int | None = None) -> Sources:
    """Fit each cell under every Doppler hypothesis, and choose the most probable.

    If its direction is invisible, the best visible one takes its place, provided that it fits clearly better. A
    cell that is left with an impossible direction holds no plane wave that the array can place, so no source.

    Args:
        snapshots: The cells.
        shifts: Each hypothesis's Doppler over the cell's own, in multiples of the loop rate.
        log_prior: Axes (cell, hypothesis); minus infinity for one that can only be such a replacement.
        pair_shifts: Try two sources under only this many of the first hypotheses. They always share one.
    """
    count, cells, tried = len(shifts), np.arange(len(log_prior)), pair_shifts or len(shifts)
    if (kernels := fast.kernels()) and (given := snapshots.array.kernel_input(snapshots.code, shifts)):
        return _unfold_compiled(kernels, given, snapshots, log_prior, tried)
    values = snapshots.under(shifts, cells)
    single = snapshots.array.fit_one(values, snapshots.code)
    misfit = single.misfit.reshape(-1, count)
    least = misfit.min(axis=1, where=np.isfinite(log_prior), initial=np.inf)
    pairs = None
    if len(crowded := snapshots.crowded(least)):
        rows = (crowded[:, None] * count + np.arange(tried)).ravel()
        second = snapshots.array.search_one(single.residual[rows], snapshots.code)
        start = np.stack([single.direction[rows, 0], second], axis=1)
        rough = snapshots.array.fit(values[rows], snapshots.code, None, start, _PAIR_ROUGH_STEPS)
        promising = rough.misfit.reshape(-1, tried).min(axis=1) < _PAIR_PROMISING_MISFIT * least[crowded]
        if promising.any():
            again, some = promising.repeat(tried), crowded[promising]
            start = rough.direction[again]
            fit = snapshots.array.fit(values[rows[again]], snapshots.code, None, start, _PAIR_FINE_STEPS)
            pairs = _pairs(snapshots, fit, some, least[some], log_prior[some])
    likelihood = snapshots.log_likelihood(misfit, cells)
    angles = snapshots.angles(single, cells.repeat(count)).reshape(-1, count, 4)
    chosen, kept = (likelihood + log_prior).argmax(axis=1), np.ones(len(cells), dtype=bool)
    if (invisible := single.invisible.reshape(-1, count)).any():
        visible = np.where(invisible, -np.inf, likelihood)
        better = visible.max(axis=1) > likelihood[cells, chosen] + _REPLACEMENT_LOG_ODDS
        chosen = np.where(invisible[cells, chosen] & better, visible.argmax(axis=1), chosen)
        impossible = snapshots.impossible(single, cells.repeat(count)).reshape(-1, count)
        kept, likelihood[impossible] = ~impossible[cells, chosen], -np.inf
    sources = Sources(cells, chosen, snapshots.signal, np.ones(len(cells), dtype=bool), angles, likelihood)
    return sources.with_pairs(kept, pairs)


def _unfold_compiled(
    kernels: ModuleType, given: KernelInput, snapshots: Snapshots, log_prior: Real, tried: int
) -> Sources:
    """``unfold`` by ``fast/c/sources.c``, whose ``Limits`` and ``Rules`` have their fields in this order."""
    limits = (
        *(snapshots.peaks.power, snapshots.peaks.noise, snapshots.signal, snapshots.noise_limit),
        *(snapshots.crowded_misfit, snapshots.least_pair_power, snapshots.impossible_misfit),
    )
    rules = (
        *(SINGLE_STEPS, _PAIR_ROUGH_STEPS, _PAIR_FINE_STEPS),
        *(_PAIR_MAX_MISFIT, _PAIR_MAX_CORRELATION, _PAIR_MAX_ELEVATION_SINE, _PAIR_PROMISING_MISFIT),
        *(_REPLACEMENT_LOG_ODDS, *unfolding.likelihood_terms(snapshots.integrations)),
    )
    room, count = 2 * len(log_prior), log_prior.shape[1]
    out = Sources(
        cell=np.empty(room, dtype=np.int64),
        hypothesis=np.empty(room, dtype=np.int64),
        power=np.empty(room),
        alone=np.empty(room, dtype=bool),
        angles=np.empty((room, count, 4)),
        log_likelihood=np.empty((room, count)),
    )
    arrays = map(np.ascontiguousarray, (snapshots.values, log_prior, np.array(limits).T))
    found = kernels.unfold(*arrays, given.decoder, tried, rules, given.tables, out)
    return Sources._make(values[:found] for values in out)


def _pairs(snapshots: Snapshots, fit: Fit, cells: Indices, single_misfit: Real, log_prior: Real) -> Sources:
    """The sources of those cells that do hold two. ``fit`` has a row for each cell and hypothesis tried."""
    count, tried = log_prior.shape[1], len(fit.power) // len(cells)
    likelihood = np.full(log_prior.shape, -np.inf)
    likelihood[:, :tried] = snapshots.log_likelihood(fit.misfit.reshape(-1, tried), cells)
    likelihood[:, :tried] = _less_multipath(snapshots, fit, cells, likelihood[:, :tried], log_prior)
    chosen = (likelihood + log_prior).argmax(axis=1)
    best = fit[np.arange(len(cells)) * tried + chosen]
    # Under another hypothesis, a source becomes whichever of that fit's two lies nearer to it.
    apart = fit.direction.reshape(-1, 1, tried, 2, 2) - best.direction[:, :, None, None]
    nearer = (apart**2).sum(axis=-1).argmin(axis=-1)  # (cell, source, hypothesis)
    likelihood[:, :tried][fit.invisible.any(axis=1).reshape(-1, tried)] = -np.inf
    each = snapshots.angles(fit, cells.repeat(tried)).reshape(-1, tried, 2, 4)
    angles = np.zeros((len(cells), 2, count, 4))
    angles[:, :, :tried] = each[np.arange(len(cells))[:, None, None], np.arange(tried), nearer]
    held = snapshots.holds_pair(cells, single_misfit, best)
    return Sources(
        cells[held].repeat(2),
        chosen[held].repeat(2),
        best.power[held].ravel(),
        np.zeros(2 * held.sum(), dtype=bool),
        angles[held].reshape(-1, count, 4),
        likelihood[held].repeat(2, axis=0),
    )


def _less_multipath(
    snapshots: Snapshots, fit: Fit, cells: Indices, likelihood: Real, log_prior: Real
) -> Real:
    """The pairs' (cell, hypothesis) log-likelihood, less what a slow target beside a wall could imitate.

    A path that leaves in one direction and returns from another has a phase step between the TX, as an alias
    has. Two sources can absorb that step, all the more if one is put at an elevation where no antenna hears.
    """
    each, tried, slowest = np.arange(len(cells)), likelihood.shape[1], log_prior.argmax(axis=1)
    at_slowest = snapshots.values[cells] * doppler_phasors(slowest, len(snapshots.code)).conj()[..., None]
    misfit = snapshots.array.multipath_misfit(at_slowest.repeat(tried, axis=0), snapshots.code, fit.direction)
    reference = likelihood[each, slowest, None]
    wall = snapshots.log_likelihood(misfit.reshape(-1, tried), cells)
    steep = (np.abs(fit.direction[..., 1]) > _PAIR_MAX_ELEVATION_SINE).any(axis=1).reshape(-1, tried)
    most = np.where(steep, reference, reference + np.maximum(likelihood - wall, 0.0))
    return np.minimum(likelihood, most)


def in_sub_bands(snapshots: Snapshots, first_choice: Real, preference: Real, doubtful: Flags) -> Sources:
    """The sources of a DDM frame whose empty sub-bands or beacons show each target's sub-band.

    Args:
        snapshots: The cells.
        first_choice: Weight of each sub-band for a cell's only source, with axes (cell, sub-band).
        preference: The same for two sources, which may lie in different sub-bands.
        doubtful: The cells whose sub-band is a guess, so that the others stay open as aliases.
    """
    array, code, values = snapshots.array, snapshots.code, snapshots.values
    cells, count = np.arange(len(values)), values.shape[1]

    def sources_of(fit: Fit, cell: Indices, power: Real) -> Sources:
        each, chosen = fit.shift.shape[1], fit.shift.ravel()
        angles = snapshots.angles(fit, cell).reshape(-1, 1, 4).repeat(count, axis=1)
        others = np.where(doubtful[cell.repeat(each), None], 0.0, -np.inf)
        likelihood = np.where(np.arange(count) == chosen[:, None], 0.0, others)
        return Sources(cell.repeat(each), chosen, power, np.full(len(chosen), each == 1), angles, likelihood)

    shift, direction = array.search(values, code, first_choice)
    single = array.fit(values, code, shift[:, None], direction[:, None], 2)
    sources = sources_of(single, cells, snapshots.signal)
    if len(guessed := np.flatnonzero(doubtful)):
        fit = array.fit_one(snapshots.under(np.arange(count, dtype=float), guessed), code)
        sources.angles[guessed] = snapshots.angles(fit, guessed.repeat(count)).reshape(-1, count, 4)
        sources.log_likelihood[guessed] = snapshots.log_likelihood(fit.misfit.reshape(-1, count), guessed)
    pairs = None
    if len(crowded := snapshots.crowded(single.misfit)):
        pair = _fit_pair(array, values[crowded], code, preference[crowded])
        if (held := snapshots.holds_pair(crowded, single.misfit[crowded], pair)).any():
            pairs = sources_of(pair[held], crowded[held], pair.power[held].ravel())
    return sources.with_pairs(~snapshots.impossible(single, cells), pairs)


def _fit_pair(array: Array, values: Complex, code: Complex, preference: Real) -> Fit:
    shift, direction = array.search(values, code, preference)
    first = array.fit(values, code, shift[:, None], direction[:, None], 2)
    other_shift, other = array.search(first.residual, code, preference)
    return array.fit(values, code, np.stack([shift, other_shift], 1), np.stack([direction, other], 1), 8)


def arriving(snapshots: Snapshots, preference: Real, doubtful: Flags) -> Sources:
    """A listener's sources. The sender's antennas only add snapshots of the same direction of arrival.

    Args:
        snapshots: The cells, with the array of the RX alone.
        preference: Weight of each hypothesis, with axes (cell, hypothesis). The RX cannot tell them apart.
        doubtful: The cells whose other hypotheses stay open as aliases.
    """
    _, strength, vectors = np.linalg.svd(snapshots.values, full_matrices=False)
    noise = snapshots.peaks.noise / snapshots.integrations
    angles = angles_of_arrival(snapshots.array, strength[:, :1] * vectors[:, 0], noise)
    (cells, count), chosen = preference.shape, preference.argmax(axis=1)
    return Sources(
        np.arange(cells),
        chosen,
        snapshots.signal,
        np.ones(cells, dtype=bool),
        angles[:, None].repeat(count, axis=1),
        np.where(doubtful[:, None] | (np.arange(count) == chosen[:, None]), 0.0, -np.inf),
    )


def angles_of_arrival(array: Array, vectors: Complex, noise: Real) -> Real:
    """(cell, 4) angles from values with axes (cell, rx), given each cell's noise power in one RX."""
    fit = array.fit_one(vectors[:, None], np.ones((1, 1), dtype=complex))
    return array.angles(fit, np.maximum(noise, fit.misfit / max(vectors.shape[1] - 2, 1)))[:, 0]
