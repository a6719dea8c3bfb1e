"""`mmw-jcr inspect`: what a configuration can measure, and which hardware rules it breaks."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.options import BoardOption, ConfigArgument, JsonOption
from mmw_jcr.cli.output import print_json, print_table, printable

if TYPE_CHECKING:
    from mmw_jcr.config import Problem, Profile

# Label, JSON key, and the factor to the label's unit.
_ROWS = (
    ("scheme", "scheme", None),
    ("TX", "tx", None),
    ("RX", "rx", None),
    ("chirps", "chirps", None),
    ("samples", "samples", None),
    ("sampling", "sampling", None),
    ("centre frequency, GHz", "centre_frequency_hz", 1e-9),
    ("sampled bandwidth, MHz", "bandwidth_hz", 1e-6),
    ("range resolution, m", "range_resolution_m", 1),
    ("maximum range, m", "max_range_m", 1),
    ("velocity resolution, m/s", "velocity_resolution_mps", 1),
    ("maximum velocity, +-m/s", "max_velocity_mps", 1),
    ("frame period, ms", "frame_period_s", 1e3),
    ("frame size, bytes", "frame_bytes", None),
    ("data rate, MB/s", "data_rate_bytes_per_s", 1e-6),
)


def inspect(
    config: ConfigArgument,
    board: BoardOption = None,
    as_json: JsonOption = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 2 if a hardware rule is broken.")
    ] = False,
) -> None:
    """Show a configuration's resolutions, limits and data rate, and the hardware rules that it breaks."""
    from mmw_jcr.config import load_config
    from mmw_jcr.errors import ConfigError

    loaded = load_config(config, board)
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
        rows = ([label, *(_shown(one[key], factor) for one in figures)] for label, key, factor in _ROWS)
        print_table(columns, rows, title=f"{profiles[0].name} on {profiles[0].board.name}")
        print("\nBroken hardware rules:" if problems else "\nNo hardware rule is broken.")
        _print_findings(problems)
        if advice:
            print("\nAdvice:")
            _print_findings(advice)
    if strict and problems:
        raise ConfigError(f"{loaded.path} breaks a hardware rule: {problems[0]['message']}")


def _figures(profile: "Profile") -> dict[str, Any]:
    values = {key: getattr(profile.mimo if key in ("scheme", "tx") else profile, key) for _, key, _ in _ROWS}
    return values | {"loops": profile.loops, "layout": profile.layout.model_dump()}


def _shown(value: Any, factor: float | None) -> Any:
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
