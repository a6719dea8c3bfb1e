"""Results as ROS 2 messages. ROS has x forward, y to the left and z up, so x' = y and y' = -x (REP 103)."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mmw_jcr.recording.writers.points import TI_FIELDS, measured_velocity, points_of

CLOUD, SCAN, TRACKS = "sensor_msgs/msg/PointCloud2", "radar_msgs/msg/RadarScan", "radar_msgs/msg/RadarTracks"

_FRAME_ID = "radar"
_FLOAT32, _STATIC, _DYNAMIC = 7, 1, 2
_VECTORS = "velocity", "acceleration", "size"

# The fields of radar_msgs 0.2.2, which rosbags does not ship. The tests check their type hashes.
_RADAR_MSGS = {
    "RadarReturn": [
        f"float32 {name}" for name in ("range", "azimuth", "elevation", "doppler_velocity", "amplitude")
    ],
    "RadarScan": ["std_msgs/Header header", "radar_msgs/RadarReturn[] returns"],
    "RadarTrack": [
        *("uint16 NO_CLASSIFICATION=0", f"uint16 STATIC={_STATIC}", f"uint16 DYNAMIC={_DYNAMIC}"),
        *("unique_identifier_msgs/UUID uuid", "geometry_msgs/Point position"),
        *(f"geometry_msgs/Vector3 {name}" for name in _VECTORS),
        "uint16 classification",
        *(f"float32[6] {name}_covariance" for name in ("position", *_VECTORS)),
    ],
    "RadarTracks": ["std_msgs/Header header", "radar_msgs/RadarTrack[] tracks"],
}


class RosMessages:
    """Builds the messages of each frame. It needs ``rosbags``.

    Attributes:
        store: The ``rosbags`` type store of ROS 2 Humble, with ``radar_msgs`` added.
    """

    def __init__(self) -> None:
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self.store: Any = get_typestore(Stores.ROS2_HUMBLE)
        for name, lines in _RADAR_MSGS.items():
            self.store.register(get_types_from_msg("\n".join(lines), f"radar_msgs/msg/{name}"))
        self._has_board_tracks = False

    def of(self, result: Mapping[str, Any], time_ns: int) -> Iterator[tuple[str, str, Any]]:
        """The (topic, type, message) of each message for one frame, given as by ``Result.to_json``."""
        stamp = self._new("builtin_interfaces/msg/Time", *divmod(time_ns, 10**9))
        header = self._new("std_msgs/msg/Header", stamp, _FRAME_ID)
        yield "/ti_mmwave/radar_scan_pcl", CLOUD, self._cloud(header, result)
        yield "/radar/scan", SCAN, self._new(SCAN, header, list(map(self._return, result["detections"])))
        yield "/radar/tracks", TRACKS, self._tracks(header, result.get("tracks", ()))
        self._has_board_tracks |= bool(result.get("board_tracks"))
        if self._has_board_tracks:
            yield "/radar/board_tracks", TRACKS, self._tracks(header, result["board_tracks"])

    def _new(self, kind: str, *values: Any) -> Any:
        return self.store.types[kind](*values)

    def _cloud(self, header: Any, result: Mapping[str, Any]) -> Any:
        points, step = points_of(result), 4 * len(TI_FIELDS)
        points[:, :2] = points[:, 1::-1] * (1, -1)
        fields = [
            self._new("sensor_msgs/msg/PointField", name, 4 * index, _FLOAT32, 1)
            for index, name in enumerate(TI_FIELDS)
        ]
        data = np.frombuffer(points.tobytes(), np.uint8)
        return self._new(CLOUD, header, 1, len(points), fields, False, step, len(data), data, True)

    def _return(self, detection: Mapping[str, Any]) -> Any:
        azimuth, elevation = (
            math.radians(detection.get(key) or 0) for key in ("azimuth_deg", "elevation_deg")
        )
        values = (
            detection["range_m"],
            -azimuth,
            elevation,
            measured_velocity(detection),
            detection.get("snr_db"),
        )
        with np.errstate(over="ignore"):
            return self._new("radar_msgs/msg/RadarReturn", *np.array(values, np.float32).tolist())

    def _tracks(self, header: Any, tracks: Iterable[Mapping[str, Any]]) -> Any:
        return self._new(TRACKS, header, list(map(self._track, tracks)))

    def _track(self, track: Mapping[str, Any]) -> Any:
        vector, number = "geometry_msgs/msg/Vector3", np.frombuffer(int(track["id"]).to_bytes(16), np.uint8)
        return self._new(
            "radar_msgs/msg/RadarTrack",
            self._new("unique_identifier_msgs/msg/UUID", number),
            self._new("geometry_msgs/msg/Point", track["y_m"], -track["x_m"], track["z_m"]),
            self._new(vector, track["vy_mps"], -track["vx_mps"], 0.0),
            self._new(vector, 0.0, 0.0, 0.0),
            self._new(vector, track["length_m"], track["width_m"], 0.0),
            _DYNAMIC if track["moving"] else _STATIC,
            *[np.zeros(6, np.float32)] * 4,  # by ROS's convention, a covariance of zeros is unknown
        )
