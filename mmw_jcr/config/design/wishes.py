"""What a user wants a radar to measure."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from mmw_jcr.config.arguments import choice, number
from mmw_jcr.config.boards.board import Board
from mmw_jcr.config.boards.catalogue import load_board
from mmw_jcr.config.profile import Profile
from mmw_jcr.errors import ConfigError

MimoName = Literal["single", "tdm", "bpm", "ddm"]

IF_SHARE = 0.8
"""The wished range takes at most this share of the sampled band, since the anti-alias filter weakens the rest."""

FIGURES = {
    "range_m": ("a range of {:g} m", -1),
    "resolution_m": ("a range resolution of {:g} m", 1),
    "speed_mps": ("a speed of {:g} m/s", -1),
    "speed_resolution_mps": ("a speed resolution of {:g} m/s", 1),
    "frame_rate_hz": ("{:g} frames a second", -1),
}
"""For each figure: how to say it, and whether a larger (1) or a smaller (-1) one is easier to meet."""


@dataclass(frozen=True)
class Wishes:
    """The least that a chirp design must do.

    Attributes:
        board: A shipped board's name, a board file or a ``Board``.
        range_m: The farthest target.
        resolution_m: The widest range bin.
        speed_mps: Radial velocities within plus or minus this must be unambiguous.
        speed_resolution_mps: The widest Doppler bin. If None, a frame has up to 64 loops.
        frame_rate_hz: Frames a second. If None, it is 20, or fewer if the frames are long.
        mimo: "single" for one TX, or "tdm", "bpm" or "ddm". If None, it is the one with the most TX that fits.
    """

    board: str | Path | Board
    range_m: float
    resolution_m: float
    speed_mps: float
    speed_resolution_mps: float | None = None
    frame_rate_hz: float | None = None
    mimo: MimoName | None = None

    def __post_init__(self) -> None:
        for index, name in enumerate(FIGURES):
            if index < 3 or getattr(self, name) is not None:
                number(name, getattr(self, name), 1e-4, 1e5)
        choice("mimo", self.mimo, (*get_args(MimoName), None))
        if load_board(self.board).ideal:
            raise ConfigError("the paper's ideal radar has no limits to design within; name a real board")

    def describe(self, name: str) -> str:
        """One wish in words, such as "a range of 20 m"."""
        if name == "mimo":
            return "one TX" if self.mimo == "single" else str(self.mimo).upper()
        return FIGURES[name][0].format(getattr(self, name))

    @property
    def given(self) -> list[str]:
        """The names of the wishes that are not None."""
        return [name for name in (*FIGURES, "mimo") if getattr(self, name) is not None]

    def are_met_by(self, profile: Profile) -> bool:
        """Whether that profile measures all that is wished."""
        return (
            IF_SHARE * profile.max_range_m >= self.range_m
            and profile.range_resolution_m <= self.resolution_m
            and profile.max_velocity_mps >= self.speed_mps
            and profile.velocity_resolution_mps <= (self.speed_resolution_mps or float("inf"))
            and profile.frame_period_s * (self.frame_rate_hz or 0) <= 1 + 1e-9
        )
