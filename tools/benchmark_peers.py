"""The same work as ours, int16 words to a CA-CFAR mask, through xwr and OpenRadar. Used by benchmark.py.

Each peer uses its own unpacking, Hann windows and FFTs, and xwr its own CFAR. OpenRadar's is one-dimensional,
so it gets the same training cells from two of scipy's box filters. xwr's convolves with the whole window, so its
cost grows with the window; ``HELPED`` shows what it could do with those box filters too.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter

from mmw_jcr.config import Profile
from mmw_jcr.dsp import Cfar

Mask = NDArray[np.bool_]
Chain = Callable[[bytes], Any]
Peer = tuple[Chain, Callable[[Any], Mask]]
"""The timed chain, and what turns its result into a (Doppler, range) mask with zero Doppler in row 0."""

HELPED = "xwr numpy, our box filters"


def peers(profile: Profile, cfar: Cfar) -> dict[str, Peer]:
    """For a TDM profile in the 2-lane layout with I first, the only one that all of them read."""
    return {
        "xwr numpy": _xwr(profile, cfar),
        "xwr jax": _xwr(profile, cfar, jit=True),
        "OpenRadar": _openradar(profile, cfar),
        HELPED: _xwr(profile, cfar, boxes=True),
    }


def _mask(power: NDArray[np.floating], cfar: Cfar) -> Mask:
    inner = np.multiply(cfar.settings.guard, 2) + 1
    outer = inner + np.multiply(cfar.settings.training, 2)
    big, small = (uniform_filter(power, size, mode="wrap") * int(size.prod()) for size in (outer, inner))
    return power > (big - small) * float(cfar.factor / (outer.prod() - inner.prod()))


def _xwr(profile: Profile, cfar: Cfar, *, jit: bool = False, boxes: bool = False) -> Peer:
    import jax
    from xwr import rsp
    from xwr.rsp import jax as on_jax
    from xwr.rsp import numpy as on_numpy

    backend, slots, rx = on_jax if jit else on_numpy, profile.mimo.period, len(profile.rx)
    transform = backend.AWR1843Boost(window=True)
    guard, training = cfar.settings.guard[::-1], cfar.settings.training[::-1]
    detector = backend.CACFAR(guard=guard, train=training, snr_thresh=cfar.factor, discard_range=(0, 0))

    def run(words: Any) -> Any:
        spectrum = transform.doppler_range(rsp.iq_from_iiqq(words, sample_swap=True))
        if boxes:
            return _mask((spectrum.real**2 + spectrum.imag**2).sum(axis=(0, 2, 3)), cfar)
        return detector(abs(spectrum)).mask[0].T

    compiled, shape = jax.jit(run) if jit else run, (1, -1, slots, rx, 2 * profile.samples)
    return (
        lambda data: np.asarray(compiled(np.frombuffer(data, np.int16).reshape(shape))),
        lambda mask: np.fft.ifftshift(mask, axes=0),
    )


def _openradar(profile: Profile, cfar: Cfar) -> Peer:
    from mmwave import dsp
    from mmwave.dataloader import DCA1000
    from mmwave.dsp.utils import Window

    def run(data: bytes) -> Mask:
        cube = DCA1000.organize(np.frombuffer(data, np.int16), *profile.shape)
        ranged = dsp.range_processing(cube, window_type_1d=Window.HANNING)
        _, spectrum = dsp.doppler_processing(ranged, profile.mimo.period, window_type_2d=Window.HANNING)
        return _mask((spectrum.real**2 + spectrum.imag**2).sum(axis=1).T, cfar)

    return run, np.asarray
