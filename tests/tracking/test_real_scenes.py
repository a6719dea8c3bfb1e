"""The tracker on real recordings, and on the made room and road from their samples."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr import (
    SensorSettings,
    Settings,
    SimulatedRadar,
    Tracker,
    TrackerSettings,
    detect,
    load_profile,
    load_scene,
    process,
    unpack,
)
from mmw_jcr.pipeline import open_results
from mmw_jcr.studies.clear_mot import ClearMot
from mmw_jcr.studies.objects import OURS, track_recording, track_scene
from mmw_jcr.tracking import Track


def results(shared, name):
    with open_results(shared / "field-data" / name) as source:
        return list(source)


@pytest.mark.parametrize("name", ["one", "two"])
def test_people_against_the_boards_own_tracks(shared, name):
    figures = track_recording(str(shared / "field-data" / "people" / name), peer=False)[OURS]
    assert figures["mota"] > 0.75
    assert figures["ids"] <= 6


@pytest.mark.parametrize("name", ["fall.dat", "no-fall.dat"])
def test_a_fall_clip_has_few_moving_ids(shared, name):
    frames = results(shared, f"people/falls/{name}")
    assert 1 <= len({track.id for frame in frames for track in frame.tracks if track.moving}) <= 3
    assert all(math.hypot(*frame.ego_velocity_mps) < 0.15 for frame in frames if frame.ego_velocity_mps)


def test_a_breathing_person_is_one_steady_track(shared):
    for frame in results(shared, "short-frames/breathing/demo.bin")[2:]:
        (track,) = frame.tracks
        assert (track.id, track.moving) == (1, False)
        assert math.hypot(track.x_m, track.y_m) == pytest.approx(0.70, abs=0.03)


def test_nothing_runs_sideways_before_a_radar_that_turns(shared):
    tracks = [
        one for frame in results(shared, "captures/awr2243-studio-4lane/adc_data.bin") for one in frame.tracks
    ]
    assert len(tracks) > 1000
    assert max(abs(one.vx_mps) for one in tracks) < 3


@pytest.mark.parametrize(("scene", "frames", "bodies"), [("room", 24, 3), ("road", 20, 2)])
def test_the_first_frames_of_a_made_scene(scene, frames, bodies):
    figures = track_scene(scene, 4, frames, peer=False)[OURS]
    assert (figures["ids"], figures["false_tracks"], figures["switches"]) == (bodies, 0, 0)
    assert figures["misses"] <= 5 * bodies
    assert figures.get("ego_rms_mps", 0) < 0.3


def test_clear_mot_counts_each_kind_of_error():
    def at(number, x):
        return Track(number, x, 5.0, 0.0, 0.0)

    counts, truths = ClearMot(gate_m=1.0), [at(1, 0), at(2, 10)]
    counts.add(truths, [at(7, 0.3), at(8, 10.4)])
    counts.add(truths, [at(7, 0.5), at(9, 0.0)])  # 7 keeps its match, so 9 is false, and 2 is missed
    counts.add(truths, [at(7, 0.0), at(6, 10.0)])  # a switch
    figures = counts.figures()
    assert (figures["misses"], figures["false_tracks"], figures["switches"], figures["mota"]) == (
        1,
        1,
        1,
        0.5,
    )
    assert figures["position_rms_m"] == pytest.approx(math.sqrt(0.5 / 5))


def test_a_dense_cloud_changes_no_track():
    radar = SimulatedRadar(load_profile("awr1843-tdm"), frames=4)
    sparse, dense = (list(process(radar, Settings(SensorSettings(dense=on))))[-1] for on in (False, True))
    assert dense.tracks == sparse.tracks and len(sparse.tracks) == 3
    assert len(dense.detections) > 20 and {one.moving for one in dense.detections} == {True, False}


def test_a_released_point_scene_gives_the_tracks_of_the_point_tracker():
    radar = SimulatedRadar(load_profile("awr1843-tdm"), load_scene("crossing"))
    grouped, points = Tracker(), Tracker(TrackerSettings(objects="points"))
    for frame in map(radar.frame, range(25, 50)):  # the two cross in frame 40
        found = detect(unpack(frame.data, radar.profile), radar.profile)
        ours, theirs = (
            np.array(
                [
                    (one.id, one.x_m, one.y_m, one.vx_mps, one.vy_mps)
                    for one in tracker.update(found, frame.time_s)
                ]
            )
            for tracker in (grouped, points)
        )
        assert ours == pytest.approx(theirs, abs=0.02)
    assert len(ours) == 3


def test_two_points_that_share_a_cell_as_they_cross_keep_their_ids():
    coarse = replace(load_profile("awr1843-tdm"), loops=16)
    results = list(process(SimulatedRadar(coarse, load_scene("crossing"), frames=60)))
    assert {track.id for result in results for track in result.tracks} == {1, 2, 3}
    assert [(one.moving, round(one.vx_mps * 2) / 2) for one in results[-1].tracks] == [
        (False, 0),
        (True, 1.5),
        (True, -1.5),
    ]


def test_nothing_moves_in_a_still_room_seen_with_one_loop(shared):
    frames = results(shared, "short-frames/one-loop/test_Raw_0.bin")
    assert len(frames[-1].tracks) >= 4
    assert not any(track.moving for frame in frames for track in frame.tracks)
