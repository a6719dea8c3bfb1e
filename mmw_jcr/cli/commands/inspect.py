"""`mmw-jcr inspect`: what a configuration can measure, and which hardware rules it breaks."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.options import BoardOption, ConfigArgument, JsonOption
from mmw_jcr.cli.output import print_json, print_table, printable

if TYPE_CHECKING:
    from mmw_jcr.config import Config, Problem, Profile

# Label, JSON key, and the factor to the label's unit.
_ROWS = (
    ("scheme", "scheme", None),
    ("TX", "tx", None),
    ("RX", "rx", None),
    ("chirps", "chirps", None),
    ("samples", "samples", None),
    ("sampling", "sampling", None),
    ("sample rate, Msps", "sample_rate_hz", 1e-6),
    ("slope, MHz/us", "slope_hz_per_s", 1e-12),
    ("centre frequency, GHz", "centre_frequency_hz", 1e-9),
    ("sampled bandwidth, MHz", "bandwidth_hz", 1e-6),
    ("range resolution, m", "range_resolution_m", 1),
    ("maximum range, m", "max_range_m", 1),
    ("velocity resolution, m/s", "velocity_resolution_mps", 1),
    ("maximum velocity, +-m/s", "max_velocity_mps", 1),
    ("azimuth resolution, deg", "azimuth_resolution_deg", 1),
    ("elevation resolution, deg", "elevation_resolution_deg", 1),
    ("frame period, ms", "frame_period_s", 1e3),
    ("frame size, bytes", "frame_bytes", None),
    ("data rate, MB/s", "data_rate_bytes_per_s", 1e-6),
)
_BURST_ROWS = (
    ("bursts", "bursts", None),
    ("burst period, us", "burst_period_s", 1e6),
    ("accumulation", "accumulation", None),
)


def inspect(
    config: ConfigArgument,
    board: BoardOption = None,
    as_json: JsonOption = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 2 if a hardware rule is broken.")
    ] = False,
) -> None:
    """Show a configuration's resolutions, limits and data rate, and the hardware rules that it breaks.

    CONFIG may also be a capture's folder.
    """
    from mmw_jcr.errors import ConfigError

    loaded = _load(config, board)
    profiles = loaded.profiles
    several = len(profiles) > 1
    figures = [_figures(profile) for profile in profiles]
    problems = [_finding(problem, None) for problem in loaded.problems]
    advice = []
    for index in range(len(profiles)):
        broken, unwise = loaded.findings(index)
        problems += [_finding(problem, index if several else None) for problem in broken]
        advice += [_finding(problem, index if several else None) for problem in unwise]
    if as_json:
        whole = {"board": profiles[0].board.name, "board_guessed": loaded.board_guessed}
        found = {"problems": problems, "advice": advice}
        print_json(whole | figures[0] | found | ({"subframes": figures} if several else {}))
    else:
        columns = ["", *(f"sub-frame {index}" if several else "" for index in range(len(profiles)))]
        shown = _ROWS + (_BURST_ROWS if profiles[0].board.is_low_power else ())
        rows = ([label, *(_shown(one[key], factor) for one in figures)] for label, key, factor in shown)
        print_table(columns, rows, title=f"{profiles[0].name} on {profiles[0].board.name}")
        print("\nBroken hardware rules:" if problems else "\nNo hardware rule is broken.")
        _print_findings(problems)
        if advice:
            print("\nAdvice:")
            _print_findings(advice)
    if strict and problems:
        raise ConfigError(f"{loaded.path} breaks a hardware rule: {problems[0]['message']}")


def _load(config: str, board: str | None) -> "Config":
    """A configuration by its name or its file, or the one that ``process`` would take for a folder's capture."""
    from mmw_jcr.config import load_config
    from mmw_jcr.config.documents import shipped

    folder = Path(config)
    is_known = (folder / "recording.json").is_file() or (shipped("profiles") / f"{config}.toml").is_file()
    if is_known or not config or not folder.is_dir():
        return load_config(config, board)
    from mmw_jcr.recording.readers.sidecars import find_config

    return find_config(min(folder.glob("*.bin"), default=folder / folder.absolute().name), board)


def _angular_resolution_deg(profile: "Profile", axis: int) -> float | None:
    """Wavelength over the virtual array's length, at boresight. Each element counts for half a wavelength."""
    board, mimo = profile.board, profile.mimo
    senders = mimo.tx if mimo.period > 1 else mimo.tx[:1]  # TX that always send alike are one antenna
    positions = [
        board.tx_positions[tx][axis] + board.rx_positions[rx][axis]
        for tx in senders or (0,)
        for rx in profile.rx
    ]
    span = max(positions) - min(positions)
    return math.degrees(1 / (span + 0.5)) if span else None


def _figures(profile: "Profile") -> dict[str, Any]:
    derived = {
        "scheme": profile.mimo.scheme,
        "tx": profile.mimo.tx,
        "azimuth_resolution_deg": _angular_resolution_deg(profile, 0),
        "elevation_resolution_deg": _angular_resolution_deg(profile, 1),
    }
    values = {
        key: derived[key] if key in derived else getattr(profile, key) for _, key, _ in _ROWS + _BURST_ROWS
    }
    return values | {"loops": profile.loops, "layout": profile.layout.model_dump()}


def _shown(value: Any, factor: float | None) -> Any:
    if value is None:
        return "none"
    if isinstance(value, tuple):
        return " ".join(map(str, value)) or "none"
    return value if factor is None else float(value * factor)


def _finding(problem: "Problem", subframe: int | None) -> dict[str, Any]:
    prefix = "" if subframe is None else f"sub-frame {subframe}: "
    return vars(problem) | {"subframe": subframe, "message": f"{prefix}{problem}"}


def _print_findings(findings: list[dict[str, Any]]) -> None:
    for finding in findings:
        print(printable(f"  {finding['rule']}: {finding['message']}"))


def register(app: typer.Typer) -> None:
    app.command()(inspect)
