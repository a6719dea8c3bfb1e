"""The flags that say how frames are processed, shared by `process`, `export` and the window."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.flag_groups import flag_group
from mmw_jcr.cli.options import RoleName

if TYPE_CHECKING:
    from mmw_jcr.pipeline import Settings

log = logging.getLogger(__name__)

_POINT_CLOUD = "the demo has made these detections already; the processing flags do not apply"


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
) -> ProcessingOptions:
    return dict(locals())


with_processing_options = flag_group("processing", _processing_flags)


def processing_settings(flags: ProcessingOptions, source: str | None = None) -> "Settings":
    """The pipeline's settings for these flags. ``source`` is where a calibration file is looked for."""
    from mmw_jcr.config.calibration import calibration_beside, load_calibration
    from mmw_jcr.dsp import CfarSettings, SensorSettings
    from mmw_jcr.pipeline import Settings

    given = flags["calibration"]
    calibration = load_calibration(given) if given else calibration_beside(source) if source else None
    sensor = SensorSettings(
        CfarSettings(CfarName(flags["cfar"]).value, flags["false_alarm_rate"]),
        WindowName(flags["window"]).value,
        flags["remove_clutter"],
        calibration,
    )
    return Settings(sensor, mitigate=flags["mitigate"])


def warn_if_given(flags: ProcessingOptions, why: str = _POINT_CLOUD) -> None:
    """Say why the flags have no effect, if one differs from its default."""
    if flags != _processing_flags():
        log.warning("%s", why)
