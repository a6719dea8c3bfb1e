"""What the pipeline makes of one frame."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pydantic_core

from mmw_jcr.arrays import Cube
from mmw_jcr.config import Symbol
from mmw_jcr.dsp import Detection, RangeDopplerMap
from mmw_jcr.link import Reception
from mmw_jcr.pipeline.board_maps import BoardMaps
from mmw_jcr.tracking import Track


@dataclass(frozen=True)
class Result:
    """The detections, tracks and data of one frame.

    Positions are in the radar's axes, in metres: x is to the right, y along boresight and z up. A radial
    velocity is positive when the target recedes, and an azimuth is positive to the right.

    Attributes:
        frame: The frame's number in its source. A gap means that frames were lost.
        time_s: When the frame started, in seconds from the start of frame 0.
        complete: False if some of its samples were lost and replaced by zeros.
        detections: The echoes of this frame alone. Each has ``range_m``, ``velocity_mps``, ``azimuth_rad``,
            ``elevation_rad`` (an angle is None if the array cannot measure it), ``snr_db``, and ``x_m``,
            ``y_m`` and ``z_m``. A listener's first detection is the sender, and the others are multipath.
        tracks: The objects followed over several frames, so the first frames have none. Each has a lasting
            ``id``, ``x_m``, ``y_m``, ``vx_mps``, ``vy_mps`` and ``moving``.
        symbol: The symbol that the active role sent or the passive role decided; None without data.
        link: What a listener read, as a Reception, with any finished messages in ``link.messages``. It is None
            in the active role, and on a profile with no link.
        interfered: Whether another radar's chirps hit the samples.
        subframe: Which of the source's profiles made the frame, from 0.
        cube: The ADC samples with axes (chirp, rx, sample), after any repair of interference. They are in
            counts, or at the scale of the cube that was given. None unless ``Settings.keep_arrays`` is set.
        map: The range-Doppler map in which the detections were found. Its ``power`` is linear, with axes
            (Doppler, range) and zero Doppler in row 0. None unless ``Settings.keep_arrays`` is set.
        ego_velocity_mps: The radar's own velocity (vx, vy), or None if too few still echoes show it.
        board_tracks: The tracks of a board's own firmware, if the source is its point cloud.
        board_maps: The range profile and heat maps of a board's own stream. None unless the packet holds some
            and ``Settings.keep_arrays`` is set.
    """

    frame: int
    time_s: float
    complete: bool
    detections: list[Detection]
    tracks: list[Track]
    symbol: Symbol | None = None
    link: Reception | None = None
    interfered: bool = False
    subframe: int = 0
    cube: Cube | None = field(default=None, repr=False, compare=False)
    map: RangeDopplerMap | None = field(default=None, repr=False, compare=False)
    ego_velocity_mps: tuple[float, float] | None = None
    board_tracks: list[Track] = field(default_factory=list)
    board_maps: BoardMaps | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """One line of ``mmw-jcr process --jsonl`` as a dict, with angles in degrees and without the arrays."""
        document: dict[str, Any] = {
            "frame": self.frame,
            "time_s": round(self.time_s, 9),
            "complete": self.complete,
            "detections": [detection.to_json() for detection in self.detections],
            "tracks": [track.to_json() for track in self.tracks],
            "symbol": self.symbol and self.symbol.to_json(digits=6),
            "interfered": self.interfered,
            "subframe": self.subframe,
            "ego_velocity_mps": self.ego_velocity_mps and [round(v, 4) for v in self.ego_velocity_mps],
            "board_tracks": [track.to_json() for track in self.board_tracks],
        }
        if link := self.link:
            document["link"] = {
                "locked": link.locked,
                "kind": link.kind,
                "margin_db": link.margin_db and round(link.margin_db, 2),
                "packets": len(link.packets),
                "damaged_packets": sum(packet.damaged for packet in link.packets),
                "messages": messages_to_json(link.messages),
                "range_observable": link.range_observable,
                "clock_ppm": link.clock_ppm and round(link.clock_ppm, 3),
            }
        return document


def json_line(document: dict[str, Any]) -> str:
    """A document such as ``Result.to_json`` gives, as one line of ASCII, with null for NaN and infinity.

    The spacing is that of ``json.dumps``, which takes three times as long.
    """
    # With an indent of 0, each item has a line of its own. A line break within a string is escaped.
    lines = pydantic_core.to_json(
        document, indent=0, inf_nan_mode="null", fallback=lambda value: value.tolist()
    )
    line = lines.replace(b",\n", b", ").replace(b"\n", b"").decode()
    return line if line.isascii() else json.dumps(json.loads(line))


def messages_to_json(messages: Iterable[bytes]) -> list[dict[str, str]]:
    """Each message as text, with undecodable bytes replaced, and exactly as hexadecimal digits."""
    return [{"text": message.decode(errors="replace"), "hex": message.hex()} for message in messages]
