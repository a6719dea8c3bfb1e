"""`mmw-jcr calibrate`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from mmw_jcr.cli.options import JsonOption
from mmw_jcr.cli.output import print_json, print_table
from mmw_jcr.cli.source_options import SourceArgument, SourceOptions, with_source_options
from mmw_jcr.errors import ConfigError


@with_source_options
def calibrate(
    source: SourceArgument,
    options: SourceOptions,
    range_m: Annotated[float, typer.Option("--range", "--range-m", help="Of the reflector, in metres.")],
    azimuth_deg: Annotated[float, typer.Option("--azimuth", min=-60, max=60, help="Of the reflector.")] = 0.0,
    output: Annotated[Path, typer.Option("-o", "--output", help="For `process --calibration`.")] = Path(
        "calibration.json"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier calibration.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Measure range bias, channel gains and phases, and the DDM sign from a capture of a reflector."""
    from mmw_jcr.adc import unpack
    from mmw_jcr.config.calibration import load_calibration
    from mmw_jcr.dsp.calibrate import calibrate as measure
    from mmw_jcr.recording import open_source
    from mmw_jcr.recording.writers.output import protect, replacing

    protect(output, [source])
    if output.exists():
        if not force:
            raise ConfigError(f"{output} exists; name another file with -o, or add --force")
        load_calibration(output)  # so that nothing but a calibration is ever replaced
    with open_source(source, **options) as radar:
        profile = radar.profile
        plain = (f for f in radar if f.complete and not (f.subframe or f.sent or profile.is_beacon(f.index)))
        cubes = (unpack(frame.data, profile) for frame in plain)
        result = measure(profile, cubes, range_m, azimuth_rad=math.radians(azimuth_deg))
    with replacing(output) as partial:
        partial.write_text(result.model_dump_json(indent=2) + "\n", encoding="utf-8")
    if as_json:
        return print_json(result.model_dump())
    print(f"range bias {result.range_bias_m:+.3f} m, DDM sign {result.ddm_sign:+d}")
    print_table(
        ("TX", "RX", "gain dB", "phase deg"), (channel.model_dump().values() for channel in result.channels)
    )
    print(f"Use it with: mmw-jcr process SOURCE --calibration {output}")


def register(app: typer.Typer) -> None:
    app.command()(calibrate)
