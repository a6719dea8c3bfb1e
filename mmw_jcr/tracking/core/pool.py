"""The echoes of one frame that are still to be had, in order of range, so that a track need not try them all."""

from .algebra import count_below, root
from .readings import Reading


class EchoPool:
    """All readings of a frame. A detection that is claimed takes all of its readings with it.

    Args:
        echoes: For each detection its readings.
        usable: For each detection of the frame, whether it may feed a track.

    Attributes:
        free: For each detection of the frame, whether nothing has claimed it yet.
        farthest_m: The greatest ground range of any reading.
    """

    def __init__(self, echoes: list[list[Reading]], usable: list[bool]) -> None:
        by_range, widest = [], 0.0
        for readings in echoes:
            for one in readings:
                by_range.append(one)
                widest = max(widest, one.variance[0])
        by_range.sort(key=_range_of)
        self._by_range = by_range
        self._ranges_m = [one.range_m for one in by_range]
        self._widest = widest
        self.usable = usable
        self.free = [True] * len(usable)
        self.farthest_m = by_range[-1].range_m if by_range else 0.0

    def near(self, range_m: float, variance: float, gate: float) -> list[Reading]:
        """The free readings within ``gate`` squared standard deviations of a range that has this variance."""
        reach_m, found = root(gate * (variance + self._widest)), []
        for position in range(count_below(self._ranges_m, range_m - reach_m), len(self._by_range)):
            one = self._by_range[position]
            apart_m = one.range_m - range_m
            if apart_m > reach_m:
                break
            if apart_m * apart_m < gate * (variance + one.variance[0]) and self.free[one.detection]:
                found.append(one)
        return found


def _range_of(one: Reading) -> float:
    return one.range_m
