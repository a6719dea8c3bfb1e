"""The tracker's settings, in a form that compiled code reads quickly."""

from typing import TYPE_CHECKING, Final

from .algebra import Triple, square

if TYPE_CHECKING:
    from mmw_jcr.tracking.settings import TrackerSettings

ABSURD: Final = 1e9
"""No range, velocity or standard deviation is as large. Beyond it, products of them could overflow."""


class Options:
    """A copy of ``TrackerSettings``.

    Attributes:
        scatter: The variance that a real target adds to range, radial velocity and azimuth. It is never zero.
    """

    def __init__(self, settings: "TrackerSettings") -> None:
        self.scatter: Triple = (
            _variance(float(settings.scatter_m)),
            _variance(float(settings.scatter_mps)),
            _variance(float(settings.scatter_rad)),
        )
        self.confirm_hits = int(settings.confirm_hits)
        self.coast_s = float(settings.coast_s)
        self.objects = str(settings.objects)


def _variance(std: float) -> float:
    return square(min(std, ABSURD)) + 1e-12
