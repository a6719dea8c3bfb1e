"""Finding and repairing the bursts that other transmitters leave in a frame.

Echoes last a whole frame, so they fill few cells of the range-Doppler map. A burst lasts a few samples, so it
fills them all. A radar of the same slope makes a steady tone instead, which no receiver can tell from an echo:
only another slot (``mmw_jcr.coexist``) removes that ghost.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage, special

from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Cube, Flags
from mmw_jcr.dsp.inputs import checked_cube, held_cube, single_precision

# A burst's amplitude over its chirp's median. Noise passes either once in about 1e12 samples.
_BURST_COMPLEX, _BURST_REAL = 8.0, 12.0
_FALSE_ALARMS = 1e-10
_EDGE_SAMPLES = 4  # real chips leave spikes where the ramp settles and where it ends
_REFERENCE_CHIRPS = 6  # in a row, which covers every TX of the usual patterns
_BLOCK_SAMPLES = 2**14  # few enough to stay in the cache
_LOST_SAMPLES = 8  # so many zeros in a row are a lost packet

_FULL_SCALE_COUNTS = 2**15
_COUNT_SAMPLES = 2048  # enough to hold two values that are one count apart

_STEP = 4.0  # the model takes in cells this much weaker at each pass
_LAST_PASSES = 3
_NOISE_CELL = 5.0  # over the map's median
_PLAIN_HIT, _HIT = 32.0, 6.0  # a sample's power over the median, before and after the fit has settled
_NOISE_HITS = 1e-4  # with few RX, those limits rise until noise passes this rarely
_TAPER_FLOOR = 0.01


def is_interfered(samples: ArrayLike | Channels) -> bool:
    """Whether a frame holds bursts. Of a clean frame it reads one RX, so it is cheap enough for all.

    A few reference chirps span the clutter and the strongest echoes. With those projected out of the other
    chirps, a burst stands out even where it is weaker than the echoes.

    Args:
        samples: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype.
    """
    held, profile = held_cube(samples), samples.profile if isinstance(samples, Channels) else None
    cube = None if held is None else checked_cube(held, profile)[0]
    for rx in (0, -1):  # a burst reaches every RX, and a glitch in the data path only one
        if cube is not None:
            channel = np.ascontiguousarray(single_precision(cube[:, rx], 1 / _one_count(cube[:, rx])))
        else:
            assert isinstance(samples, Channels)
            channel = samples.read(slice(None), rx)
        rows = channel[:, _EDGE_SAMPLES:-_EDGE_SAMPLES]
        if not _has_bursts(rows):
            return False
        lost = ndimage.minimum_filter1d(rows == 0, _LOST_SAMPLES, axis=1).any(axis=1)
        if lost.any() and not _has_bursts(rows[~lost]):
            return False
    return True


def _one_count(samples: NDArray[Any]) -> float:
    """One ADC count in the samples' own units: their quantisation step, or that of 16 bits if it is finer.

    Rounding to counts is the least noise that a frame can have, so the limits below are never set under it.
    """
    few = samples.flat[:: samples.size // _COUNT_SAMPLES | 1]
    parts = (samples.real, samples.imag) if np.iscomplexobj(samples) else (samples,)
    peak = max(max(float(part.max()), -float(part.min())) for part in parts)
    values = np.unique(np.concatenate([few.real, few.imag]).astype(float))
    if not peak or (1 < peak <= _FULL_SCALE_COUNTS and np.array_equal(values, np.rint(values))):
        return 1.0
    step = float(np.diff(values).min()) if len(values) > 2 else 0.0
    return max(step, peak / _FULL_SCALE_COUNTS)


def _has_bursts(rows: Cube) -> bool:
    chirps, samples = rows.shape
    if chirps == 0 or samples < 2 * _LOST_SAMPLES:
        return False
    burst = _BURST_COMPLEX if np.iscomplexobj(rows) else _BURST_REAL
    run = min(_REFERENCE_CHIRPS, chirps // 4, samples // 8)
    if run == 0:
        return _stands_out(np.abs(rows), burst)
    reference = np.concatenate([rows[chirps // 4 :][:run], rows[-run:]])
    wide = reference.astype(np.result_type(reference, np.float64))
    gram = wide @ wide.conj().T
    gram.flat[:: len(gram) + 1] += samples / 2 + 1e-12 * gram.trace()  # so that silent chirps span nothing
    basis = (np.linalg.inv(np.linalg.cholesky(gram)) @ wide).astype(rows.dtype)
    # Bursts at one sample of every chirp would be projected out too, but they bunch the basis at that sample.
    share = np.square(np.abs(basis)).sum(axis=0).max()
    if share > _most_share(run, samples) or _stands_out(np.abs(reference), burst):
        return True
    # As products of real matrices, which BLAS does faster at this size.
    axes = (np.concatenate([basis, 1j * basis]) if np.iscomplexobj(rows) else basis).view(rows.real.dtype)
    parts, across, size = rows.view(axes.dtype), axes.T.copy(), np.empty(rows.shape, dtype=axes.dtype)
    step = max(_BLOCK_SAMPLES // samples, 1)
    for block in (slice(first, first + step) for first in range(0, chirps, step)):
        rest = (parts[block] @ across) @ axes
        rest -= parts[block]
        np.abs(rest.view(rows.dtype), out=size[block])
    return _stands_out(size, burst)


@cache
def _most_share(run: int, samples: int) -> float:
    return float(special.betainccinv(run, samples / 2 - run, _FALSE_ALARMS))


def _stands_out(size: NDArray[np.floating], burst: float) -> bool:
    few = np.sort(size.ravel()[:: size.size // 500 | 1])
    if size.max() <= burst * few[len(few) // 4]:  # the lower quartile is under the level of every chirp
        return False
    medians = _median(size[:, :: max(size.shape[1] // 32, 1) | 1])
    level = np.maximum(medians, max(float(_median(medians)), 0.5))  # half a count, where there is no noise
    return bool((size.max(axis=1) > level * burst).any())


def _median(values: NDArray[np.floating]) -> NDArray[np.floating]:
    return np.sort(values)[..., values.shape[-1] // 2]


def repair(cube: ArrayLike) -> Cube:
    """A new cube with the hit samples replaced, or ``cube`` itself if it holds no bursts.

    Blanking a sample would cut a hole in every strong echo, and raise the floor again. So each pass fits the
    echoes with the strongest cells of the range-Doppler map, takes the samples far from that fit as hit, and
    gives them the fit's value. Each pass admits weaker cells, down to the noise. No other sample changes.

    Args:
        cube: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype. It is not changed.

    Returns:
        The same axes and scale. Repaired integers come back as floats.
    """
    samples, _ = checked_cube(cube)
    if not is_interfered(samples):
        return samples
    count = _one_count(samples)
    hits, fit = _fit_echoes(single_precision(samples, 1 / count))
    return np.where(hits, fit * np.float64(count), samples).astype(np.result_type(samples, np.float32))


def _fit_echoes(cube: Cube) -> tuple[Flags, Cube]:
    """The samples that bursts hit, with axes (chirp, 1, sample), and the echoes alone. Both cubes are in counts."""
    chirps, rx, samples = cube.shape
    shape = rx if np.iscomplexobj(cube) else rx / 2  # of the noise power's gamma distribution
    hit = max(float(special.gammainccinv(shape, _NOISE_HITS) / special.gammainccinv(shape, 0.5)), _HIT)
    plain_hit = max(2 * hit, _PLAIN_HIT)
    taper = np.outer(_hann(chirps), _hann(samples))[:, None]
    untaper = taper / (taper * taper + _TAPER_FLOOR**2)
    tapered, weight = cube * taper, taper * taper + _TAPER_FLOOR
    power = _power(cube)
    plain_hits = _widen(power > plain_hit * _level(power))
    filled = np.where(plain_hits, 0, tapered)
    limit, passes_left = np.inf, _LAST_PASSES
    while passes_left:
        spectrum = fft.fft2(filled, axes=(0, 2))
        cells = _power(spectrum)
        noise = _NOISE_CELL * float(_median(cells.ravel()[::7]))
        limit = min(limit, float(cells.max())) / _STEP
        settled = limit <= max(noise, 1.0)
        passes_left -= settled
        spectrum *= cells > max(limit, noise)
        fit = fft.ifft2(spectrum, axes=(0, 2), overwrite_x=True)
        fit = fit if np.iscomplexobj(cube) else fit.real
        misfit = _power(tapered - fit)
        level = _level(misfit / weight)
        # A coarse fit is poor at a chirp's ends, so it holds them to the limit of the chirp's middle.
        allowed = hit * weight if settled else plain_hit * weight.max(axis=2, keepdims=True)
        hits = plain_hits | _widen(misfit > level * allowed)
        filled = np.where(hits, fit, tapered)
    return hits, fit * untaper


def _hann(size: int) -> NDArray[np.float32]:
    return np.hanning(size + 2)[1:-1].astype(np.float32)


def _power(cube: Cube) -> NDArray[np.float32]:
    """Summed over RX, which a burst hits together: (chirp, 1, sample)."""
    return np.square(np.abs(cube)).sum(axis=1, keepdims=True)


def _level(power: NDArray[np.floating]) -> NDArray[np.floating]:
    medians = _median(power)[..., None]
    return np.maximum(medians, _median(medians.ravel()))


def _widen(hits: Flags) -> Flags:
    """A burst's skirts are hit too."""
    return ndimage.maximum_filter1d(hits, 3, axis=2)
