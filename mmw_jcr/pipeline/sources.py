"""The table of the kinds of source, and the two calls that give a source's Results."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmw_jcr.adc import Radar, StoredRadar
from mmw_jcr.config import Role
from mmw_jcr.config.arguments import check_role, check_type
from mmw_jcr.device import Connection
from mmw_jcr.errors import ConfigError
from mmw_jcr.pipeline.kit_results import KitResults
from mmw_jcr.pipeline.parallel import NOT_A_FILE, ParallelPipeline, check_workers, stay_in_one_process
from mmw_jcr.pipeline.point_cloud import PointCloud
from mmw_jcr.pipeline.result import Result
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


def process(
    radar: Radar,
    settings: Settings | None = None,
    *,
    role: Role | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Detect and track in each frame of an open source, as its frames arrive.

    Example::

        with open_source("recording") as radar:
            for result in process(radar):
                print(result.time_s, result.tracks)

    Args:
        radar: An open source of frames: a live board, a file or the simulator.
        settings: How to detect and track; None for the defaults.
        role: "active" for the radar's own echoes, or "passive" for another radar's chirps; the source's own
            role if None.
        workers: How many processes detect in a file's frames, while this one reads and tracks. With 1 there
            are no others. With None there is up to one for each core, if the file is long enough to gain by
            them. The Results are the same. Live sources, links, frames with beacons and
            ``Settings.keep_arrays`` always use one process.
        scheduler: The address of a Dask scheduler, whose workers then detect. They need not see the file.

    Returns:
        An iterator with one Result for each frame. Any workers stop when it ends or is discarded.
    """
    if not all(hasattr(radar, name) for name in ("profiles", "__iter__")):
        check_type("radar", radar, Radar, remedy="open_source opens a file")
    check_workers(workers, scheduler)
    pipeline = ParallelPipeline(radar.profiles, radar.role if role is None else role, settings)
    if not isinstance(radar, StoredRadar):
        stay_in_one_process(NOT_A_FILE, workers, scheduler)
    elif workers != 1 or scheduler:
        return pipeline.run(radar, range(radar.frame_count), workers, scheduler)
    return map(pipeline, radar)
