"""Other views of one frame's maps: power over range alone, and the range-azimuth map in x and y."""

from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.dsp.chain import RangeAzimuthImage
from mmw_jcr.dsp.images import Decibels, RangeDopplerImage
from mmw_jcr.dsp.inputs import is_number, is_whole, require_type
from mmw_jcr.errors import ConfigError


@dataclass(frozen=True, eq=False)
class RangeProfile:
    """Power over range, on the scale of the range-Doppler map.

    Attributes:
        power_db: The strongest cell at each range, whatever its velocity.
        still_db: The cell at zero velocity, which is what TI's demo calls the range profile.
        range_m: The range of each entry.
    """

    power_db: Decibels
    still_db: Decibels
    range_m: Real


@dataclass(frozen=True, eq=False)
class TopViewImage:
    """Power as seen from above, ready for ``pcolormesh(x_m, y_m, power_db)``.

    Attributes:
        power_db: Axes (y, x). It is NaN outside the ranges and azimuths of the map.
        x_m: Each column's distance to the right.
        y_m: Each row's distance along boresight.
    """

    power_db: Decibels
    x_m: Real
    y_m: Real


def range_profile(image: RangeDopplerImage) -> RangeProfile:
    """The range profile of a map from ``range_doppler_map``."""
    require_type("image", image, RangeDopplerImage)
    return RangeProfile(image.power_db.max(axis=0), image.power_db[len(image.power_db) // 2], image.range_m)


def top_view(image: RangeAzimuthImage, max_range_m: float | None = None, pixels: int = 400) -> TopViewImage:
    """A range-azimuth map on a square grid of x = r sin(azimuth) and y = r cos(azimuth), by linear interpolation.

    Args:
        image: A map from ``range_azimuth_map``, with at least two azimuths, in rising order.
        max_range_m: The farthest range to show. The default is the map's last.
        pixels: The number of rows. There are up to twice as many columns.
    """
    from scipy.ndimage import map_coordinates

    require_type("image", image, RangeAzimuthImage)
    if len(image.azimuth_deg) < 2 or (np.diff(image.azimuth_deg) <= 0).any():
        raise ConfigError("a view from above needs a map with two or more azimuths, in rising order")
    if not (is_whole(pixels) and 2 <= pixels <= 4096):
        raise ConfigError(f"pixels must be a whole number from 2 to 4096, not {pixels!r}")
    if max_range_m is not None and not (is_number(max_range_m) and max_range_m > 0):
        raise ConfigError(f"max_range_m must be a distance above zero, not {max_range_m!r}")
    reach_m = min(max_range_m or np.inf, image.range_m[-1])
    half = int(np.ceil((pixels - 1) * np.abs(np.sin(np.radians(image.azimuth_deg))).max()))
    y_m, x_m = np.linspace(0, reach_m, pixels), np.arange(-half, half + 1) * reach_m / (pixels - 1)
    range_m, azimuth_deg = np.hypot(x_m, y_m[:, None]), np.degrees(np.arctan2(x_m, y_m[:, None]))
    row = np.interp(azimuth_deg, image.azimuth_deg, np.arange(len(image.azimuth_deg)), -1, -1)
    column = np.interp(range_m, image.range_m, np.arange(len(image.range_m)), -1, -1)
    power_db = map_coordinates(image.power_db, [row, column], order=1, mode="nearest")
    power_db[(row < 0) | (column < 0) | (range_m > reach_m)] = np.nan
    return TopViewImage(power_db, x_m, y_m)
