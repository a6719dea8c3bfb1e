"""The same work as ours, int16 words to a CA-CFAR mask, through xwr and OpenRadar. Used by benchmark.py.

Each peer uses its own unpacking, Hann windows and FFTs. OpenRadar's CFAR is one-dimensional, and xwr's convolves
with the whole ring, which costs more than all the rest. So that neither is held back, both get our ring from
two of scipy's box filters.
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


def peers(profile: Profile, cfar: Cfar) -> dict[str, Peer]:
    """For a TDM profile in the 2-lane layout with I first, the only one that all of them read."""
    return {
        "xwr numpy": _xwr(profile, cfar, jit=False),
        "xwr jax": _xwr(profile, cfar, jit=True),
        "OpenRadar": _openradar(profile, cfar),
    }


def _mask(power: NDArray[np.floating], cfar: Cfar) -> Mask:
    inner = np.multiply(cfar.settings.guard, 2) + 1
    outer = inner + np.multiply(cfar.settings.training, 2)
    big, small = (uniform_filter(power, size, mode="wrap") * int(size.prod()) for size in (outer, inner))
    return power > (big - small) * float(cfar.factor / (outer.prod() - inner.prod()))


def _xwr(profile: Profile, cfar: Cfar, *, jit: bool) -> Peer:
    import jax
    from xwr import rsp
    from xwr.rsp import jax as on_jax
    from xwr.rsp import numpy as on_numpy

    transform = (on_jax if jit else on_numpy).AWR1843Boost(window=True)

    def power(words: Any) -> Any:
        spectrum = transform.doppler_range(rsp.iq_from_iiqq(words, sample_swap=True))[0]
        return (spectrum.real**2 + spectrum.imag**2).sum(axis=(1, 2))

    compiled = jax.jit(power) if jit else power
    shape = (1, -1, profile.mimo.period, len(profile.rx), 2 * profile.samples)
    return (
        lambda data: _mask(np.asarray(compiled(np.frombuffer(data, np.int16).reshape(shape))), cfar),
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
