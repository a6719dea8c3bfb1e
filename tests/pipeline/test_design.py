"""The chirp designer, against `inspect`, closed forms and the emulator."""

import math
import re

import numpy as np
import pytest

from mmw_jcr import (
    Body,
    ConfigError,
    DesignConflict,
    LiveRadar,
    Scene,
    Wishes,
    design,
    detect,
    load_profile,
    unpack,
)
from mmw_jcr.config import BOARDS
from mmw_jcr.device.firmware.table import Firmware

C = 299_792_458.0


def random_wishes(board, rng):
    def spread(low, high):
        return round(float(np.exp(rng.uniform(math.log(low), math.log(high)))), 3)

    optional = [value if rng.random() < 0.4 else None for value in (spread(0.1, 1), spread(2, 30))]
    mimo = rng.choice(["single", "tdm", "bpm", None, None])
    return Wishes(board, spread(2, 40), spread(0.06, 0.5), spread(0.5, 12), *optional, mimo)


@pytest.mark.parametrize("board", BOARDS)
def test_any_wishes_give_a_profile_that_inspect_accepts_or_wishes_that_do(cli, tmp_path, board):
    rng = np.random.default_rng(list(BOARDS).index(board))
    for wishes in (random_wishes(board, rng) for _ in range(3)):
        try:
            found = design(wishes)
        except DesignConflict as conflict:
            wishes = conflict.nearest
            found = design(wishes)
        (tmp_path / "design.toml").write_text(found.text, encoding="utf-8")
        shown = cli("inspect", "design.toml", "--json", "--strict").json
        assert load_profile(tmp_path / "design.toml") == found.profile
        assert not [one for one in shown["advice"] if not one["rule"].startswith("demo_")]
        assert shown["range_resolution_m"] <= wishes.resolution_m
        assert shown["max_velocity_mps"] >= wishes.speed_mps
        assert shown["velocity_resolution_mps"] <= (wishes.speed_resolution_mps or math.inf)
        assert shown["frame_period_s"] * (wishes.frame_rate_hz or 0) <= 1
        beat_hz = 2 * shown["slope_hz_per_s"] * wishes.range_m / C
        band_hz = shown["sample_rate_hz"] / (2 if shown["sampling"] == "real" else 1)
        assert beat_hz <= min(0.8 * band_hz, BOARDS[board].if_bandwidth_hz)


@pytest.mark.slow
@pytest.mark.parametrize(
    "board", [name for name in BOARDS if any(BOARDS[name].chip in one.image.chips for one in Firmware)]
)
def test_a_design_runs_on_the_emulator_and_sees_a_target_at_its_limits(emulator, board):
    wishes = Wishes(board, 6.0, 0.15, 3.0, speed_resolution_mps=0.4)
    found = design(wishes)
    firmware = next(one for one in Firmware if f"runs on {one.label}" in found.notes[-1])
    kit = emulator(board, firmware, Scene(targets=[Body.at(5.9, 0, -2.9)]))
    with LiveRadar(found.profile, kit.connection, frames=1) as radar:
        (frame,) = radar
        target = max(detect(unpack(frame.data, radar.profile), radar.profile), key=lambda one: one.power_db)
    assert (target.range_m, target.velocity_mps) == pytest.approx((5.9, -2.9), abs=0.15)


def test_the_command_writes_a_commented_profile_and_overwrites_nothing(cli, tmp_path):
    flags = ["design", "--board", "awr1843boost", "--range", 20, "--resolution", 0.05, "--speed", 8]
    done = cli(*flags, "-o", "mine.toml")
    text = (tmp_path / "mine.toml").read_text(encoding="utf-8")
    assert done.code == 0 and "It runs on the SDK 3 demo" in done.out
    assert re.search(r"slope_mhz_per_us = .*# 30\d\d MHz", text)  # c / (2 x 5 cm) is 2998 MHz
    assert cli(*flags).out == text
    assert [cli(*flags, "-o", name).code for name in ("mine.toml", "mine.cfg")] == [2, 2]


def test_a_conflict_names_its_wishes_and_the_nearest_that_fits():
    with pytest.raises(
        DesignConflict, match=r"resolution of 0\.01 m with.* resolution of 0\.03\d m"
    ) as caught:
        design(Wishes("awr1843boost", 10, 0.01, 3))
    assert caught.value.nearest.resolution_m > C / (2 * 4e9)
    with pytest.raises(DesignConflict, match=r"0\.05 m/s and 100 frames a second all at once"):
        design(Wishes("awr1642boost", 5, 0.5, 2, 0.05, 100, "single"))  # such a frame lasts 39 ms
    with pytest.raises(DesignConflict, match="cannot send DDM"):
        design(Wishes("awr1642boost", 10, 0.1, 3, mimo="ddm"))


@pytest.mark.parametrize(
    "change",
    [{"range_m": math.nan}, {"speed_mps": 0}, {"frame_rate_hz": -1}, {"mimo": "TDM"}, {"board": "paper"}],
)
def test_bad_wishes_are_refused(change):
    with pytest.raises(ConfigError):
        Wishes(**{"board": "awr1843boost", "range_m": 10, "resolution_m": 0.1, "speed_mps": 3} | change)
