"""Constant-false-alarm-rate (CFAR) detection on any array of powers."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from mmw_jcr.arrays import Flags, Power, Real
from mmw_jcr.dsp import windows
from mmw_jcr.dsp.cfar import Cfar, CfarSettings
from mmw_jcr.dsp.inputs import numbers, require_type
from mmw_jcr.dsp.range_doppler import doppler_window
from mmw_jcr.dsp.windows import WindowName
from mmw_jcr.errors import DataError


@dataclass(frozen=True, eq=False)
class CfarResult:
    """What CFAR makes of an array of powers. Each array has that array's shape and units.

    Attributes:
        mask: The cells above their threshold. ``np.argwhere(mask)`` lists them.
        threshold: The power that each cell must exceed.
        noise: The estimate of each cell's mean noise power, from its training cells.
    """

    mask: Flags
    threshold: Real
    noise: Real


def apply_cfar(
    power: ArrayLike,
    settings: CfarSettings | None = None,
    *,
    integrations: int = 1,
    window: WindowName | None = None,
) -> CfarResult:
    """Compare each cell with a multiple of the noise in its training cells, which wrap round at the edges.

    The multiple gives the wanted false-alarm rate in noise whose power is gamma distributed, as a sum of
    ``integrations`` squared complex Gaussian values is.

    Args:
        power: Linear power, not dB, at any scale and of any real dtype. A map has axes (Doppler, range). A 1-D
            array, such as a range profile, uses the guard and training sizes for range.
        settings: The method, the false-alarm rate and the sizes; None for the defaults.
        integrations: How many independent channels were summed or averaged in each cell. Too small a number
            gives fewer false alarms than were asked for, and loses weak targets.
        window: The window of the FFTs that made the array, which correlates neighbouring cells; None if they
            are independent.

    Returns:
        ``mask``, ``threshold`` and ``noise``.
    """
    require_type("settings", settings, CfarSettings, optional=True)
    settings, given = settings or CfarSettings(), numbers("power", power)
    if np.iscomplexobj(given):
        raise DataError("CFAR takes power, not complex amplitudes; pass abs(x) ** 2")
    if given.ndim not in (1, 2) or not given.size:
        raise DataError(f"CFAR takes a 1-D or 2-D array of powers, not one of shape {given.shape}")
    cells = np.atleast_2d(given).astype(float)
    if not np.isfinite(cells).all():
        raise DataError("the powers hold NaN or infinite values")
    if cells.min() < 0:
        raise DataError("a power cannot be negative; if these are decibels, pass 10 ** (power_db / 10)")
    if given.ndim == 1:
        settings = replace(settings, training=(0, settings.training[1]))
    rows, columns = cells.shape
    tapers = None
    if window is not None:
        fast_time = windows.window(window, columns)
        tapers = doppler_window(window, rows), fast_time
    cfar = Cfar((rows, columns), settings, integrations=integrations, windows=tapers)
    noise = cfar.noise(cast(Power, cells)).astype(float).reshape(given.shape)
    threshold = noise * cfar.factor
    return CfarResult(cells.reshape(given.shape) > threshold, threshold, noise)
