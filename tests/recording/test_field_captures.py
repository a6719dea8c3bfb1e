"""Real boards' captures, opened with no options, against values computed independently."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from mmw_jcr.adc import pack, unpack
from mmw_jcr.config import Layout
from mmw_jcr.errors import DataError
from mmw_jcr.recording import open_source

CAPTURES = [
    "awr1642-sdk-chirp-blocks",
    "awr1642-studio-moving",
    "awr2243-studio-4lane",
    "iwr1443-studio-2lane-interleaved",
    "iwr1843-sdk-3tx",
    "iwr1843-sdk-pcap",
]


@pytest.fixture
def captures(shared):
    return shared / "field-data" / "captures"


def cubes(*arguments, **options):
    with open_source(*arguments, **options) as source:
        return np.array([unpack(frame.data, source.profile) for frame in source])


def expected_and_path(folder):
    expected = json.loads((folder / "expected.json").read_text())
    return expected, folder / expected["data_file"]


def test_every_capture_is_listed(captures):
    assert sorted(path.name for path in captures.iterdir()) == CAPTURES


@pytest.mark.parametrize("name", CAPTURES)
def test_samples_and_peaks(captures, name, caplog):
    expected, path = expected_and_path(captures / name)
    data, size = cubes(path), expected["dimensions"]
    chirps = size["loops_per_frame"] * size["chirps_per_loop"]
    assert data.shape == (size["frames"], chirps, size["rx"], size["samples_per_chirp"])
    frame = int(expected["first_samples_of"].split(",")[0].split()[1])
    assert data[frame, 0, 0, :4].tolist() == [complex(*pair) for pair in expected["first_samples_iq"]]
    for listed in expected["range_peaks"]:
        power = (abs(np.fft.fft(data[listed["frame"]] * np.hanning(data.shape[-1]))) ** 2).mean(axis=(0, 1))
        first = expected["first_bin"]
        assert first + power[first : int(0.9 * len(power))].argmax() == listed["peaks"][0]["bin"]
    assert not [record for record in caplog.records if ".layout." in record.name]


def test_pcap_samples_stated_by_its_source(captures):
    expected, path = expected_and_path(captures / "iwr1843-sdk-pcap")
    flat = cubes(path).reshape(-1)
    for index, pair in expected["stated_by_source"]["complex_samples_by_index"].items():
        assert flat[int(index)] == complex(*pair)


def test_pcap_of_replies_alone_is_refused(captures):
    with pytest.raises(DataError, match="no DCA1000 data packets"):
        open_source(captures / "iwr1843-sdk-pcap" / "command_replies.pcap")


def test_chirp_blocks_leave_a_still_scene_at_zero_doppler(captures, tmp_path):
    folder = captures / "awr1642-sdk-chirp-blocks"
    data = cubes(folder)
    doppler = (abs(np.fft.fft(data[0, ::2], axis=0)) ** 2).sum(axis=(1, 2))
    assert doppler[0] > 0.95 * doppler.sum()
    wrong = tmp_path / "single.cfg"
    wrong.write_text((folder / "radar.cfg").read_text().replace("-1 0 0 1 0", "-1 0 0 1 1"))
    assert np.array_equal(cubes(folder, wrong), data)


def test_stray_packet_header_marks_only_the_first_frame(captures):
    with open_source(captures / "iwr1843-sdk-3tx" / "adc_data.bin") as source:
        assert [frame.lost_bytes for frame in source] == [10] + [0] * 9
        first, second = (unpack(source.read(n).data, source.profile)[0, 0, :60] for n in (0, 1))
    assert abs(np.vdot(first, second)) > 0.95 * np.linalg.norm(first) * np.linalg.norm(second)


def test_studio_log_serves_as_the_configuration(captures):
    folder = captures / "awr2243-studio-4lane"
    assert np.array_equal(cubes(folder, folder / "adc_data_LogFile.txt"), cubes(folder))


def test_unsigned_npy_of_virtual_antennas(captures):
    folder = captures / "awr1642-studio-moving"
    assert np.array_equal(cubes(folder / "original.npy"), cubes(folder / "adc_data.bin"))


@pytest.mark.slow
@pytest.mark.parametrize("name", CAPTURES)
def test_any_other_layout_of_the_same_samples_is_found(captures, name, tmp_path):
    _, path = expected_and_path(captures / name)
    with open_source(path) as source:
        profile = source.profile
        cube = unpack(source.read(source.frame_count - 1).data, profile)
    # This scene is strongest at far range, so only its configuration can tell the I/Q order.
    orders = [profile.layout.q_first] if name == "awr1642-studio-moving" else [False, True]
    groupings = [{}, {"lanes": 4}, {"reordered": True}, {"junk_lanes": True}, {"offset_binary": True}]
    for grouping, interleaved, q_first in product(groupings, [False, True], orders):
        layout = Layout(q_first=q_first, interleaved=interleaved, **grouping)
        (tmp_path / "other.bin").write_bytes(pack(cube, replace(profile, layout=layout)))
        assert np.array_equal(cubes(tmp_path / "other.bin", path.with_name("radar.cfg")), [cube]), layout


@pytest.mark.parametrize("name", sorted(set(CAPTURES) - {"awr1642-studio-moving"}))
def test_a_mirrored_choice_is_kept_with_a_warning(captures, name, caplog):
    expected, path = expected_and_path(captures / name)
    wrong = "iq" if expected["layout"]["iq_order"] == "Q first" else "qi"
    right = cubes(path)
    assert np.array_equal(cubes(path, iq_order=wrong), right.imag + 1j * right.real)
    assert "looks mirrored" in caplog.text


def test_far_targets_are_not_taken_for_a_mirror(captures, caplog):
    caplog.set_level("INFO")
    open_source(captures / "awr1642-studio-moving")
    assert "mirrored" not in caplog.text  # its leakage shows the order, though its targets are far


def test_wrong_lanes_are_kept_with_a_warning(captures, caplog):
    source = open_source(captures / "iwr1443-studio-2lane-interleaved", lanes=4)
    assert source.profile.layout.lanes == 4
    assert "looks wrong" in caplog.text
