"""The table of the kinds of source, and the one call that opens any of them."""

import inspect
from pathlib import Path
from typing import Any

from mmw_jcr.adc import Radar
from mmw_jcr.config import Role
from mmw_jcr.config.arguments import check_role, check_type
from mmw_jcr.device import Connection
from mmw_jcr.errors import ConfigError
from mmw_jcr.pipeline.kit_results import KitResults
from mmw_jcr.pipeline.point_cloud import PointCloud
from mmw_jcr.pipeline.result_source import FileResults, RadarResults, ResultSource
from mmw_jcr.pipeline.roles import Settings
from mmw_jcr.recording import open_source

SOURCE_KINDS: list[type[ResultSource]] = [KitResults, RadarResults, PointCloud, FileResults]
"""The first kind that accepts a source opens it. ``FileResults`` takes any path, so it comes last."""


def source_kind(source: str | Path | Radar | Connection) -> type[ResultSource]:
    """The class that would open ``source``, whose ``has_samples`` can be read without opening anything."""
    for kind in SOURCE_KINDS:
        if kind.accepts(source):
            return kind
    raise ConfigError(f"a source is a path, the name of a serial port or a Radar, not {source!r}")


def open_results(
    source: str | Path | Radar | Connection,
    settings: Settings | None = None,
    *,
    role: Role | None = None,
    command_port: str | None = None,
    **options: Any,
) -> ResultSource:
    """Detections and tracks from any source, one Result a frame.

    Example::

        with open_results("adc_data.bin", config="radar.cfg") as results:
            for result in results:
                print(result.time_s, result.tracks)

    Args:
        source: A recording, another tool's capture, a dump of a board's point cloud, a folder of such dumps,
            a board's data port (a name or a pyserial URL), a Radar that is not yet open, or the
            Connection of a live kit, which needs ``config``.
        settings: How to detect and track; None for the defaults.
        role: "active" or "passive"; the source's own if None. A point cloud is always active.
        command_port: The serial port through which the board is started, if ``source`` is its data port.
        **options: The arguments of ``open_source``, such as ``config`` and ``board``. A point cloud uses
            only those two.

    Returns:
        The source, which a ``with`` block opens. Its ``has_samples``, ``live``, ``frame_count`` and
        ``profiles`` say what it can do, and can be read before that.
    """
    check_type("settings", settings, Settings, None)
    check_type("command_port", command_port, str, None)
    if role is not None:
        check_role(role)
    known = list(inspect.signature(open_source).parameters)[1:]
    if unknown := sorted(options.keys() - set(known)):
        raise ConfigError(f"there is no option {unknown[0]!r}; the options are {', '.join(known)}")
    kind = source_kind(source)
    if command_port and not kind.takes_command_port:
        raise ConfigError(
            "--command-port starts a board whose data port is the source; for raw samples use capture"
        )
    results = kind.create(source, role, command_port, **options)
    try:
        results.configure(settings or Settings())
    except BaseException:
        results.close()
        raise
    return results
