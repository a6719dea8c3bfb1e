"""Detections and tracks for ROS 2, through ``rosbags``: one MCAP file, or a bag's folder."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Final

from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording.writers.base import DetectionWriter
from mmw_jcr.recording.writers.ros_messages import CLOUD, RosMessages

_BAG_VERSION: Final = 8  # the oldest that rosbags writes


def require_rosbags() -> None:
    """Raise ConfigError unless the ``ros`` extra is installed."""
    try:
        import rosbags.rosbag2  # noqa: F401
    except ImportError:
        raise ConfigError(
            "ROS 2 bags and MCAP files need the ros extra; install it with `pip install rosbags`"
        ) from None


def check_bag_folder(folder: Path) -> None:
    """Raise a JcrError unless a new bag can be written there."""
    require_rosbags()
    if os.path.lexists(folder):
        raise DataError(f"{folder} exists, and a bag never replaces anything; name a new folder")
    if not folder.parent.is_dir():
        raise DataError(f"the folder {folder.parent} does not exist")


def export_bag(results: Iterable[Mapping[str, Any]], folder: str | Path) -> int:
    """Write a ROS 2 bag with SQLite storage, and return the number of points in it.

    Args:
        results: Each frame's result, as ``Result.to_json`` gives it.
        folder: A new folder, which gets its name only once the bag is whole.
    """
    check_bag_folder(folder := Path(folder))
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as scratch:
        count = _write_bag(results, Path(scratch, folder.name), "SQLITE3")
        Path(scratch, folder.name).rename(folder)
    return count


def _write_mcap(results: Iterable[Mapping[str, Any]], path: Path) -> int:
    require_rosbags()
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as scratch:
        count = _write_bag(results, Path(scratch, path.name.lstrip(".").partition(".")[0] or "bag"), "MCAP")
        next(Path(scratch).glob("*/*.mcap")).replace(path)
    return count


def _write_bag(results: Iterable[Mapping[str, Any]], folder: Path, storage: str) -> int:
    from rosbags.rosbag2 import StoragePlugin, Writer

    messages, count = RosMessages(), 0
    connections: dict[str, Any] = {}
    with Writer(folder, version=_BAG_VERSION, storage_plugin=StoragePlugin[storage]) as bag:
        for result in results:
            time_ns = max(round(result.get("time_s", 0.0) * 1e9), 0)
            for topic, kind, message in messages.of(result, time_ns):
                if topic not in connections:
                    connections[topic] = bag.add_connection(topic, kind, typestore=messages.store)
                bag.write(connections[topic], time_ns, messages.store.serialize_cdr(message, kind))
                count += message.width if kind == CLOUD else 0
    return count


MCAP = DetectionWriter(".mcap", _write_mcap, require_rosbags)
