"""The lines of a ``.cfg`` that say how the firmware makes its point cloud, and which part of the room counts."""

import math
from dataclasses import dataclass

from mmw_jcr.config.formats.cfg_lines import Command
from mmw_jcr.config.load import Config


@dataclass(frozen=True)
class BoundaryBox:
    """The part of a room in which objects are tracked, and how the sensor is mounted in that room.

    The room's x points right, its y ahead, and its z up from the floor.

    Attributes:
        x_m: The box's least and greatest x.
        y_m: Its least and greatest y.
        z_m: Its least and greatest z.
        sensor_m: The sensor's (x, y, z) in the room.
        azimuth_tilt_rad: How far boresight is turned from the room's y towards its x.
        downward_tilt_rad: How far boresight points below the horizontal.
    """

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    z_m: tuple[float, float] = (-math.inf, math.inf)
    sensor_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    azimuth_tilt_rad: float = 0.0
    downward_tilt_rad: float = 0.0

    def to_room(self, x_m: float, y_m: float, z_m: float) -> tuple[float, float, float]:
        """The room's (x, y, z) of a point that is given in the sensor's axes."""
        down, azimuth = self.downward_tilt_rad, self.azimuth_tilt_rad
        ahead_m = y_m * math.cos(down) + z_m * math.sin(down)
        return (
            self.sensor_m[0] + x_m * math.cos(azimuth) + ahead_m * math.sin(azimuth),
            self.sensor_m[1] - x_m * math.sin(azimuth) + ahead_m * math.cos(azimuth),
            self.sensor_m[2] - y_m * math.sin(down) + z_m * math.cos(down),
        )

    def contains(self, x_m: float, y_m: float, z_m: float | None) -> bool:
        """Whether a point in the sensor's axes is in the box. With no ``z_m``, its height is not judged."""
        x, y, z = self.to_room(x_m, y_m, z_m or 0.0)
        height_fits = z_m is None or self.z_m[0] <= z <= self.z_m[1]
        return self.x_m[0] <= x <= self.x_m[1] and self.y_m[0] <= y <= self.y_m[1] and height_fits

    @property
    def reach_m(self) -> float:
        """The horizontal distance from the sensor to the box's farthest corner."""
        return max(math.dist((x, y), self.sensor_m[:2]) for x in self.x_m for y in self.y_m)

    def __str__(self) -> str:
        sides = zip("xyz", (self.x_m, self.y_m, self.z_m), strict=True)
        return ", ".join(f"{axis} {low:g} to {high:g} m" for axis, (low, high) in sides if high < math.inf)


def _commands(config: Config, name: str) -> list[Command]:
    lines = (line.split() for line in config.cfg_lines)
    return [Command(str(config.path), name, tuple(words[1:])) for words in lines if words[0] == name]


def _numbers(command: Command) -> list[float]:
    return [command.number(position) for position in range(len(command.words))]


def boundary_box(config: Config) -> BoundaryBox | None:
    """The box that the last ``boundaryBox`` and ``sensorPosition`` lines describe, or None if there is no box.

    Without ``sensorPosition`` the floor is unknown, so heights are not judged.
    """
    boxes, positions = _commands(config, "boundaryBox"), _commands(config, "sensorPosition")
    if not boxes:
        return None
    boxes[-1].expect("least x, greatest x, least y, greatest y, least z, greatest z", 4)
    edges = _numbers(boxes[-1])
    sides = list(zip(edges[::2], edges[1::2], strict=True))
    for axis, (low, high) in zip("xyz", sides, strict=False):
        if low >= high:
            raise boxes[-1].error(
                f"is empty, as its {axis} runs from {low:g} to {high:g}; put the least first"
            )
    if not positions:
        return BoundaryBox(sides[0], sides[1])
    positions[-1].expect("height, azimuth tilt, downward tilt", 5)  # the longer form begins with x and y
    x_m, y_m, z_m, azimuth_deg, downward_deg = [0.0, 0.0, *_numbers(positions[-1])][-5:]
    heights = sides[2] if sides[2:] else (-math.inf, math.inf)
    return BoundaryBox(
        sides[0], sides[1], heights, (x_m, y_m, z_m), math.radians(azimuth_deg), math.radians(downward_deg)
    )


def velocity_span_mps(config: Config, subframe: int) -> float:
    """The width of the interval into which the firmware folds the radial velocities of a sub-frame."""
    profile, extended = config.profiles[subframe], False
    for command in _commands(config, "extendedMaxVelocity"):
        *which, enabled = _numbers(command) or [0.0]
        if which in ([], [-1], [subframe]):
            extended = bool(enabled)
    return 2 * profile.max_velocity_mps * (2 if extended else 1)


def virtual_array(config: Config, subframe: int) -> list[tuple[float, float]]:
    """The (x, z) of each virtual antenna in wavelengths: from the ``antGeometry`` lines, else from the board."""
    columns, rows = _commands(config, "antGeometry0"), _commands(config, "antGeometry1")
    if columns and rows and len(columns[-1].words) == len(rows[-1].words) > 0:
        return [(x / 2, z / 2) for x, z in zip(_numbers(columns[-1]), _numbers(rows[-1]), strict=True)]
    profile = config.profiles[subframe]
    senders = [profile.board.tx_positions[tx] for tx in profile.mimo.tx]
    receivers = [profile.board.rx_positions[rx] for rx in profile.rx]
    return [(tx_x + rx_x, tx_z + rx_z) for tx_x, tx_z in senders for rx_x, rx_z in receivers]
