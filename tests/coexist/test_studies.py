import pytest


def study(cli, line):
    return cli("study", *line.split(), "--json", "--workers", 1).json["rows"]


@pytest.mark.parametrize("config", ["", "--config awr2944-ddm"])
def test_each_formula_agrees_with_its_simulation(cli, tmp_path, config, monkeypatch):
    monkeypatch.setattr("mmw_jcr.studies.interference._MOST_FRAMES", 2)
    monkeypatch.setattr("mmw_jcr.studies.interference._MOST_CELLS", 700)
    rows = study(cli, f"interference --trials 70000 {config}")
    for row in (row for row in rows if row["formula"] is not None):
        slack = (
            row["high"] - row["low"]
            if "low" in row
            else 0.01 * abs(row["formula"]) + 0.25 * ("sir" in row["quantity"])
        )
        if row["quantity"] == "symbol_errors_radar":
            assert 0 < row["simulated"] < row["formula"] + slack, row
        else:
            assert abs(row["simulated"] - row["formula"]) <= slack, row
    got = {(row["quantity"], row["setting"]): row["simulated"] for row in rows}
    assert [got["weak_target_found", name] for name in ("clean", "bursts", "repaired")] == [1, 0, 1]
    assert abs(got["floor_rise_db", "repaired"]) < 1 < 10 < got["floor_rise_db", "bursts"]
    assert (tmp_path / "results" / "interference.png").stat().st_size > 10_000


def test_radchat_clears_seventy_radars(cli):
    rows = study(cli, "radchat --radars 70 --window 64 --trials 20 --frames 6")
    assert [row["frame"] for row in rows] == list(range(7))
    assert rows[0]["low"] < 0.761 < rows[0]["high"] < rows[0]["low"] + 0.08
    assert 0 < rows[1]["interference_probability"] < 0.06
    assert rows[-1]["interference_probability"] == 0 < rows[-1]["high"]
    assert 0.02 <= rows[0]["mean_clear_s"] < rows[0]["max_clear_s"]


def test_repeated_options_make_a_case_each_and_the_seed_fixes_them(cli):
    line = "radchat --radars 30 --equipped 0 --equipped 0.5 --equipped 1 --trials 20 --frames 8"
    rows = study(cli, line)
    none, half, everyone = (row["interference_probability"] for row in rows if row["frame"] == 8)
    assert rows[0]["interference_probability"] == none > half > everyone == 0
    assert rows == study(cli, line) != study(cli, line + " --seed 1")


def test_agreement_over_dd_qam_takes_many_frames(cli):
    rows = study(cli, "radchat --dd-qam --radars 20 --window 16 --trials 5")
    assert rows[-1]["interference_probability"] == 0 < rows[1]["interference_probability"]
    assert rows[0]["max_clear_s"] == rows[-1]["time_s"] > 22 * 0.02


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("radchat --control-mhz 0.5", "widen the control channel"),
        ("radchat --control-mhz 0", "above 0"),
        ("radchat --control-mhz 60", "50 MHz"),
        ("radchat --slots-per-block 10", "1 to 9 slots"),
        ("radchat --radars-per-vehicle 10", "1 to 9 radars"),
        ("radchat --clock-error-us 5000", "clock error"),
        ("radchat --sense-us nan", "above 0"),
        ("radchat --dd-qam --control-mhz 5", "no control channel"),
        ("radchat --dd-qam --config awr1843-tdm", "BPM or DDM"),
        ("interference --link-mhz 0", "wider than 0"),
        ("interference --reach nan", "reach"),
    ],
)
def test_a_mistake_is_named(cli, line, named):
    outcome = cli("study", *line.split())
    assert outcome.code == 2
    assert named in outcome.err
