"""The flags that say how frames are processed, shared by `process` and the window."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.options import RoleName

if TYPE_CHECKING:
    from mmw_jcr.pipeline import Settings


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
CfarOption = Annotated[CfarName, typer.Option("--cfar", help="How the noise round a cell is estimated.")]
FalseAlarmOption = Annotated[float, typer.Option("--false-alarm-rate", help="For each cell of the map.")]
WindowOption = Annotated[WindowName, typer.Option("--window", help="On both axes of the map.")]
ClutterOption = Annotated[bool, typer.Option("--remove-clutter", help="Subtract whatever stands still.")]
MitigateOption = Annotated[bool, typer.Option("--mitigate", help="Repair samples hit by other radars.")]
CalibrationOption = Annotated[
    Path | None,
    typer.Option("--calibration", help="From `calibrate`; if absent, a calibration.json beside the samples."),
]


def processing_settings(
    source: str | Path | None = None,
    *,
    cfar: str = "os",
    false_alarm_rate: float = 1e-6,
    window: str = "hann",
    remove_clutter: bool = False,
    mitigate: bool = False,
    calibration: str | Path | None = None,
) -> "Settings":
    """The pipeline's settings for these flags. ``source`` is where a calibration file is looked for."""
    from mmw_jcr.config.calibration import calibration_beside, load_calibration
    from mmw_jcr.dsp import CfarSettings, SensorSettings
    from mmw_jcr.pipeline import Settings

    found = None if calibration or source is None else calibration_beside(source)
    sensor = SensorSettings(
        CfarSettings(CfarName(cfar).value, false_alarm_rate),
        WindowName(window).value,
        remove_clutter,
        load_calibration(calibration) if calibration else found,
    )
    return Settings(sensor, mitigate=mitigate)
