"""How often the detection of a capture's layout is right, and whether it warns when it is not.

Each trial simulates one scene and writes it twice: as its configuration says, and in another layout. Both files
are opened as a user opens them, and the cubes that come out are compared with those that went in.
"""

import logging
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.adc.codec import pack_counts
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Config, Mimo, Profile, load_board, load_profile
from mmw_jcr.config.formats.chip_setup import chirps_per_block
from mmw_jcr.config.formats.profile_toml import default_layout
from mmw_jcr.recording import open_source
from mmw_jcr.recording.readers.layout.excerpts import with_layout
from mmw_jcr.sim import Body, Scene, SimulatedRadar
from mmw_jcr.sim.scene import OtherRadar
from mmw_jcr.sim.scenery import FrontEnd
from mmw_jcr.studies.common import Row, StudyResult, batches
from mmw_jcr.studies.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SNRS_DB = (-20.0, -10.0, 0.0, 20.0, 40.0)
"""Of the strongest target, in one sample of one RX."""

# A shipped profile, and the board that runs it.
_RADARS = (
    ("awr1843-tdm", "awr1843boost"),
    ("awr1843-ddm", "awr1843boost"),
    ("awr1642-bpm", "awr1642boost"),
    ("iwr6843-tdm", "iwr6843isk"),
    ("awr2944-ddm", "awr2944evm"),
    ("awr1843-tdm", "awr2944evm"),
    ("awr1843-tdm", "awr2243boost"),
)
_STATED = frozenset({"q_first", "interleaved", "chirps_per_block"})  # as by a .cfg's adcbufCfg line
_COUNTS = ("right_overruled", "right_warned", "other_found", "other_missed_warned", "other_missed_silent")


def run(snrs_db: Sequence[float], trials: int, seed: int, workers: Workers) -> StudyResult:
    """The counts for each SNR, without and with another radar's bursts.

    Args:
        snrs_db: The strongest target's signal-to-noise ratios in one sample of one RX.
        trials: Scenes for each row. Each draws its own board, frame size, targets and wrong layout.
        seed: Fixes every draw.
        workers: Where the trials run.
    """
    points = [{"snr_db": snr, "interference": hit} for hit, snr in product((False, True), snrs_db)]
    parts = batches(trials, 10)
    done = workers.map(count_outcomes, [point | part | {"seed": seed} for point in points for part in parts])
    rows = []
    for index, point in enumerate(points):
        counts = sum(map(Counter, done[index * len(parts) :][: len(parts)]), Counter[str]())
        rows.append({**point, "trials": trials, **{name: counts[name] for name in _COUNTS}})
    return StudyResult(rows, partial(_draw, rows), (10.0, 4.5))


def count_outcomes(snr_db: float, interference: bool, seed: int, first: int, count: int) -> dict[str, int]:
    """How the trials from ``first`` on ended, counted under the names of the study's columns."""
    counts = Counter[str]()
    for trial in range(first, first + count):
        rng = np.random.default_rng([seed, trial, interference, round(10 * snr_db) % 2**16])
        profile = _draw_profile(rng)
        scene = _draw_scene(profile, snr_db, interference, rng)
        radar = SimulatedRadar(profile, scene, seed=int(rng.integers(2**31)), frames=int(rng.choice([1, 3])))
        cubes = [unpack(frame.data, profile) for frame in radar]
        right, warned = _opens(profile, cubes, "as configured")
        counts.update(right_overruled=not right, right_warned=warned)
        found, warned = _opens(profile, cubes, str(rng.choice(_faults(profile))))
        counts["other_found" if found else "other_missed_warned" if warned else "other_missed_silent"] += 1
    return {name: int(number) for name, number in counts.items()}


def _draw_profile(rng: np.random.Generator) -> Profile:
    name, board_name = _RADARS[rng.integers(len(_RADARS))]
    profile, board, samples = load_profile(name), load_board(board_name), int(rng.choice([64, 128, 256]))
    return replace(
        profile,
        board=board,
        mimo=profile.mimo if board == profile.board else Mimo.tdm(range(len(board.tx_positions))),
        sampling="complex" if board.max_complex_rate_hz else "real",
        samples=samples,
        loops=int(rng.choice([16, 32])),
        layout=default_layout(board),
        tx_backoff_db=(),
        beacon_period=0,
        link=None,
    )


