"""How well a few point targets explain a reading of a capture, as a log-likelihood.

A point target is one tone over fast and slow time, with a complex amplitude of its own in each virtual channel.
The tones are fitted one after another with no window, so every reading of the same words starts from exactly the
same energy. A wrong reading leaves more of it unexplained, or spends further tones on ghosts.
"""

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Cube
from mmw_jcr.recording.readers.layout.spectra import doppler_power, range_spectra

_MOST_TONES = 8
_FALSE_TONES = 0.01  # in a frame of noise
_BURST_WORDS = 9
_FAINT_BURST = 3.5  # the power of so many words over its median, which noise passes once in 2000
_PLAIN_BURST = 5.0  # a word over the median: 3.4 standard deviations of noise, or 3.5 amplitudes of an echo
_ZOOM_BINS = (0.25, 0.03, 0.004)
_ZOOM_GRID = np.arange(-4, 5)


def clean_words(cube: Cube, slots: int) -> Cube:
    """A cube of the same shape and type that holds 1 in each word that no burst has hit, and 0 in the others.

    A burst is what the tones leave unexplained over a few samples in a row, so it may be weaker than the echoes.

    Args:
        cube: ADC counts of whole loops, with axes (chirp, rx, sample).
        slots: The chirps in a loop.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    sizes = np.abs(cube.view(np.float32))
    keep = (sizes <= _PLAIN_BURST * max(float(np.median(sizes.ravel()[::7])), 1.0)).astype(np.float32)
    residual = _fit(cube, keep.view(cube.dtype), slots)[1].view(np.float32).reshape(keep.shape)
    power = uniform_filter1d(np.where(keep, residual, sizes) ** 2, _BURST_WORDS)
    hit = power > _FAINT_BURST * max(float(np.median(power.ravel()[::7])), 1.0)
    return (~maximum_filter1d(hit, _BURST_WORDS)).astype(np.float32).view(cube.dtype)


def misfit(cube: Cube, keep: Cube, slots: int) -> float:
    """The negative log-likelihood in nats, with a penalty for each tone. Only differences mean anything.

    Args:
        cube: ADC counts of whole loops, with axes (chirp, rx, sample).
        keep: Which of its words count, as ``clean_words`` marks them. The others are treated as missing.
        slots: The chirps in a loop.
    """
    return _fit(cube, keep, slots)[0]


def _fit(cube: Cube, keep: Cube, slots: int) -> tuple[float, Cube]:
    """The misfit, and what the tones leave, with axes (loop, channel, sample)."""
    from scipy.special import gammainccinv

    loops, samples = len(cube) // slots, cube.shape[-1]
    weights = keep.view(np.float32).ravel()
    words = cube.view(np.float32).ravel() * weights
    residual = words.view(cube.dtype).reshape(loops, -1, samples)  # the same memory
    half_count = np.count_nonzero(weights) / 2
    # The best gain that a tone can make on noise alone.
    penalty = float(gammainccinv(residual.shape[1], _FALSE_TONES / (4 * loops * samples)))
    costs = [half_count * np.log(float(words @ words) + 1)]
    while len(costs) <= _MOST_TONES and np.argmin(costs) == len(costs) - 1:
        tone = _strongest_tone(residual).view(np.float32).ravel() * weights
        words -= (tone @ words) / (tone @ tone + np.float32(1e-9)) * tone
        costs.append(half_count * np.log(float(words @ words) + 1) + len(costs) * penalty)
    return float(min(costs)), residual


def _strongest_tone(data: Cube) -> Cube:
    """The best single tone, up to a real factor. Both arrays have axes (loop, channel, sample)."""
    loops, channels, samples = data.shape
    power = doppler_power(range_spectra(data), 1)
    doppler, beat = map(float, np.unravel_index(power.argmax(), power.shape))
    for step in _ZOOM_BINS:
        slow, fast = _phasors(doppler + step * _ZOOM_GRID, loops), _phasors(beat + step * _ZOOM_GRID, samples)
        by_beat = (data.reshape(-1, samples) @ fast.conj().T).reshape(loops, -1)
        amplitudes = (slow.conj() @ by_beat).reshape(len(slow), channels, len(fast))
        gains = np.sum(np.abs(amplitudes) ** 2, axis=1)
        row, column = np.unravel_index(gains.argmax(), gains.shape)
        doppler, beat = doppler + step * float(_ZOOM_GRID[row]), beat + step * float(_ZOOM_GRID[column])
    tone = np.outer(slow[row], amplitudes[row, :, column] / (loops * samples))[..., None] * fast[column]
    return tone if np.iscomplexobj(data) else np.ascontiguousarray(tone.real)


def _phasors(bins: NDArray[np.floating], size: int) -> NDArray[np.complex64]:
    return np.exp(2j * np.pi / size * np.outer(bins, np.arange(size))).astype(np.complex64)
