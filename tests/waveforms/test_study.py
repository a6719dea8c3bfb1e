"""`study waveforms` and `study waveform-doppler`, on a small frame."""

import csv

import pytest

SMALL = ("--bandwidth-mhz", 50, "--pulses", 32, "--pulse-samples", 512, "--workers", 1)
NAMES = ["fmcw", "pc-fmcw", "pmcw", "ofdm", "ocdm", "otfs"]
SCENE = """
[[targets]]
position_m = [0.0, 13.1]
velocity_mps = [0.0, -20.0]
rcs_m2 = 5.0

[[targets]]
position_m = [0.0, {second}]
velocity_mps = [0.0, 60.0]
rcs_m2 = 500.0
"""


def study(cli, tmp_path, *flags, second=50.0, top=""):
    (tmp_path / "scene.toml").write_text(top + SCENE.format(second=second))
    return cli("study", "waveforms", *SMALL, "--scene", "scene.toml", "--trials", 1, *flags)


def test_each_waveform_gets_a_row_of_measurements(cli, tmp_path):
    rows = study(cli, tmp_path, "--json", "--trials", 6, "-o", "out").json["rows"]
    assert [row["waveform"] for row in rows] == NAMES
    for row in rows:
        assert row["range_resolution_m"] == pytest.approx(3.0, rel=0.05)
        assert row["velocity_resolution_mps"] == pytest.approx(5.94, rel=0.05)
        assert row["detection_rate"] == 1
        assert 0 < row["range_error_m"] < 1.5
        assert 0 < row["velocity_error_mps"] < 2.97
        assert row["bit_errors"] == 0 < row["bits"]
        assert row["bit_rate_bps"] == pytest.approx(row["bits"] / 6 / (32 * 10.24e-6))
        assert row["link_snr_db"] == pytest.approx(32 - 70.18 - 22.35 + 82.01, abs=0.05)
    with (tmp_path / "out" / "waveforms.csv").open(newline="") as file:
        assert [float(line["papr_db"]) for line in csv.DictReader(file)] == [row["papr_db"] for row in rows]
    assert (tmp_path / "out" / "waveforms.png").read_bytes().startswith(b"\x89PNG")


def test_targets_out_of_reach_are_announced_and_counted_as_missed(cli, tmp_path):
    outcome = study(cli, tmp_path, "--tx", 2, second=900.0)
    assert outcome.code == 0
    assert "too far for fmcw, pc-fmcw" in outcome.err
    assert "too fast for fmcw, pmcw, ocdm;" in outcome.err
    assert "Table 3" in outcome.out and "Table 4" in outcome.out
    (found,) = (line for line in outcome.out.splitlines() if line.startswith("share of targets found"))
    assert found.split()[-6:] == ["0.5"] * 6


def test_a_scene_lost_in_noise_has_no_errors_to_report_and_half_its_bits_wrong(cli, tmp_path):
    rows = study(cli, tmp_path, "--json", top="tx_power_dbm = -300\n").json["rows"]
    assert {(row["detection_rate"], row["range_error_m"]) for row in rows} == {(0, None)}
    assert rows[3]["bit_errors"] / rows[3]["bits"] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--scene", "nowhere"), "nowhere"),
        (("--scene", "empty.toml"), "in the radar's view"),
        (("--tx", 3), "1, 2 or 4"),
        (("--pulses", 50), "power of two"),
        (("--bandwidth-mhz", 0), "bandwidth"),
    ],
)
def test_mistakes_exit_with_2(cli, tmp_path, flags, cause):
    (tmp_path / "empty.toml").write_text("format_version = 1")
    outcome = cli("study", "waveforms", *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_doppler_study_follows_each_variant_over_speed(cli, tmp_path):
    rows = cli("study", "waveform-doppler", *SMALL, "--json").json["rows"]
    assert list(dict.fromkeys(row["waveform"] for row in rows)) == NAMES
    apas = [row for row in rows if row["code"] == "apas" and not row["doppler_correction"]]
    assert apas[5]["velocity_mps"] == pytest.approx(21.7, abs=0.05)
    assert [row["sidelobe_db"] for row in apas] == sorted({row["sidelobe_db"] for row in apas})
    assert (tmp_path / "results" / "waveform-doppler.png").exists()