def _draw_scene(profile: Profile, snr_db: float, interference: bool, rng: np.random.Generator) -> Scene:
    """One to six targets within 20 dB, in the nearer half of the range, where the I/Q order can be told."""
    board = profile.board
    noise_dbm = -174 + board.noise_figure_db + 10 * np.log10(profile.sample_rate_hz)
    echo_dbm = board.tx_power_dbm + 2 * board.antenna_gain_dbi  # of 1 m^2 at 1 m, by the radar equation
    echo_dbm += 10 * np.log10(profile.wavelength_m**2 / (4 * np.pi) ** 3)
    bodies = []
    for index in range(rng.integers(1, 7)):
        range_m = rng.uniform(0.08, 0.45) * profile.max_range_m
        level_db = snr_db - (rng.uniform(0, 20) if index else 0)
        speed_mps = rng.uniform(-1, 1) * profile.max_velocity_mps * (rng.random() < 0.7)
        rcs_m2 = 10 ** ((level_db + noise_dbm - echo_dbm) / 10) * range_m**4
        bodies.append(Body.at(range_m, rng.uniform(-50, 50), float(np.clip(speed_mps, -8, 8)), rcs_m2=rcs_m2))
    others = []
    if interference:
        other = OtherRadar(
            slope_mhz_per_us=profile.slope_hz_per_s / 1e12 * rng.choice([-1, 0.3, 0.6, 1.5, 3]),
            start_ghz=profile.start_frequency_hz / 1e9 + rng.uniform(-0.1, 0.2),
            idle_us=rng.uniform(3, 30),
            chirps=10**4,
            period_ms=1e3,
            delay_us=rng.uniform(0, 50),
        )
        azimuth_deg = rng.uniform(-50, 50)
        place = 10 ** rng.uniform(0.7, 2.3), azimuth_deg
        others.append(Body.at(*place, rcs_m2=1e-9, facing_deg=180 + azimuth_deg, interferer=other))
    flaws = FrontEnd(gain_error_db=1.0, phase_error_deg=10.0) if rng.random() < 0.5 else FrontEnd()
    return Scene(format_version=2, targets=tuple(bodies), vehicles=tuple(others), front_end=flaws)


def _faults(profile: Profile) -> list[str]:
    """The ways in which a file of this profile can differ from its configuration."""
    faults = ["reordered", "interleaved"] + ["q_first", "lanes"] * profile.is_complex
    return (
        faults if profile.layout.interleaved else [*faults, "junk_lanes", "chirps_per_block", "sorted by TX"]
    )


def _file_bytes(profile: Profile, cube: Cube, fault: str) -> bytes:
    layout = profile.layout
    if fault == "sorted by TX":
        by_loop = cube.reshape(profile.loops, -1, profile.samples)
        cube = np.ascontiguousarray(by_loop.swapaxes(0, 1)).reshape(cube.shape)
    elif fault != "as configured":
        values = {"lanes": 6 - layout.lanes, "chirps_per_block": chirps_per_block(profile, 0)}
        profile = with_layout(profile, **{fault: values.get(fault, not getattr(layout, fault))})
    return pack_counts(cube.view(np.float32).astype(np.int16), profile)


class _Warnings(logging.Handler):
    """Notes whether anything was warned of."""

    seen = False

    def emit(self, record: logging.LogRecord) -> None:
        self.seen |= record.levelno >= logging.WARNING


def _opens(profile: Profile, cubes: list[Cube], fault: str) -> tuple[bool, bool]:
    """Whether a file with that fault gives the cubes back, and whether opening it warns."""
    log, warnings = logging.getLogger("mmw_jcr.recording"), _Warnings()
    log.addHandler(warnings)
    propagate, log.propagate = log.propagate, False
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "adc_data.bin")
            path.write_bytes(b"".join(_file_bytes(profile, cube, fault) for cube in cubes))
            with open_source(path, Config(path, (profile,), stated=_STATED)) as source:
                read = [unpack(frame.data, source.profile) for frame in source]
        return np.array_equal(read, cubes), warnings.seen
    finally:
        log.removeHandler(warnings)
        log.propagate = propagate


def _draw(rows: list[Row], figure: "Figure") -> None:
    labels = {
        "other_found": "another layout: found",
        "other_missed_warned": "another layout: missed, with a warning",
        "other_missed_silent": "another layout: missed in silence",
        "right_warned": "right configuration: warned of",
        "right_overruled": "right configuration: overruled",
    }
    panels: Any = figure.subplots(1, 2, sharey=True)
    for axes, hit in zip(panels, (False, True), strict=True):
        own = [row for row in rows if row["interference"] == hit]
        for (name, label), marker in zip(labels.items(), "osx^+", strict=True):
            shares = [100 * row[name] / row["trials"] for row in own]
            axes.plot([row["snr_db"] for row in own], shares, marker=marker, label=label)
        axes.set(
            title="With another radar's bursts" if hit else "No interference", xlabel="SNR in one sample (dB)"
        )
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Share of the files (%)")
    panels[0].legend()
