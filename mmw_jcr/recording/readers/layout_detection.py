"""Choosing a capture's layout from its configuration and its spectrum.

Every layout is a permutation of the same words, so all give the same power. The right one packs it into
the fewest range bins, which shows as the lowest mean of the spectrum in dB (Whittle's likelihood). Swapping
I and Q only mirrors the spectrum. That shows in the band's edges: leakage and near clutter fill the first
bins, while the IF filter empties the last. Far targets can outweigh both, so weak signs never overrule
the configuration. Targets too faint or too many for the range spectrum still stand out in the range-Doppler map.
"""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.adc import unpack
from mmw_jcr.config import Layout, Mimo, Profile
from mmw_jcr.config.formats.chip_setup import chirps_per_block
from mmw_jcr.errors import ConfigError, DataError

log = logging.getLogger(__name__)

Sampler = Callable[[Profile, int], list[bytes]]
"""The first so many bytes of a few frames, were the capture laid out as that profile says."""

_GROUPING = ("lanes", "interleaved", "reordered", "junk_lanes")
_SAMPLE_BYTES = 2**18
_CLEAR_DB = 0.15  # noise alone moves the mean spectrum by hundredths of a dB; wrong layouts by 0.8 or more
_OVERRULE_DB = 0.4
_SURE_DB = 1.5  # with targets in most range bins, a wrong layout can lead by some tenths of a dB
_SHARPER_DB = 1.0  # in a map, noise or a peak's place between bins alone makes up to 0.7 dB
_EDGE_DB = 8.0
_LEAN_DB = 6.0
_SEAM_DB = 3.0


def describe(layout: Layout, is_complex: bool) -> str:
    words = [f"{layout.lanes} lanes", "RX interleaved" if layout.interleaved else "one RX after another"]
    if is_complex:
        words.append("Q first" if layout.q_first else "I first")
    extras = {
        "reordered by TI's tool": layout.reordered,
        f"blocks of {layout.chirps_per_block} chirps": layout.chirps_per_block > 1 and not layout.interleaved,
        "lanes reversed": layout.lanes_reversed,
        "two junk lanes": layout.junk_lanes,
        "offset binary": layout.offset_binary,
    }
    return ", ".join(words + [name for name, holds in extras.items() if holds])


def with_layout(profile: Profile, **fields: Any) -> Profile:
    return replace(profile, layout=profile.layout.model_copy(update=fields))


