"""Finding and repairing the bursts that other transmitters leave in a frame.

Echoes last a whole frame, so they fill few cells of the range-Doppler map. A burst lasts a few samples, so it
fills them all. A radar of the same slope makes a steady tone instead, which no receiver can tell from an echo:
only another slot (``mmw_jcr.coexist``) removes that ghost.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmw_jcr.adc.bursts import fit_echoes, has_bursts
from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Cube
from mmw_jcr.dsp.inputs import checked_cube, held_cube, single_precision

_FULL_SCALE_COUNTS = 2**15
_COUNT_SAMPLES = 2048  # enough to hold two values that are one count apart


def is_interfered(samples: ArrayLike | Channels) -> bool:
    """Whether a frame holds bursts. Of a clean frame it reads one RX, so it is cheap enough for all.

    A few reference chirps span the clutter and the strongest echoes. With those projected out of the other
    chirps, a burst stands out even where it is weaker than the echoes.

    Args:
        samples: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype.
    """
    cube = held_cube(samples)
    if not isinstance(samples, Channels):
        cube = checked_cube(samples)[0]
    for rx in (slice(1), slice(-1, None)):  # a burst reaches every RX, and a glitch in the data path only one
        if cube is not None:
            own = checked_cube(np.ascontiguousarray(cube[:, rx]))[0][:, 0]
            channel = single_precision(own, 1 / _one_count(own))
        else:
            assert isinstance(samples, Channels)
            channel = samples.read(slice(None), rx)[0]
        if not has_bursts(channel):
            return False
    return True


def _one_count(samples: NDArray[Any]) -> float:
    """One ADC count in the samples' own units: their quantisation step, or that of 16 bits if it is finer.

    Rounding to counts is the least noise that a frame can have, so the limits below are never set under it.
    """
    few = samples.flat[:: samples.size // _COUNT_SAMPLES | 1]
    parts = np.ascontiguousarray(samples).view(samples.real.dtype)
    peak = max(float(parts.max()), -float(parts.min()))
    values = np.concatenate([few.real, few.imag]).astype(float)
    if not peak or (1 < peak <= _FULL_SCALE_COUNTS and np.array_equal(values, np.rint(values))):
        return 1.0
    values = np.unique(values)
    step = float(np.diff(values).min()) if len(values) > 2 else 0.0
    return max(step, peak / _FULL_SCALE_COUNTS)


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
    hits, fit = fit_echoes(single_precision(samples, 1 / count))
    return np.where(hits, fit * np.float64(count), samples).astype(np.result_type(samples, np.float32))
