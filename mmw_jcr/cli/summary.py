"""Results as a person reads them at a terminal: a line for each frame, then the last frame's tables."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from mmw_jcr.cli.output import print_table, printable

Line = dict[str, Any]
"""A frame, a detection or a track, as its ``to_json`` gives it."""

_STILL_MPS = 0.1  # below this, the radar's own velocity and a track's heading are noise
_MOST_DETECTIONS = 40
_TRACK_COLUMNS = (
    "id",
    "moving",
    "x_m",
    "y_m",
    "z_m",
    "vx_mps",
    "vy_mps",
    "heading_deg",
    "length_m",
    "width_m",
)
_DETECTION_COLUMNS = (
    *("range_m", "velocity_mps", "azimuth_deg", "elevation_deg", "snr_db", "power_db"),
    *("x_m", "y_m", "z_m", "moving"),
)


def print_summary(lines: Iterable[Line]) -> None:
    """Print a line for each frame as it comes, and then the tracks and detections of the last one."""
    line = None
    for line in lines:
        print(f"frame {line['frame']:4d} {line['time_s']:9.3f} s  {', '.join(_describe(line))}")
        link = line.get("link", {})
        for _ in range(link.get("damaged_packets", 0)):
            print("a damaged packet was dropped")
        for message in link.get("messages", ()):
            print(f"message: {printable(message['text'])}")
        sys.stdout.flush()
    if line:
        _print_tables(line)


def _strength(detection: Line) -> tuple[float, float]:
    """Power, and SNR where there is none. SNR alone would favour a far echo over a strong one amid clutter."""
    power_db, snr_db = (
        -math.inf if value is None or math.isnan(value) else value
        for value in (detection["power_db"], detection["snr_db"])
    )
    return power_db, snr_db


def _describe(line: Line) -> list[str]:
    link, moving = line.get("link", {}), sum(track["moving"] for track in line["tracks"])
    parts = [f"{len(line['detections'])} detections", f"{len(line['tracks'])} tracks ({moving} moving)"]
    if line["board_tracks"]:
        parts.append(f"{len(line['board_tracks'])} board tracks")
    if (own := line["ego_velocity_mps"]) and math.hypot(*own) > _STILL_MPS:
        parts.append(f"own velocity ({own[0]:+z.1f}, {own[1]:+z.1f}) m/s")
    best = max(line["detections"], key=_strength, default=None)
    if best and link.get("range_observable") is False:
        angle = "" if best["azimuth_deg"] is None else f" at {best['azimuth_deg']:+.1f} deg"
        parts.append(f"sender{angle}, range not observable")
    elif best:
        speed = f"{best['velocity_mps']:+z.2f} m/s" if best["velocity_measured"] else "speed not measured"
        parts.append(f"strongest at {best['range_m']:.2f} m, {speed}")
    if symbol := line["symbol"]:
        parts.append(f"symbol {symbol['delay']}/{symbol['doppler']}")
    notes = {
        "damaged": not line["complete"],
        "interfered": line["interfered"],
        "searching": link.get("locked") is False,
    }
    return parts + [note for note, applies in notes.items() if applies]


def _print_tables(line: Line) -> None:
    for key, title, columns in (
        ("tracks", "Last frame's tracks", _TRACK_COLUMNS),
        ("board_tracks", "The board's own tracks", _TRACK_COLUMNS[:-2]),  # a board sends no size
    ):
        tracks = [one if _has_heading(one) else one | {"heading_deg": None} for one in line[key]]
        _print_rows(title, columns, sorted(tracks, key=lambda one: (not one["moving"], one["id"])))
    detections = sorted(
        (one if one["velocity_measured"] else one | {"velocity_mps": None} for one in line["detections"]),
        key=lambda one: (bool(one["moving"]), _strength(one)),
        reverse=True,
    )
    _print_rows("Last frame's detections", _DETECTION_COLUMNS, detections[:_MOST_DETECTIONS])
    if rest := detections[_MOST_DETECTIONS:]:
        print(f"... and {len(rest)} more; --jsonl gives them all")


def _has_heading(track: Line) -> bool:
    """A still object has none: its velocity is noise, or else the radar's own."""
    return track["moving"] and math.hypot(track["vx_mps"], track["vy_mps"]) > _STILL_MPS


def _print_rows(title: str, columns: Sequence[str], rows: Sequence[Line]) -> None:
    if rows:
        cells = [_column([row[key] for row in rows], key) for key in columns]
        print_table(columns, zip(*cells, strict=True), title=f"\n{title}")


def _column(values: Sequence[Any], name: str) -> list[Any]:
    """Figures with as many decimals as all of them fit in six characters, so that a table fits 100 columns."""
    figures = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    choices = (3, 2, 1) if name == "velocity_mps" else (2, 1)  # a stack measures millimetres a second
    decimals = next((n for n in choices if all(len(f"{value:z.{n}f}") <= 6 for value in figures)), 0)
    return [_cell(value, decimals) for value in values]


def _cell(value: Any, decimals: int) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:z.{decimals}f}" if isinstance(value, float) and math.isfinite(value) else value
