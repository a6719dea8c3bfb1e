"""The scenes with bodies: their bytes, what they promise, and the truth file."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mmw_jcr
from mmw_jcr.sim import SimulatedRadar, load_scene

HASHES = {
    ("awr1843-room", "room", "active"): "1467b58f7272818cf714e790",
    ("awr1843-road", "road", "active"): "084bf9a3293baa029bec3f26",
    ("paper", "paper-cars", "passive"): "19d7a2f565654f95e82caa07",
    (
        "awr1642-bpm",
        Path(__file__).parent / "samples" / "scene-v2.toml",
        "active",
    ): "01807456286c9d4b7d4ea0cb",
}


@pytest.mark.parametrize(("profile", "scene", "role"), HASHES)
def test_pinned_bytes(profile, scene, role):
    frame = SimulatedRadar(mmw_jcr.load_profile(profile), load_scene(scene), role=role, seed=7).frame(47)
    assert hashlib.sha256(frame.data).hexdigest()[:24] == HASHES[profile, scene, role]


def test_the_room_s_people_stay_in_view_and_one_stops():
    radar = SimulatedRadar(mmw_jcr.load_profile("awr1843-room"))
    truths = [radar.truth(index) for index in range(0, 220, 4)]
    assert all(len(people) == 3 for people in truths)
    assert all(abs(one.azimuth_rad) < np.radians(45) and one.in_range for people in truths for one in people)
    assert np.sum([[not one.moving for one in people] for people in truths], axis=0).tolist() == [0, 11, 0]
    assert 0.02 < np.mean([one.shadow_db > 5 for people in truths for one in people]) < 0.15


def test_the_road_is_driven_beyond_the_tdm_limit():
    radar = SimulatedRadar(mmw_jcr.load_profile("awr1843-road"))
    assert radar.profile.max_velocity_mps == pytest.approx(9, abs=0.1) and radar.ego_velocity_mps(160) == (
        0,
        12,
    )
    assert [(one.vy_mps, one.in_range) for one in radar.truth(40)] == [(2, True), (-3.5, True), (-22, True)]


def test_a_message_decodes_between_car_bodies():
    quick = replace(mmw_jcr.load_profile("paper"), loops=8)
    transmitter = mmw_jcr.Transmitter(mmw_jcr.LinkPlan(quick))
    transmitter.send(b"Hi")
    with mmw_jcr.SimulatedLink(transmitter, load_scene("paper-cars"), role="passive", frames=64) as listener:
        assert next(text for result in mmw_jcr.process(listener) for text in result.link.messages) == b"Hi"


def test_the_truth_goes_to_a_new_file_outside_the_recording(cli):
    command = ("simulate", "--config", "awr1843-road", "--frames", 2)
    assert cli(*command, "-o", "run", "--truth", "truth.jsonl").code == 0
    text = Path("truth.jsonl").read_text()
    _, line = map(json.loads, text.splitlines())
    assert (line["format_version"], line["frame"], line["ego_velocity_mps"]) == (1, 1, [0, 12])
    assert [body["kind"] for body in line["bodies"]] == ["car"] * 3
    assert line["bodies"][0]["y_m"] == pytest.approx(20 + 2 * line["time_s"])

    for output, truth in (
        ("new", "truth.jsonl"),
        ("new", "new/truth.jsonl"),
        ("new", "no/such"),
        ("run", "other"),
    ):
        assert cli(*command, "-o", output, "--truth", truth).code == 2
    assert sorted(path.name for path in Path().iterdir()) == ["run", "truth.jsonl"]
    assert Path("truth.jsonl").read_text() == text
