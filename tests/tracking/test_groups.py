"""One track a body."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr import ConfigError, Detection, Tracker, TrackerSettings
from mmw_jcr.dsp.detection import Alias
from tests.tracking.bodies import car, echo, person, posts

FURNITURE = [(-2.5, 3.0), (2.0, 2.2), (0.5, 7.5), (-1.0, 8.0), (3.0, 6.0), (-3.0, 5.5)]


def run(scene, frames, objects="any", step_s=0.1, seed=0):
    rng, tracker = np.random.default_rng(seed), Tracker(TrackerSettings(objects=objects))
    return [tracker.step(scene(rng, frame * step_s), frame * step_s) for frame in range(frames)]


def ids(frames):
    return {track.id for frame in frames for track in frame.tracks}


def furniture(rng):
    return [echo(rng, x, y, power_db=35.0) for x, y in FURNITURE]


@pytest.mark.parametrize("objects", ["any", "people"])
def test_a_walker_among_furniture_is_one_moving_track_with_height_and_size(objects):
    frames = run(lambda rng, t: person(rng, -1 + 0.3 * t, 2 + t, 0.3, 1) + furniture(rng), 40, objects)
    (walker,) = [track for track in frames[-1].tracks if track.moving]
    assert (walker.x_m, walker.y_m, walker.z_m) == pytest.approx((0.17, 5.9, 0.3), abs=0.15)
    assert (walker.vx_mps, walker.vy_mps) == pytest.approx((0.3, 1), abs=0.35)
    assert 0.2 < walker.length_m < 0.8 and 0.2 < walker.width_m < 0.8
    assert len(ids(frames)) == (1 + len(FURNITURE) if objects == "any" else 1)
    assert frames[-1].ego_velocity_mps == pytest.approx((0, 0), abs=0.03)
    assert [one.moving for one in frames[-1].detections[-6:]] == [False] * 6


def test_points_mode_does_not_group():
    def pair(rng, t):
        return [echo(rng, 0, 4 + t, 0, 1), echo(rng, 0, 4.4 + t, 0, 1)]

    assert [len(run(pair, 10, objects)[-1].tracks) for objects in ("points", "any")] == [2, 1]
    assert all(track.moving for track in run(pair, 10, "points")[-1].tracks)


@pytest.mark.parametrize("seed", range(3))
def test_two_people_keep_their_ids_through_a_crossing(seed):
    def scene(rng, t):
        return person(rng, -2 + t, 3 + 0.6 * t, 1, 0.6) + person(rng, 2 - t, 5.6 - 0.6 * t, -1, -0.6)

    frames = run(scene, 40, "people", seed=seed)
    before, after = (sorted(frames[n].tracks, key=lambda one: one.x_m) for n in (8, -1))
    assert len(ids(frames)) == 2
    assert [one.id for one in before] == [one.id for one in after[::-1]]


@pytest.mark.parametrize("standing_echoes", [0, 2])
def test_a_person_who_stands_for_six_seconds_keeps_the_id(standing_echoes):
    def scene(rng, t):
        y = np.interp(t, [0, 2, 2.5, 8.5, 9, 11], [2, 4, 4.2, 4.2, 4.4, 6.4])
        vy = np.interp(t, [1.9, 2.5, 8.5, 9.1], [1, 0, 0, 1])
        return person(rng, 0.5, y, 0, vy, echoes=6 if vy > 0.1 else standing_echoes)

    frames = run(scene, 110, "people")
    (standing,), (walking,) = frames[70].tracks, frames[-1].tracks
    assert ids(frames) == {1}
    assert (standing.x_m, standing.y_m) == pytest.approx((0.5, 4.2), abs=0.3)
    assert (standing.moving, walking.moving) == (False, True)


def test_an_occlusion_is_bridged_and_a_person_who_leaves_the_view_is_dropped():
    frames = run(lambda rng, t: person(rng, 2, 5 - t, 0, -1) if t < 2 or 2.7 < t < 4 else [], 54, "people")
    assert ids(frames) == {1}
    assert [frames[n].tracks[0].y_m for n in (26, 39)] == pytest.approx([2.4, 1.1], abs=0.3)
    assert not frames[-1].tracks


def test_a_person_who_freezes_in_mid_stride_is_held_there_but_not_for_ever():
    frames = run(lambda rng, t: person(rng, 1, 2 + t, 0, 1) if t < 3 else [], 100, "people")
    (held,) = frames[80].tracks
    assert (held.x_m, held.y_m, held.moving) == pytest.approx((1, 4.9, False), abs=0.2)
    assert not frames[-1].tracks


def test_a_mirror_image_makes_no_track_but_a_weak_stranger_does():
    def scene(other):
        return lambda rng, t: person(rng, 0.4 * t, 2 + t, 0.4, 1) + person(rng, *other(t), 12.0, echoes=3)

    image = run(scene(lambda t: (6 - 0.4 * t, 2 + t, -0.4, 1)), 40, "people")  # in a wall at x = 3
    stranger = run(scene(lambda t: (3, 14 - 2.2 * t, 0, -2.2)), 40, "people")
    assert (len(ids(image)), len(ids(stranger))) == (1, 2)


@pytest.mark.parametrize("objects", ["any", "points"])
def test_a_target_seen_by_one_of_three_sub_frames(objects):
    rng, tracker = np.random.default_rng(0), Tracker(TrackerSettings(objects=objects))
    for frame in range(30):
        t, subframe = frame * 0.03, frame % 3
        tracks = tracker.step([echo(rng, 1, 30 + 5 * t, 0, 5)] * (subframe == 1), t, subframe).tracks
    (track,) = tracks
    assert (track.id, track.y_m, track.vy_mps) == pytest.approx((1, 30 + 5 * t, 5), abs=0.1)


@pytest.mark.parametrize("objects", ["any", "vehicles"])
def test_cars_from_a_moving_radar(objects):
    def scene(rng, t):
        return posts(rng, t) + car(rng, 0, 15, 0, 0) + car(rng, -3.5, 48 - 24 * t, 0, -24)

    frames = run(scene, 30, objects, step_s=0.05)
    cars = sorted((track for track in frames[-1].tracks if track.moving), key=lambda one: one.x_m)
    assert np.array([(one.x_m, one.y_m, one.vy_mps) for one in cars]) == pytest.approx(
        np.array([(-3.5, 13.2, -24), (0, 15, 0)]), abs=0.8
    )
    assert (cars[1].length_m, cars[1].width_m) == pytest.approx((4.4, 1.8), abs=0.9)
    assert all(frame.ego_velocity_mps == pytest.approx((0, 12), abs=0.15) for frame in frames)
    still = [track for track in frames[-1].tracks if not track.moving]
    assert (len(still) >= 20) if objects == "any" else not still


@pytest.mark.parametrize("ego", [(0.0, 0.8), (-1.0, 9.0), (0.5, -4.0)])
def test_own_velocity_also_beyond_the_doppler_span(ego):
    def scene(rng, t):
        return [
            replace(one, velocity_mps=(one.velocity_mps + 6) % 12 - 6, velocity_span_mps=12.0)
            for one in posts(rng, t, ego)
        ]

    last = run(scene, 6)[-1]
    assert last.ego_velocity_mps == pytest.approx(ego, abs=0.1)
    for one in last.detections:
        assert one.velocity_mps == pytest.approx(
            -(one.x_m * ego[0] + one.y_m * ego[1]) / one.range_m, abs=0.4
        )


def test_two_cars_are_not_taken_for_the_still_world():
    frames = run(
        lambda rng, t: car(rng, -5, 12 + 5 * t, 0, 5) + car(rng, 5, 8 + 10 * t, 0, 10), 40, step_s=0.05
    )
    assert {frame.ego_velocity_mps for frame in frames} == {None}
    assert len(ids(frames)) == 2


def test_the_track_settles_an_alias_that_the_array_cannot():
    def scene(rng, t):
        true = echo(rng, 3 + 1.5 * t, 8 + 4 * t, 1.5, 4)
        alias = Alias(true.range_m, true.velocity_mps, true.azimuth_rad, 0.0, 0.0)
        return [replace(true, velocity_mps=true.velocity_mps - 6, azimuth_rad=0.15, aliases=(alias,))]

    frames = run(scene, 12, step_s=0.05)
    (track,), (found,) = frames[-1].tracks, frames[-1].detections
    assert ids(frames) == {1}
    assert (found.velocity_mps, math.degrees(found.azimuth_rad)) == pytest.approx((4.27, 20.6), abs=1)
    assert (track.x_m, track.y_m) == pytest.approx((3.83, 10.2), abs=0.15)


def test_a_fan_has_a_doppler_but_goes_nowhere():
    assert not ids(run(lambda rng, t: [echo(rng, 1, 6, extra_mps=8.0)], 30))


def test_a_mover_with_no_measured_speed():
    def scene(rng, t):
        found = [echo(rng, 0.5, 2 + 0.8 * t), echo(rng, -1, 6)]
        return [replace(one, velocity_mps=0.0, velocity_measured=False) for one in found]

    last = run(scene, 50, step_s=0.05)[-1]
    assert [(one.id, one.moving) for one in last.tracks] == [(1, True), (2, False)]
    assert last.tracks[0].vy_mps == pytest.approx(0.8, abs=0.15)
    assert {one.moving for one in last.detections} == {None}


def test_a_reflector_that_sets_off_keeps_its_id():
    frames = run(lambda rng, t: [echo(rng, 1, 5 + max(t - 2, 0) ** 2, 0, 2 * max(t - 2, 0))], 35)
    assert ids(frames) == {1}
    assert [frames[n].tracks[0].moving for n in (18, -1)] == [False, True]


def test_only_usable_detections_feed_tracks():
    rng, tracker = np.random.default_rng(0), Tracker()
    for t in np.arange(5) * 0.1:
        frame = tracker.step([echo(rng, 0, 3 + t, 0, 1), echo(rng, 4, 4 - t, 0, -1)], t, usable=[True, False])
    assert (len(frame.detections), [round(one.x_m) for one in frame.tracks]) == (2, [0])


@pytest.mark.parametrize("objects", ["any", "people", "vehicles", "points"])
def test_any_detections_give_finite_tracks(objects):
    rng, tracker = (
        np.random.default_rng(1),
        Tracker(TrackerSettings(0, 0, 0, confirm_hits=1, objects=objects)),
    )
    for frame in range(40):
        values = rng.choice([0, 1e-9, 0.5, 3, -2, 1e4, math.nan], (rng.integers(12), 9))
        found = [Detection(*row[:5], *np.abs(row[5:])) for row in values]
        for track in tracker.update(found, frame // 2 * 0.05):
            assert np.isfinite(list(vars(track).values())).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"scatter_m": math.nan},
        {"coast_s": -1},
        {"confirm_hits": 0},
        {"scatter_rad": "1"},
        {"objects": "People"},
    ],
    ids=str,
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        TrackerSettings(**settings)


def test_bad_frames_are_refused():
    for arguments in (([], math.nan), ([(1, 2)], 0.0), ([], 0.0, -1), ([], 0.0, 0, [True])):
        with pytest.raises(ConfigError):
            Tracker().step(*arguments)


def test_a_person_who_turns_about_unseen_keeps_the_id():
    def scene(rng, t):
        if 3 <= t < 3.5:
            return []
        return person(rng, 0, 2 + 1.3 * t, 0, 1.3) if t < 3 else person(rng, t - 3, 5.9 - (t - 3), 1, -1)

    frames = run(scene, 60, "people")
    assert ids(frames) == {1} and len(frames[-1].tracks) == 1


def test_a_faint_false_alarm_does_not_turn_a_point_into_a_body():
    def scene(rng, t):
        return [echo(rng, 0, 20 + 6 * t, 0, 6)] + [echo(rng, 0.5, 28.5, 0, 6, -5.0)] * (round(t, 1) == 1.0)

    assert run(scene, 12)[-1].tracks[0].length_m == 0


@pytest.mark.parametrize("blind_frames", range(40, 45))
def test_the_radars_own_velocity_is_found_soon_after_a_long_time_with_no_still_world(blind_frames):
    def scene(rng, t):
        if round(t / 0.1) >= blind_frames:
            return posts(rng, t)
        return [
            echo(rng, *rng.uniform((-20, 5), (20, 50)), extra_mps=rng.uniform(-30, 30)) for _ in range(20)
        ]

    found = [frame.ego_velocity_mps for frame in run(scene, blind_frames + 5)]
    assert not any(found[:blind_frames]) and found[-1] == pytest.approx((0, 12), abs=0.1)


@pytest.mark.parametrize(("x_m", "bodies"), [(-12.0, 1), (5.8, 2)])
def test_a_weak_car_abreast_is_an_image_only_beyond_the_guard_rail(x_m, bodies):
    def scene(rng, t):
        weak = [echo(rng, x_m + dx, 21.5 + 2 * t, 0, 2, 28.0) for dx in (-0.3, 0.3)]
        return posts(rng, t) + car(rng, 0, 20 + 2 * t, 0, 2) + weak

    assert len(run(scene, 40, "vehicles", step_s=0.05)[-1].tracks) == bodies
