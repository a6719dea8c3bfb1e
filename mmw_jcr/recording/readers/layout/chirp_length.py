"""Faults that no layout mends: a wrong number of samples a chirp, and words that the card never received."""

import logging

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile
from mmw_jcr.recording.readers.layout.spectra import db, mean_spectrum_db, range_spectra

log = logging.getLogger(__name__)

_FEWEST_SAMPLES = 32
_SEAM_DB = 3.0
_SEAMLESS_DB = 0.15
_TONAL_DB = 25.0
_BETTER_FIT = 8.0  # noise alone fits the pattern of missing samples about 4 times better
_COHERENCE = 0.7  # of the even and the odd samples, which noise alone does not reach


def check_chirp_length(profile: Profile, cubes: list[Cube]) -> bool:
    """Warn if the chirps are not as the configuration says, and return whether half of the words are missing.

    Args:
        profile: Has the layout of the capture.
        cubes: The first loops of a few frames under that profile, with axes (chirp, rx, sample).
    """
    samples = profile.samples
    if not cubes or samples < _FEWEST_SAMPLES or samples % 4:
        return False
    frames = [
        (one.swapaxes(0, 1) if profile.layout.interleaved else one).reshape(-1, samples) for one in cubes
    ]
    if len(frames[0]) < 4:
        return False
    lengths = {_samples_between_seams(rows) for rows in frames}
    length = lengths.pop() if len(lengths) == 1 else samples
    if profile.is_complex and not profile.layout.interleaved:
        for kept in (samples // 2, samples):
            if kept >= _FEWEST_SAMPLES and all(_lacks_pairs(rows.reshape(-1, kept)) for rows in frames):
                log.warning(
                    "half of the words are missing: of every four samples the file holds only the first two, as "
                    "when the radar sends on four LVDS lanes and the card records two. Each chirp has %d of its "
                    "%d samples, so every target gets ghosts in range whatever the configuration says; enable "
                    "only two lanes on the radar, and record again",
                    *(kept, 2 * kept),
                )
                return True
    if length != samples:
        log.warning(
            "the signal %s, as if there were %d samples a chirp and not %d; check the configuration",
            "breaks in mid-chirp" if length < samples else "runs on from one chirp into the next",
            *(length, samples),
        )
    return False


def _samples_between_seams(rows: Cube) -> int:
    """Half or twice the samples a chirp leave the size plausible, but put the seams in the wrong places."""
    samples, quarter = rows.shape[1], rows.shape[1] // 4
    halves = mean_spectrum_db(rows.reshape(-1, 2 * quarter))
    # A seam is a jump within a few samples of the middle, in most chirps. A burst is wider, and rarer.
    middle, *others = (
        db(np.abs(range_spectra(rows[:, start : start + quarter])) ** 2).mean(axis=1)
        for start in ((samples - quarter) // 2, quarter, 2 * quarter)
    )
    if np.median(middle - np.maximum(*others)) > _SEAM_DB:
        return samples // 2
    pairs = rows[: len(rows) // 2 * 2].reshape(-1, 2 * samples)
    seam_db = mean_spectrum_db(pairs[:, samples - quarter : samples + quarter]).mean() - halves.mean()
    return 2 * samples if halves.max() - np.median(halves) > _TONAL_DB and seam_db < _SEAMLESS_DB else samples


def _lacks_pairs(rows: Cube) -> bool:
    """Whether rows with axes (row, sample) hold samples 0, 1, 4, 5, 8 and so on of their chirps.

    An odd sample then follows an even one by a quarter of the time between two even ones, and not by half. That
    delay shows in the phase of their cross-spectrum, up to the multiples that aliasing adds.
    """
    even, odd = range_spectra(rows[:, ::2]), range_spectra(rows[:, 1::2])
    cross = np.mean(odd * even.conj(), axis=0, dtype=complex)
    cycles = np.arange(len(cross)) / len(cross)
    errors = [
        (np.angle(cross) - step * cycles + step / 2) % step - step / 2 for step in (np.pi, np.pi / 2)
    ]  # for evenly spaced samples, and for pairs
    evenly, in_pairs = (float(np.sum(np.abs(cross) * error**2)) for error in errors)
    coherent = np.abs(cross).sum() > _COHERENCE * np.mean(np.abs(even) ** 2, axis=0).sum()
    return coherent and evenly > _BETTER_FIT * in_pairs and evenly > 0.01 * np.abs(cross).sum()
