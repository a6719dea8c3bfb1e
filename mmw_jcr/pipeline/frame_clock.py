"""The numbers and times of frames that come as bare cubes."""

from collections.abc import Sequence

from mmw_jcr.config import Profile


class FrameClock:
    """Continues the numbers and times of the frames so far. As in a recording, every sub-frame has a number."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self._periods_s = [profile.frame_period_s for profile in profiles]
        self.next_index, self._origin_s, self._first_subframe = 0, 0.0, 0

    def subframe(self, index: int) -> int:
        """The sub-frame that frame ``index`` is, if they go on in turn."""
        return (index + self._first_subframe) % len(self._periods_s)

    def time_s(self, index: int) -> float:
        """When frame ``index`` starts, if the frame periods hold."""
        rounds, subframe = divmod(index + self._first_subframe, len(self._periods_s))
        return self._origin_s + rounds * sum(self._periods_s) + sum(self._periods_s[:subframe])

    def note(self, index: int, time_s: float, subframe: int) -> None:
        """Take a frame as the one from which the next are counted."""
        self.next_index, self._first_subframe = index + 1, (subframe - index) % len(self._periods_s)
        self._origin_s += time_s - self.time_s(index)
