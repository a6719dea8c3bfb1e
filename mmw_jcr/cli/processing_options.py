"""The flags that say how frames are processed, shared by `process`, `export` and the window."""

import logging
import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.flag_groups import flag_group
from mmw_jcr.cli.options import RoleName
from mmw_jcr.errors import ConfigError

if TYPE_CHECKING:
    from mmw_jcr.pipeline import ResultSource, Settings

log = logging.getLogger(__name__)

_FOR_POINT_CLOUDS = frozenset({"objects", "min_range", "max_range", "max_azimuth", "min_snr"})


class ObjectsName(StrEnum):
    people = "people"
    vehicles = "vehicles"
    points = "points"


class CfarName(StrEnum):
    ca = "ca"
    go = "go"
    so = "so"
    os = "os"


class WindowName(StrEnum):
    hann = "hann"
    hamming = "hamming"
    blackman = "blackman"
    blackmanharris = "blackmanharris"
    rectangular = "rectangular"


RoleOption = Annotated[
    RoleName | None,
    typer.Option("--role", help="Own echoes, or another radar's chirps; as recorded if absent."),
]
ProcessingOptions = dict[str, Any]
"""The flags' values, as plain as a worker needs them."""


def _processing_flags(
    cfar: Annotated[CfarName, typer.Option(help="How the noise round a cell is estimated.")] = CfarName.os,
    false_alarm_rate: Annotated[float, typer.Option(help="For each cell of the map.")] = 1e-6,
    window: Annotated[WindowName, typer.Option(help="On both axes of the map.")] = WindowName.hann,
    remove_clutter: Annotated[
        bool, typer.Option("--remove-clutter", help="Subtract whatever stands still.")
    ] = False,
    mitigate: Annotated[bool, typer.Option("--mitigate", help="Repair samples hit by other radars.")] = False,
    calibration: Annotated[
        Path | None, typer.Option(help="From `calibrate`; if absent, a calibration.json beside the samples.")
    ] = None,
    objects: Annotated[
        ObjectsName | None,
        typer.Option(help="Track moving people or vehicles, or each point alone; if absent, any object."),
    ] = None,
    min_range: Annotated[float | None, typer.Option(metavar="M", help="Drop nearer detections.")] = None,
    max_range: Annotated[float | None, typer.Option(metavar="M", help="Drop farther detections.")] = None,
    max_azimuth: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="Drop detections farther from boresight, on either side."),
    ] = None,
    min_snr: Annotated[float | None, typer.Option(metavar="DB", help="Drop detections of lower SNR.")] = None,
    dense: Annotated[
        bool, typer.Option("--dense", help="Report every cell over the CFAR threshold, not only the peaks.")
    ] = False,
    stack: Annotated[
        int, typer.Option(metavar="N", min=1, help="Make slow time from N frames, for frames of few loops.")
    ] = 1,
) -> ProcessingOptions:
    flags = dict(locals())
    _check_limits(min_range, max_range, max_azimuth, min_snr)
    return flags


def _check_limits(
    min_range_m: float | None,
    max_range_m: float | None,
    max_azimuth_deg: float | None,
    min_snr_db: float | None,
) -> None:
    """Refuse a bad limit by its flag's name, before any source is opened. NaN fails each comparison."""
    if min_range_m is not None and not 0 <= min_range_m < math.inf:
        raise ConfigError(f"--min-range takes a distance of 0 m or more, not {min_range_m:g}")
    if max_range_m is not None and not max_range_m > (min_range_m or 0):
        least = f"--min-range ({min_range_m:g} m)" if min_range_m else "0 m"
        raise ConfigError(f"--max-range takes a distance greater than {least}, not {max_range_m:g}")
    if max_azimuth_deg is not None and not 0 < max_azimuth_deg <= 180:
        raise ConfigError(
            f"--max-azimuth takes an angle above 0 and up to 180 degrees, not {max_azimuth_deg:g}"
        )
    if min_snr_db is not None and not math.isfinite(min_snr_db):
        raise ConfigError(f"--min-snr takes a number of dB, not {min_snr_db:g}")


with_processing_options = flag_group("processing", _processing_flags)


def processing_settings(flags: ProcessingOptions) -> "Settings":
    """The pipeline's settings for these flags."""
    from mmw_jcr.config.calibration import load_calibration
    from mmw_jcr.dsp import CfarSettings, SensorSettings
    from mmw_jcr.dsp.detection import DetectionLimits
    from mmw_jcr.pipeline import Settings

    calibration = load_calibration(flags["calibration"]) if flags["calibration"] else None
    limits = DetectionLimits(
        flags["min_range"] or 0.0,
        flags["max_range"] or math.inf,
        math.radians(flags["max_azimuth"] or 180.0),
        -math.inf if flags["min_snr"] is None else flags["min_snr"],
    )
    sensor = SensorSettings(
        CfarSettings(CfarName(flags["cfar"]).value, flags["false_alarm_rate"]),
        WindowName(flags["window"]).value,
        flags["remove_clutter"],
        calibration,
        limits=limits,
        dense=flags["dense"],
        stack=flags["stack"],
    )
    objects: Any = ObjectsName(flags["objects"]).value if flags["objects"] else None
    return Settings(sensor, mitigate=flags["mitigate"], objects=objects)


def results_of(
    source: str,
    options: dict[str, Any],
    flags: ProcessingOptions,
    role: str | None = None,
    command_port: str | None = None,
) -> "ResultSource":
    """``open_results`` for a command's flags, with a warning about those that do not apply to the source."""
    from mmw_jcr.pipeline import open_results

    chosen: Any = role and RoleName(role).value
    settings = processing_settings(flags)
    results = open_results(source, settings, role=chosen, command_port=command_port, **options)
    if not results.has_samples:
        warn_if_unused_by_point_cloud(flags)
    return results


def changed_flags(flags: ProcessingOptions) -> list[str]:
    """The names of the flags that differ from their defaults."""
    return [name for name, default in _processing_flags().items() if flags[name] != default]


def warn_if_unused_by_point_cloud(flags: ProcessingOptions) -> None:
    """Name the flags that were given but need raw samples."""
    if unused := [name for name in changed_flags(flags) if name not in _FOR_POINT_CLOUDS]:
        log.warning(
            "the board has made these detections already, so these processing flags do not apply: %s",
            ", ".join(f"--{name.replace('_', '-')}" for name in unused),
        )
