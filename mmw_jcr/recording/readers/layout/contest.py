"""Comparing word orders on the same pieces of a capture."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from mmw_jcr.adc.codec import pack_counts, unpack
from mmw_jcr.arrays import Cube, Real
from mmw_jcr.config import Profile
from mmw_jcr.recording.readers.layout.excerpts import Sampler, is_interfered, read_cubes, with_layout
from mmw_jcr.recording.readers.layout.spectra import EchoCells, db, doppler_power, range_spectra
from mmw_jcr.recording.readers.layout.tone_fit import clean_words, misfit

_PLAIN_LEVEL_DB = 0.8  # with targets in most range bins, a wrong order can lead by some tenths of a dB
_SOME_DB, _TIE_DB = 0.2, 1e-3
# Log-likelihood ratios, summed over the frames. Between two orders that are equally good, noise makes about 5.
_OVERRULE_NATS, _CONFIRM_NATS = 40.0, 12.0
_TOWERING = 8.0  # a word over the median, which is 5.4 standard deviations of noise
_INTERFERED_FACTOR = 3.0  # what is left of a burst is alike in every RX, and so counts for less


def _hold_bursts(readings: list[list[Cube]]) -> bool:
    """A wrong order's seams can pass for bursts. True ones tower over the rest, or show under most orders."""
    hit = (any(map(is_interfered, read)) for read in readings)
    if not next(hit):
        return all(hit) and len(readings) > 1
    sizes = [np.abs(cube.view(np.float32)) for cube in readings[0]]
    return any(one.max() > _TOWERING * np.median(one) for one in sizes) or sum(hit) + 1 >= 0.75 * len(
        readings
    )


class Contest:
    """Several word orders, each with its reading of the same frames.

    Args:
        sample: Reads the capture.
        candidates: The orders. Of those that give the same samples, as lanes do for real ones, the first stays.
        words: About how many words of each frame to read.

    Attributes:
        cubes: For each order that stays, the first loops of a few frames, with axes (chirp, rx, sample).
    """

    def __init__(self, sample: Sampler, candidates: list[Profile], words: int) -> None:
        self.cubes: dict[Profile, list[Cube]] = {}
        for candidate in candidates:
            read = read_cubes(sample, candidate, words)
            if read and not any(np.array_equal(read[0], other[0]) for other in self.cubes.values()):
                self.cubes[candidate] = read
        self._interfered = bool(self.cubes) and _hold_bursts(list(self.cubes.values()))
        self._unit_nats = _INTERFERED_FACTOR if self._interfered else 1.0
        self._spectra, self._misfits = cache(self._measure_spectra), cache(self._measure_misfits)

    def _measure_spectra(self, one: Profile) -> list[tuple[float, EchoCells]]:
        slots = len(one.mimo.pattern)
        maps = [doppler_power(range_spectra(cube), slots) for cube in self.cubes[one]]
        return [
            (float(db(power.mean(axis=0)).mean()), EchoCells.of(power, slots * len(one.rx))) for power in maps
        ]

    @cached_property
    def _clean_words(self) -> list[bytes]:
        """For each frame, a 1 or a 0 in place of each word of the file, so that all orders lose the same ones."""
        first, cubes = next(iter(self.cubes.items()))
        marks = (clean_words(cube, len(first.mimo.pattern)).view(np.float32) for cube in cubes)
        return [pack_counts(one.astype(np.int16), self._shortened(first)) for one in marks]

    def _shortened(self, one: Profile) -> Profile:
        loops = len(self.cubes[one][0]) // len(one.mimo.pattern)
        return with_layout(replace(one, loops=loops), chirps_per_block=1)

    def _measure_misfits(self, one: Profile) -> list[float]:
        short, misfits = self._shortened(one), []
        for cube, marks in zip(self.cubes[one], self._clean_words, strict=False):
            keep = unpack(marks.ljust(short.frame_bytes, b"\0")[: short.frame_bytes], short)
            misfits.append(misfit(cube, keep, len(one.mimo.pattern)))
        return misfits

    def _spectral_leads_db(self, one: Profile, other: Profile) -> Real:
        """An order's lead over another, with axes (frame, 2): in level and in focus."""
        pairs = zip(self._spectra(one), self._spectra(other), strict=False)
        return np.array([(theirs[0] - own[0], own[1].focus_over_db(theirs[1])) for own, theirs in pairs])

    def _is_plainly_better(self, one: Profile, other: Profile) -> bool:
        """Whether level and focus agree in every frame. This settles most real scenes, and is cheap."""
        leads_db = self._spectral_leads_db(one, other)
        agree = leads_db.min() > _SOME_DB and leads_db[:, 0].min() >= _PLAIN_LEVEL_DB
        return agree and not self._interfered and all(peaks.has_echoes for _, peaks in self._spectra(one))

    def _lead(self, one: Profile, other: Profile) -> Real:
        """The log-likelihood ratio of two orders in each frame, which is infinite where the spectra settle it."""
        if self._is_plainly_better(one, other):
            return np.array([np.inf])
        if self._is_plainly_better(other, one):
            return np.array([-np.inf])
        pairs = zip(self._misfits(one), self._misfits(other), strict=False)
        lead = np.array([others - own for own, others in pairs]) / self._unit_nats
        # A few tones fit a rich scene only roughly, so they prove nothing against both level and focus.
        against_db = -np.sign(lead.sum()) * self._spectral_leads_db(one, other).mean(axis=0)
        return lead * 0 if against_db.min() > _SOME_DB and not self._interfered else lead

    def beats(self, one: Profile, other: Profile) -> bool:
        """Whether an order is better than another in every frame, and by far in all together."""
        lead = self._lead(one, other)
        return bool(lead.min() > 0 and lead.sum() >= _OVERRULE_NATS)

    def ties(self, one: Profile, other: Profile) -> bool:
        """Whether two orders show the very same echoes."""
        has_echoes = any(peaks.has_echoes for _, peaks in self._spectra(one))
        return has_echoes and bool(np.abs(self._spectral_leads_db(one, other)).max() < _TIE_DB)

    def winner(self, entrants: list[Profile]) -> Profile:
        """The first entrant, unless others beat it, and then the best of those."""
        cleanest = min(entrants, key=lambda one: np.mean([level_db for level_db, _ in self._spectra(one)]))
        if all(self._is_plainly_better(cleanest, one) for one in entrants if one is not cleanest):
            return cleanest
        best, *rivals = [one for one in entrants[1:] if self.beats(one, entrants[0])] or entrants[:1]
        for rival in rivals:
            if self._lead(rival, best).sum() > _CONFIRM_NATS:
                best = rival
        return best

    def unbeaten(self, best: Profile, entrants: list[Profile]) -> list[Profile]:
        """The other entrants that the evidence does not rule out, or that any one frame speaks for."""
        leads = {one: self._lead(best, one) for one in entrants if one is not best}
        return [
            one
            for one, lead in leads.items()
            if lead.sum() < _CONFIRM_NATS or lead.min() < -_CONFIRM_NATS / 2
        ]
