"""Short runs of the DD-QAM studies. The full ones are commands, listed in docs/results.md."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.link.information import information_samples
from mmw_jcr.sim import SimulatedRadar
from mmw_jcr.studies import published
from mmw_jcr.studies.common import rate_interval
from mmw_jcr.studies.setups import at_snr, paper_profile, random_scene

NARROW = ("--bandwidth", 160, "--workers", 1, "--json")


def table(shared, name):
    with (shared / "published" / name).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("role", ["active", "passive"])
def test_snr_is_all_tx_together_over_the_noise_in_one_sample(role):
    profile = paper_profile(160)
    scene = at_snr(random_scene(profile, role, np.random.default_rng(1)), profile, role, 3.0, 1)
    both, noise = (
        np.mean(np.abs(unpack(SimulatedRadar(profile, one, role=role).frame(1).data, profile)) ** 2)
        for one in (scene, scene.model_copy(update={"tx_power_dbm": -300}))
    )
    assert 10 * math.log10(both / noise - 1) == pytest.approx(3.0, abs=0.05)


def test_the_published_receiver_has_the_published_waterfall(cli):
    rows = cli(
        "study", "ser", "--receiver", "published", "--snr", -28, -26, -24, "--trials", 30, *NARROW
    ).json["rows"]
    assert [(row["snr_db"], row["trials"]) for row in rows] == [(-28, 30), (-26, 30), (-24, 30)]
    assert (rows[0]["ser"], rows[2]["ser"], rows[2]["hit_rate"]) == (1, 0, 1)
    assert rows[1]["ser_low"] < 0.47 < rows[1]["ser_high"]
    assert Path("results/ser.png").stat().st_size > 10_000
    assert len(Path("results/ser.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize(("receiver", "good", "bad"), [("matched", -36, -48), ("unaided", -32, -44)])
def test_our_receiver_works_where_that_one_hears_nothing(cli, receiver, good, bad):
    rows = cli("study", "ser", "--receiver", receiver, f"--snr={good},{bad}", "--trials", 20, *NARROW).json[
        "rows"
    ]
    assert (rows[0]["ser"], rows[0]["hit_rate"]) == (0, 1)
    assert rows[1]["ser"] > 0.5


def test_accuracy(cli):
    rows = cli("study", "accuracy", "--trials", 6, "--workers", 1, "--json").json["rows"]
    assert len(rows) == 8
    assert rows[0]["bound_rms"] == pytest.approx(0.005, abs=0.0003)
    for row in rows:
        assert row["hit_rate"] == 1
        assert row["bound_rms"] / 4 < row["rms"] < 5 * row["bound_rms"]


def test_tdm(cli):
    rows = cli(
        "study",
        "tdm",
        "--snr",
        -20,
        -12,
        "--prediction-error",
        0.7,
        "--trials",
        256,
        "--workers",
        1,
        "--json",
    ).json["rows"]
    ser = {tuple(list(row.values())[:5]): row["ser"] for row in rows}
    assert ser["dd-qam", "all", 1, 0, -20] == pytest.approx(0.178, abs=0.07)
    assert ser["dd-qam", "all", 1, 0, -12] == 0 < ser["frac", "all", None, 0, -12]
    assert ser["dd-qam", "all", 2, 0.7, -12] < 0.1 < 0.9 < ser["dd-qam", "all", 1, 0.7, -12]


def test_rate_against_known_limits(cli):
    rows = cli("study", "rate", "--snr", 40, "--trials", 4, "--workers", 1, "--json").json["rows"]
    bits = [16, 18, 20, 14, 2, 4, 6, 11, 13, 15, 9, 2, 4, 6]
    assert [row["bits_per_symbol"] for row in rows] == pytest.approx(bits, abs=0.02)
    qpsk = information_samples((1, 1), 4, [0.0], 3000, np.random.default_rng(1)).mean()
    assert qpsk == pytest.approx(2 * 0.486, abs=0.04)  # twice the binary-input channel's capacity at 0 dB


def test_tdm_rate_against_the_published_table(shared):
    theirs = [
        r
        for r in table(shared, "dd-qam-rate.csv")
        if (r["mimo"], r["dimensions"], r["qam_order"]) == ("tdm", "dd+qam", "4")
    ]
    levels = [float(row["symbol_snr_db"]) for row in theirs]
    ours = information_samples((512, 1), 4, levels, 500, np.random.default_rng(2)).mean(axis=0)
    assert ours == pytest.approx([float(row["bits_per_symbol"]) for row in theirs], abs=0.3)


@pytest.mark.slow
def test_tracking(cli):
    rows = cli("study", "tracking", "--manoeuvre", "cruise", "--frames", 104, "--workers", 1, "--json").json[
        "rows"
    ]
    assert [(row["role"], row["held"], row["symbol_errors"]) for row in rows] == [
        ("active", 1, None),
        ("passive", 1, 0),
    ]
    assert max(row[key] for row in rows for key in ("position_m", "vx_mps", "vy_mps")) < 0.01


def test_the_figures_that_plots_show_are_the_authors(shared):
    for row in table(shared, "dd-qam-ser.csv"):
        shown = published.SER[float(row["bandwidth_mhz"]), float(row["sampling_us"])].get(int(row["snr_db"]))
        if shown and row["qam_order"] == "4":
            worst = max(int(row[f"{part}_errors"]) for part in ("delay", "doppler", "qam"))
            assert shown == pytest.approx(worst / int(row["trials"]), rel=0.02)
    for row in table(shared, "dd-qam-rate.csv"):
        shown = published.RATE_BITS[row["mimo"], row["dimensions"], int(row["qam_order"])]
        if (level := int(row["symbol_snr_db"])) in published.RATE_SNR_DB:
            assert shown[published.RATE_SNR_DB.index(level)] == pytest.approx(
                float(row["bits_per_symbol"]), abs=0.07
            )


def test_interval():
    assert rate_interval(0, 3000) == pytest.approx((0, 1 - 0.025 ** (1 / 3000)))
    assert rate_interval(5, 10) == pytest.approx((0.1871, 0.8129), abs=1e-4)


@pytest.mark.parametrize(
    "flags", [("--qam", 8), ("--snr", 500), ("--snr", "nan"), ("--bandwidth", 10), ("--trials", 0)]
)
def test_bad_flags(cli, flags):
    assert cli("study", "ser", *flags).code == 2
