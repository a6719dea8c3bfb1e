import math
from dataclasses import replace

import pytest

from mmw_jcr.config import Mimo, load_profile
from mmw_jcr.dsp import DetectionLimits, SensorSettings
from mmw_jcr.errors import ConfigError
from mmw_jcr.pipeline import Pipeline, Settings, process
from mmw_jcr.sim import Body, Scene, SimulatedRadar, load_scene

MIRRORED = Scene(  # always at the same range and radial speed, so only the angle parts them
    targets=[
        Body(name="a", position_m=(-4, 10), velocity_mps=(2, 1)),
        Body(name="b", position_m=(4, 10), velocity_mps=(-2, 1), rcs_m2=2),
    ]
)


@pytest.mark.parametrize("name", ["awr1843-tdm", "awr2944-ddm"])
@pytest.mark.parametrize("scene", [load_scene("crossing"), MIRRORED], ids=["crossing", "mirrored"])
def test_crossing_targets_keep_their_tracks(name, scene):
    radar, owners = SimulatedRadar(load_profile(name), scene, frames=70), {}
    for result in process(radar):
        assert len(result.tracks) == (len(scene.targets) if result.frame >= 2 else 0)
        for truth in radar.truth(result.frame) if result.frame in (15, 69) else ():
            track = min(result.tracks, key=lambda one: math.dist((one.x_m, one.y_m), (truth.x_m, truth.y_m)))
            assert owners.setdefault(truth.name, track.id) == track.id
            assert (track.vx_mps, track.vy_mps) == pytest.approx((truth.vx_mps, truth.vy_mps), abs=0.1)
    assert len(set(owners.values())) == len(scene.targets)


def test_settings_change_without_losing_tracks():
    radar = SimulatedRadar(load_profile("awr1642-bpm"))
    pipeline = Pipeline(radar.profile)
    before = [pipeline(radar.frame(index)) for index in range(4)][-1]
    pipeline.configure(Settings(SensorSettings(remove_clutter=True), keep_arrays=True))
    after = pipeline(radar.frame(4))
    assert (len(before.detections), len(after.detections)) == (3, 2)
    assert [track.id for track in after.tracks] == [1, 2, 3]
    assert (before.cube, after.cube.shape) == (None, radar.profile.shape)


def test_a_listener_without_a_link_measures_one_way():
    listener = Body.at(30, 0, 10, radar="passive", facing_deg=160)
    radar = SimulatedRadar(
        load_profile("awr1843-tdm"), Scene(vehicles=[listener], tx_power_dbm=0), role="passive", frames=1
    )
    found = max(next(process(radar)).detections, key=lambda one: one.snr_db)
    assert (found.range_m, found.velocity_mps, math.degrees(found.azimuth_rad)) == pytest.approx(
        (30.04, 10, 20), abs=0.05
    )


def test_a_target_beyond_the_tdm_limit_is_one_track():
    profile = replace(load_profile("awr1843-tdm"), mimo=Mimo.tdm([0, 2]), loops=16, samples=64, idle_s=130e-6)
    assert profile.max_velocity_mps < 3.1
    *_, last = process(SimulatedRadar(profile, Scene(targets=[Body.at(10, 20, 4.5, rcs_m2=10)]), frames=10))
    (found,) = last.detections
    assert (found.velocity_mps, math.degrees(found.azimuth_rad)) == pytest.approx((4.5, 20), abs=0.3)
    assert len(last.tracks) == 1


def test_the_tracker_sees_only_what_the_limits_keep():
    scene = Scene(targets=[Body.at(8, 0, 1, rcs_m2=10), Body.at(20, 0, 1, rcs_m2=100)])
    radar = SimulatedRadar(replace(load_profile("awr1843-tdm"), loops=16), scene, frames=8)
    *_, last = process(radar, Settings(SensorSettings(limits=DetectionLimits(max_range_m=15))))
    assert [round(track.y_m) for track in last.tracks] == [8]


@pytest.mark.parametrize("stack", [1, 4])
def test_one_loop_gives_one_notice_and_a_speed_only_when_stacked(caplog, stack):
    profile = replace(load_profile("awr1843-tdm"), loops=1, frame_period_s=0.001)
    radar = SimulatedRadar(profile, Scene(targets=[Body.at(5, 20, 0.5, rcs_m2=10)]), frames=6)
    results = list(process(radar, Settings(SensorSettings(stack=stack))))
    speeds = [one.velocity_mps for result in results for one in result.detections]
    assert speeds == pytest.approx([0] * 6 if stack == 1 else [0, 0, 0, 0.5, 0.5, 0.5], abs=0.01)
    (notice,) = caplog.messages
    assert ("--stack" if stack == 1 else "+-0.966 m/s") in notice


def test_sub_frames_cannot_be_stacked():
    profile = replace(load_profile("awr1843-tdm"), loops=1)
    with pytest.raises(ConfigError, match="sub-frames"):
        Pipeline([profile, profile], settings=Settings(SensorSettings(stack=4)))
