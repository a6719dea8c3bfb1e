import math

import pytest

from mmw_jcr.config import load_profile
from mmw_jcr.dsp import SensorSettings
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
