"""`process` on real boards' captures, with no flag but the configuration."""

import json

import pytest

CAPTURES = [
    "awr1642-sdk-chirp-blocks",
    "awr1642-studio-moving",
    "awr2243-studio-4lane",
    "iwr1443-studio-2lane-interleaved",
    "iwr1843-sdk-3tx",
    "iwr1843-sdk-pcap",
]


@pytest.mark.parametrize("name", CAPTURES)
def test_strongest_peak_and_moving_targets(cli, shared, name):
    folder = shared / "field-data" / "captures" / name
    expected = json.loads((folder / "expected.json").read_text())
    lines = cli("process", folder / expected["data_file"], "--config", folder / "radar.cfg", "--jsonl").jsonl
    assert len(lines) == expected["dimensions"]["frames"]
    bin_m = expected["range_bin_m"]
    for frame in expected["range_peaks"]:
        ranges = [found["range_m"] for found in lines[frame["frame"]]["detections"]]
        assert min(abs(range_m - frame["peaks"][0]["range_m"]) for range_m in ranges) <= bin_m
    for target in expected["moving_targets"]:
        bin_mps = target["velocity_m_s"] / target["doppler_bin"]
        assert any(
            abs(found["range_m"] - target["range_m"]) <= 2 * bin_m
            and abs(found["velocity_mps"] - target["velocity_m_s"]) <= 2 * bin_mps
            for found in lines[target["frame"]]["detections"]
        )
