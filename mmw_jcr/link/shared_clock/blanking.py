"""Blanking the short bursts that a radar of another slope leaves in a listener's frame."""

import numpy as np

from mmw_jcr.arrays import Cube

# A burst's amplitude over its chirp's median. Noise passes either about once in 1e10 samples.
_BURST_COMPLEX, _BURST_REAL = 6.0, 10.0
_MEDIAN_SAMPLES = 64


def without_bursts(cube: Cube) -> tuple[Cube, float]:
    """A copy of ``cube`` (chirp, rx, sample) with its bursts set to zero, and the share of samples that is.

    The link needs only its one strongest peak, which a few missing samples hardly change. A burst reaches
    every RX at once, so it is sought in the first. A frame without bursts is returned as it is.
    """
    level = np.abs(cube[:, 0])
    some = np.sort(level[:, :: level.shape[1] // _MEDIAN_SAMPLES | 1], axis=1)
    median = some[:, some.shape[1] // 2]
    # The TX of a DDM frame cancel in some chirps, which would make a weak but harmless burst look strong.
    limit = np.maximum(median, median.mean()) * (_BURST_COMPLEX if np.iscomplexobj(cube) else _BURST_REAL)
    hit = level > limit[:, None]
    if not hit.any() or not limit.all():
        return cube, 0.0
    return cube * ~hit[:, None], float(hit.mean())
