"""Telling another transmitter's bursts from the echoes in ADC counts.

The signal chain (``mmw_jcr.dsp.interference``) and the detection of a capture's layout both build on this.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, special

from mmw_jcr import fast
from mmw_jcr.arrays import Cube, Flags

# A burst's amplitude over its chirp's median. Noise passes either once in about 1e12 samples.
_BURST_COMPLEX, _BURST_REAL = 8.0, 12.0
_FALSE_ALARMS = 1e-10
_EDGE_SAMPLES = 4  # real chips leave spikes where the ramp settles and where it ends
_REFERENCE_CHIRPS = 6  # in a row, which covers every TX of the usual patterns
_BLOCK_SAMPLES = 2**14  # few enough to stay in the cache
_LOST_SAMPLES = 8  # so many zeros in a row are a lost packet

_STEP = 4.0  # the model takes in cells this much weaker at each pass
_LAST_PASSES = 3
_NOISE_CELL = 5.0  # over the map's median
_PLAIN_HIT, _HIT = 32.0, 6.0  # a sample's power over the median, before and after the fit has settled
_NOISE_HITS = 1e-4  # with few RX, those limits rise until noise passes this rarely
_TAPER_FLOOR = 0.01


def has_bursts(channel: Cube) -> bool:
    """Whether one RX holds bursts. The zeros of a lost packet do not count as one.

    Args:
        channel: ADC counts with axes (chirp, sample), as a contiguous array of complex64 or float32.
    """
    rows = channel[:, _EDGE_SAMPLES:-_EDGE_SAMPLES]
    if not _has_bursts(rows):
        return False
    lost = ndimage.minimum_filter1d(rows == 0, _LOST_SAMPLES, axis=1).any(axis=1)
    return not lost.any() or _has_bursts(rows[~lost])


def _has_bursts(rows: Cube) -> bool:
    chirps, samples = rows.shape
    if chirps == 0 or samples < 2 * _LOST_SAMPLES:
        return False
    burst = _BURST_COMPLEX if np.iscomplexobj(rows) else _BURST_REAL
    run = min(_REFERENCE_CHIRPS, chirps // 4, samples // 8)
    if run == 0:
        return _stands_out(np.abs(rows), burst)
    if rows.dtype == np.complex64 and (kernels := fast.kernels()):
        return bool(kernels.has_bursts(rows, run, _most_share(run, samples), burst))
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


def fit_echoes(cube: Cube) -> tuple[Flags, Cube]:
    """Separate a frame's echoes from its bursts.

    Args:
        cube: ADC counts with axes (chirp, rx, sample), as complex64 or float32.

    Returns:
        Which samples the bursts hit, with axes (chirp, 1, sample), and a cube of the echoes alone, in counts.
    """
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
