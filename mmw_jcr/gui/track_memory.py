"""What keeps the numbers of a file's tracks the same while the user steps and seeks."""

import math
from dataclasses import replace

from mmw_jcr.tracking import Track

_MOST_FRAMES = 5000
_SAME_OBJECT_M = 1.0  # between neighbouring frames


class TrackMemory:
    """The tracks that were shown at each position of a file.

    After a seek a new tracker starts, which counts from 1 and knows nothing of the past. So a frame that is shown
    again gets the tracks that it had. Where the new tracker reaches new frames, its tracks take over the numbers
    of those in the frame next to it, and the others get numbers that have not been used.
    """

    def __init__(self) -> None:
        self._shown: dict[int, list[Track]] = {}
        self._used: set[int] = set()
        self._highest = 0

    def __contains__(self, position: int) -> bool:
        return position in self._shown

    def __getitem__(self, position: int) -> list[Track]:
        return self._shown[position]

    def inherited(self, position: int, tracks: list[Track]) -> dict[int, int]:
        """For a tracker's first new frame: the shown number of each of its ids that a neighbouring frame has."""
        neighbours = self._shown.get(position - 1) or self._shown.get(position + 1) or []
        pairs = sorted(
            (math.hypot(one.x_m - other.x_m, one.y_m - other.y_m), one.id, other.id)
            for one in tracks
            for other in neighbours
        )
        numbers: dict[int, int] = {}
        for distance_m, own, shown in pairs:
            if distance_m < _SAME_OBJECT_M and own not in numbers and shown not in numbers.values():
                numbers[own] = shown
        return numbers

    def add(self, position: int, tracks: list[Track], numbers: dict[int, int]) -> list[Track]:
        """Remember a frame's tracks, and return them as they are shown.

        Args:
            position: The frame's place in the file.
            tracks: As their tracker numbers them.
            numbers: The shown number of each of that tracker's ids, to which new ones are added.
        """
        for one in tracks:
            if one.id not in numbers:
                numbers[one.id] = self._highest + 1 if one.id in self._used else one.id
                self._used.add(numbers[one.id])
                self._highest = max(self._highest, numbers[one.id])
        shown = [one if numbers[one.id] == one.id else replace(one, id=numbers[one.id]) for one in tracks]
        self._shown[position] = shown
        if len(self._shown) > _MOST_FRAMES:
            del self._shown[next(iter(self._shown))]
        return shown