def detect_layout(
    profile: Profile, stated: frozenset[str], given: Mapping[str, Any], sample: Sampler
) -> Profile:
    """``profile`` with the layout that its capture has. ``given`` fields are kept, come what may.

    ``stated`` fields come from a file, and yield only to clear evidence. The choice is logged with its reasons.
    """
    detector = _Detector(with_layout(profile, **given), stated, given, sample)
    words = np.frombuffer(
        b"".join(sample(profile, min(profile.frame_bytes, _SAMPLE_BYTES) // 16 * 16)), "<i2"
    )
    if words.size and words.min() < words.max():
        detector.encoding(words)
        detector.grouping(words)
        detector.iq_order()
        detector.chirp_blocks()
        detector.chirp_length()
    else:
        detector.reasons.append("as configured, since the capture is blank or short")
    chosen = detector.profile
    log.info("layout: %s (%s)", describe(chosen.layout, chosen.is_complex), "; ".join(detector.reasons))
    return chosen


class _Detector:
    def __init__(
        self, profile: Profile, stated: frozenset[str], given: Mapping[str, Any], sample: Sampler
    ) -> None:
        self.profile, self._stated, self._given, self._sample = profile, stated, given, sample
        self.reasons: list[str] = []

    def encoding(self, words: NDArray[np.int16]) -> None:
        """Offset binary sits round 0x8000, and short samples without their sign never go negative."""
        as_is, toggled = (
            np.median(np.abs(one.astype(np.int32))) for one in (words, words ^ np.int16(-0x8000))
        )
        if max(as_is, toggled) > 4 * min(as_is, toggled) and "offset_binary" not in self._given:
            self.profile = with_layout(self.profile, offset_binary=bool(toggled < as_is))
        words = words ^ np.int16(-0x8000) if self.profile.layout.offset_binary else words
        stated = bits = self.profile.adc_bits
        for width in (14, 12):
            wraps = words.min() >= 0 and words.max() < 2**width
            if (
                wraps
                and 0.2 < np.mean(words >> width - 2 == 3) < 0.8
                and np.mean(words >> width - 2 == 0) > 0.2
            ):
                bits = width
        if bits < 16 and np.mean((words >= 2**bits) | (words < -(2 ** (bits - 1)))) > 0.01:
            log.warning("the configuration says %d bits, but the samples are wider; check adcCfg", bits)
        elif bits != stated:
            log.warning(
                "the configuration says %d bits, but the samples wrap at %d, which is used", stated, bits
            )
            self.profile = replace(self.profile, adc_bits=bits)

    def grouping(self, words: NDArray[np.int16]) -> None:
        """Lanes, interleaving and reordering."""
        candidates = []
        for values in product((2, 4), *[(False, True)] * 3):
            with suppress(ConfigError):  # spare lanes may take a frame over the size limit
                candidates.append(with_layout(self.profile, **dict(zip(_GROUPING, values, strict=True))))
        candidates = [one for one in candidates if one.layout.lanes == 2 or not one.layout.junk_lanes]
        columns = words.reshape(-1, 8)
        live = np.mean(columns == np.median(columns, axis=0), axis=0) < 0.99
        fitting = [one for one in candidates if _keeps(one, live)]
        fitting = fitting or [
            one for one in candidates if not one.layout.junk_lanes and one.rx_slots == len(one.rx)
        ]
        scores: dict[Profile, float] = {}
        for candidate in fitting:
            if (spectrum := self._spectrum_db(candidate)) is not None:
                scores[candidate] = float(spectrum.mean())
        allowed = [one for one in scores if self._obeys(one)]
        if allowed:
            self._choose_grouping(
                sorted(allowed, key=lambda one: scores[one] + self._penalty_db(one)), scores
            )
        else:
            self.reasons.append("as given")
        best = min(scores, key=lambda one: scores[one], default=self.profile)
        if (
            best in scores
            and scores[best] < scores.get(self.profile, np.inf) - _OVERRULE_DB
            and not self._obeys(best)
        ):
            log.warning(
                "the layout given looks wrong: the spectrum is much cleaner with %s",
                describe(best.layout, False),
            )

    def _obeys(self, candidate: Profile) -> bool:
        return all(getattr(candidate.layout, key) == value for key, value in self._given.items())

    def _penalty_db(self, candidate: Profile) -> float:
        changed = (
            key for key in _GROUPING if getattr(candidate.layout, key) != getattr(self.profile.layout, key)
        )
        return sum(_OVERRULE_DB if key in self._stated else _CLEAR_DB / 2 for key in changed)

    def _choose_grouping(self, ranked: list[Profile], scores: dict[Profile, float]) -> None:
        prior, chosen = self.profile, ranked[0]
        # Layouts with the very same score give the same samples, as lanes do for real data.
        distinct = {scores[one]: one for one in reversed(ranked)}
        leads = [score - scores[chosen] for score in distinct if score != scores[chosen]]
        close = [one for score, one in distinct.items() if score < scores[chosen] + _OVERRULE_DB]
        gain_db = scores[prior] - scores[chosen] if prior in ranked else np.inf
        if 0 < gain_db < _SURE_DB and self._is_chance(chosen, prior):
            chosen = prior
            self.reasons.append("word order from the configuration, since no other is clearly cleaner")
        elif not leads:
            self.reasons.append("no other word order fits")
        elif min(leads) >= _CLEAR_DB:
            self.reasons.append(
                f"this word order makes the spectrum {min(leads):.1f} dB cleaner than the next"
            )
        elif sharpest := self._sharpest([one for one in close if not self._contradicts(one, chosen)]):
            chosen = sharpest
            self.reasons.append("this word order gives the sharpest range-Doppler peaks")
        else:
            self.reasons.append(
                "word order from the configuration" if chosen == prior else "the likeliest word order"
            )
            log.warning(
                "the spectrum is weak evidence for the word order; if targets have ghosts, set --lanes, "
                "--reordered or --interleaved"
            )
        self.profile = chosen
        if self._contradicts(chosen, prior):
            log.warning(
                "the configuration implies %s, but the capture has %s; the capture is followed",
                describe(prior.layout, False),
                describe(chosen.layout, False),
            )

    def _contradicts(self, one: Profile, other: Profile) -> bool:
        """Whether two layouts differ in a part of the word order that the configuration states."""
        keys = self._stated & set(_GROUPING)
        return any(getattr(one.layout, key) != getattr(other.layout, key) for key in keys)

    def _is_chance(self, rival: Profile, prior: Profile) -> bool:
        """Whether a rival's small lead goes under a window without sidelobes, or in the range-Doppler map."""
        if self._contradicts(rival, prior):
            own, other = (self._spectrum_db(one, taper=3) for one in (prior, rival))
            if own is not None and other is not None and own.mean() - other.mean() < _OVERRULE_DB:
                return True
        first, second = self._small_map(prior), self._small_map(rival)
        return first is not None and second is not None and _db(first).mean() < _db(second).mean() - _CLEAR_DB

    def _sharpest(self, rivals: list[Profile]) -> Profile | None:
        """The layout whose map has clearly the most power in the fewest cells, if there is one."""
        sharpness = {}
        for rival in rivals if rivals[1:] else ():
            if (power := self._small_map(rival)) is None:
                return None
            sharpness[rival] = float(_db(np.mean(np.square(power / (power.mean() + 1e-3)))))
        order = sorted(sharpness, key=lambda one: -sharpness[one])
        return order[0] if order and sharpness[order[0]] - sharpness[order[1]] >= _SHARPER_DB else None

    def iq_order(self) -> None:
        cubes = self._first_chirps(self.profile)
        if not self.profile.is_complex or not cubes or self.profile.samples < 16:
            return
        evidence, strong = near_over_far_db(np.concatenate(cubes))
        q_first = self.profile.layout.q_first
        now, other = ("Q first", "I first") if q_first else ("I first", "Q first")
        flag = f"--iq-order {'iq' if q_first else 'qi'}"
        origin = (
            "as given"
            if "q_first" in self._given
            else "from the configuration"
            if "q_first" in self._stated
            else "by default"
        )
        if evidence < 0 and "q_first" not in self._given and (strong or "q_first" not in self._stated):
            self.profile = with_layout(self.profile, q_first=not q_first)
            self.reasons.append(f"{other} puts {-evidence:.0f} dB more at near range than at far")
            if not strong or "q_first" in self._stated:
                back = f"--iq-order {'qi' if q_first else 'iq'}"
                log.warning(
                    "%s %s looks mirrored, so %s is used; %s overrides this", now, origin, other, back
                )
        elif evidence > 0:
            self.reasons.append(f"{now} {origin} puts {evidence:.0f} dB more at near range than at far")
        else:
            self.reasons.append(f"{now} {origin}")
            if evidence < 0:
                log.warning(
                    "%s %s looks mirrored: far range is %.0f dB above near; unless the targets are far, use %s",
                    *(now, origin, -evidence, flag),
                )
            elif "q_first" not in self._given:
                level = logging.INFO if "q_first" in self._stated else logging.WARNING
                log.log(
                    level, "the spectrum is weak evidence for %s; if ranges look mirrored, use %s", now, flag
                )

    def chirp_blocks(self) -> None:
        """Blocks of chirps leave range alone, but read wrongly they smear Doppler."""
        profile, stated = self.profile, self.profile.layout.chirps_per_block
        if profile.layout.interleaved or len(profile.rx) == 1 or "chirps_per_block" in self._given:
            return
        loops, scores = min(profile.loops, 32), {}
        for block in dict.fromkeys([stated, 1, chirps_per_block(profile, 0)]):
            power = self._map(with_layout(profile, chirps_per_block=block), loops, profile)
            if power is not None and loops >= 8:
                strongest = np.argsort(np.sum(power, axis=0))[-8:]
                scores[block] = float(_db(power)[:, strongest].mean()) - _SHARPER_DB * (block == stated)
        best = min(scores, key=lambda block: scores[block], default=stated)
        if best != stated and stated in scores:
            self.profile = with_layout(profile, chirps_per_block=best)
            log.warning(
                "Doppler is %.1f dB sharper with %d chirps a block than with the configuration's %d, so %d "
                "is used; --chirps-per-block overrides this",
                *(scores[stated] + _SHARPER_DB - scores[best], best, stated, best),
            )

    def chirp_length(self) -> None:
        """Half or twice the samples a chirp leave the size plausible, but put the seams in the wrong places."""
        samples, cubes = self.profile.samples, self._first_chirps(self.profile)
        if not cubes or samples < 32 or samples % 4:
            return
        cube = cubes[0].swapaxes(0, 1) if self.profile.layout.interleaved else cubes[0]
        rows = cube.reshape(-1, samples)
        if len(rows) < 4:
            return
        quarter = samples // 4
        halves = _mean_spectrum_db(rows.reshape(-1, 2 * quarter))
        middle = _mean_spectrum_db(rows[:, quarter:-quarter]).mean() - halves.mean()
        pairs = rows[: len(rows) // 2 * 2].reshape(-1, 2 * samples)
        seam = _mean_spectrum_db(pairs[:, samples - quarter : samples + quarter]).mean() - halves.mean()
        tonal = halves.max() - np.median(halves) > 25
        if middle > _SEAM_DB or (tonal and seam < _CLEAR_DB):
            log.warning(
                "the signal %s, as if there were %d samples a chirp and not %d; check the configuration",
                "breaks in mid-chirp" if middle > _SEAM_DB else "runs on from one chirp into the next",
                samples // 2 if middle > _SEAM_DB else 2 * samples,
                samples,
            )

    def _small_map(self, candidate: Profile) -> NDArray[np.float64] | None:
        loops = min(candidate.loops, 32, 4 * _SAMPLE_BYTES * candidate.loops // candidate.frame_bytes)
        return self._map(candidate, loops, candidate) if loops >= 4 else None

    def _map(self, candidate: Profile, loops: int, whole: Profile) -> NDArray[np.float64] | None:
        """The range-Doppler power of a frame's first ``loops``, averaged over a few frames."""
        cubes = self._cubes(replace(candidate, loops=loops), whole)
        return np.mean([_doppler_power(cube, loops) for cube in cubes], 0, np.float64) if cubes else None

    def _cubes(self, short: Profile, whole: Profile) -> list[NDArray[Any]]:
        try:
            return [unpack(data, short) for data in self._sample(whole, short.frame_bytes)]
        except DataError:  # the frame does not divide into this layout's groups
            return []

    def _first_chirps(self, candidate: Profile) -> list[NDArray[Any]]:
        eights = max(_SAMPLE_BYTES // (4 * len(candidate.rx) * candidate.samples) // 8, 1)
        short = replace(
            candidate, mimo=Mimo(candidate.mimo.pattern[:1]), loops=min(candidate.chirps, 8 * eights)
        )
        return self._cubes(with_layout(short, chirps_per_block=1), candidate)

    def _spectrum_db(self, candidate: Profile, taper: int = 1) -> NDArray[np.float64] | None:
        cubes = self._first_chirps(candidate)
        return (
            _mean_spectrum_db(np.concatenate(cubes).reshape(-1, candidate.samples), taper) if cubes else None
        )


def near_over_far_db(cube: NDArray[Any]) -> tuple[float, bool]:
    """How far near range lies above far range (0 if unclear), and whether the band's edges are what shows it.

    The chirps are complex, and have at least 16 samples.
    """
    # The steeper window keeps one strong target's sidelobes from filling an edge.
    spectrum = _mean_spectrum_db(cube.reshape(-1, cube.shape[-1]), taper=2)
    half = (len(spectrum) + 1) // 2
    lower, upper = spectrum[1:half], spectrum[:-half:-1]
    edge = float(np.median((lower - upper)[: max(len(spectrum) // 10, 3)]))
    floor = 10 ** (np.median(spectrum) / 10)  # a sparse scene's power is mostly noise, which is no sign
    near, far = (np.maximum(10 ** (side[1:] / 10) - 2 * floor, 0).sum() + floor for side in (lower, upper))
    lean = float(10 * np.log10(near / far))
    agreeing = np.sign(edge) * (lower - upper)
    strong = bool(abs(edge) >= _EDGE_DB and agreeing.mean() > 1 and agreeing[:3].mean() > 3)
    return edge if strong else lean if abs(lean) >= _LEAN_DB else 0.0, strong


def _mean_spectrum_db(rows: NDArray[Any], taper: int = 1) -> NDArray[np.float64]:
    """The window is Hann's to the power ``taper``."""
    spectra = np.fft.fft(rows * _hann(rows.shape[1]) ** taper)
    return _db(np.mean(np.abs(spectra) ** 2, axis=0, dtype=np.float64))


def _keeps(candidate: Profile, live: NDArray[np.bool_]) -> bool:
    """Whether a layout takes exactly the words that vary. Spare and junk lanes are constant."""
    layout = candidate.layout.model_copy(update={"chirps_per_block": 1, "offset_binary": False})
    tiny = replace(candidate, mimo=Mimo(candidate.mimo.pattern[:1]), loops=1, samples=8, layout=layout)
    marks = np.resize(live, tiny.frame_bytes // 2).astype("<i2")
    taken = unpack(marks.tobytes(), tiny).view(np.float32)
    return bool(taken.all() and taken.size == marks.sum())


def _doppler_power(cube: NDArray[Any], loops: int) -> NDArray[np.float32]:
    """With no Doppler window, a wrong layout's ghosts on the grid would beat a true target between bins."""
    ranges = np.fft.fft(cube * _hann(cube.shape[-1])).reshape(loops, -1, cube.shape[-1])
    return np.mean(np.abs(np.fft.fft(ranges * _hann(loops)[:, None, None], axis=0)) ** 2, axis=1)


def _hann(size: int) -> NDArray[np.float32]:
    return np.hanning(size + 2)[1:-1].astype(np.float32)


def _db(power: Any) -> NDArray[np.float64]:
    return 10 * np.log10(np.asarray(power, dtype=np.float64) + 1e-3)
