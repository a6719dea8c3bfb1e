import math

import numpy as np
import pytest

from mmw_jcr.dsp import Detection
from mmw_jcr.tracking import Tracker, TrackerSettings
from mmw_jcr.tracking.settings import POINT_TARGETS

STD = np.array([0.02, 0.02, 0.005])


def seen(rng, x, y, vx, vy, std=STD):
    r = math.hypot(x, y)
    range_m, speed, azimuth = np.array([r, (x * vx + y * vy) / r, math.atan2(x, y)]) + std * rng.normal(
        size=3
    )
    return Detection(range_m, speed, azimuth, None, 30.0, *std)


@pytest.mark.parametrize(("vx", "vy"), [(3, 0), (-2, -2), (0.0, 4), (2, -3)])
def test_both_velocity_components_and_heading(vx, vy):
    rng, tracker = np.random.default_rng(1), Tracker()
    for t in np.arange(60) * 0.05:
        tracks = tracker.update([seen(rng, -3 + vx * t, 15 + vy * t, vx, vy)], t)
    (track,) = tracks
    assert (track.id, track.x_m, track.y_m) == pytest.approx((1, -3 + vx * t, 15 + vy * t), abs=0.1)
    assert (track.vx_mps, track.vy_mps) == pytest.approx((vx, vy), abs=0.15)
    assert track.to_json()["heading_deg"] == pytest.approx(math.degrees(math.atan2(vx, vy)), abs=3)


def test_a_car_first_seen_crossing_with_no_radial_speed():
    rng, tracker = np.random.default_rng(5), Tracker()
    for t in np.arange(20) * 0.05:
        tracks = tracker.update([seen(rng, 14 * t, 20, 14, 0)], t)
    (track,) = tracks
    assert (track.id, track.vx_mps, track.vy_mps) == pytest.approx((1, 14, 0), abs=0.3)


@pytest.mark.parametrize("name", ["awr2944-sdk4.7.dat", "awr6843-sdk3.5-heatmaps.dat"])
def test_tracks_in_a_real_still_room_stand_still(cli, shared, name):
    lines = cli("process", shared / "field-data" / "tlv" / name, "--jsonl").jsonl
    speeds = [math.hypot(track["vx_mps"], track["vy_mps"]) for line in lines for track in line["tracks"]]
    assert len(speeds) > 100
    assert max(speeds) < 1


def test_a_fast_far_target_with_a_noisy_angle_is_not_given_a_wild_speed_across():
    for seed in range(40):
        rng, tracker = np.random.default_rng(seed), Tracker(POINT_TARGETS)
        for t in np.arange(4) * 0.0075:
            tracks = tracker.update([seen(rng, 0, 130 - 26 * t, 0, -26, np.array([0.013, 0.013, 0.005]))], t)
        assert abs(tracks[0].vx_mps) < 15


def test_birth_coasting_and_death():
    rng, tracker, counts = np.random.default_rng(2), Tracker(TrackerSettings(coast_s=0.5)), []
    for frame in range(70):
        t = frame * 0.05
        visible = frame < 25 or 32 <= frame < 45
        tracks = tracker.update([seen(rng, 1, 5 + t, 0, 1)] if visible else [], t)
        assert {track.id for track in tracks} <= {1}
        counts.append(len(tracks))
    assert counts[:3] == [0, 0, 1]
    assert all(counts[2:54])
    assert not any(counts[56:])


def test_false_alarms_start_no_track():
    rng, tracker = np.random.default_rng(3), Tracker()
    for frame in range(100):
        clutter = [Detection(*rng.uniform((2, -8, -1), (50, 8, 1)), None, 12.0) for _ in range(5)]
        assert tracker.update(clutter, frame * 0.05) == []


def test_one_filter_averages_a_cruise_and_holds_hard_braking():
    rng, tracker, errors = np.random.default_rng(4), Tracker(POINT_TARGETS), []
    for t in np.arange(400) * 0.0075:
        late = max(t - 2, 0)
        y, vy = 10 + 5 * t - 4 * late**2, 5 - 8 * late
        for track in tracker.update([seen(rng, -5, y, 0, vy, np.array([0.002, 0.002, 0.0005]))], t):
            assert track.id == 1
            errors.append(
                (math.hypot(track.x_m + 5, track.y_m - y), math.hypot(track.vx_mps, track.vy_mps - vy))
            )
    cruise, braking = np.sqrt(np.mean(np.square(errors[100:260]), axis=0)), np.max(errors[260:], axis=0)
    assert len(errors) == 398
    assert (cruise < (0.003, 0.01)).all()
    assert (braking < (0.03, 0.4)).all()


def test_no_azimuth_and_time_running_backward():
    tracker = Tracker()
    for start in (0, 1):
        for frame in range(5):
            tracks = tracker.update([Detection(4 + 0.1 * frame, 2.0, None, None, 20.0)], frame * 0.05)
        (track,) = tracks
        assert (track.id, track.x_m, track.y_m, track.vy_mps) == pytest.approx(
            (start + 1, 0, 4.4, 2), abs=0.02
        )


def test_two_points_that_share_a_detection_coast_while_the_others_go_on():
    rng, tracker = np.random.default_rng(6), Tracker(TrackerSettings(objects="points"))
    for t in np.arange(41) * 0.05:
        crossing = [seen(rng, 2 * t - 3, 10, 2, 0), seen(rng, 3 - 2 * t, 10, -2, 0)]
        others = [seen(rng, 5, 4 + t, 0, 1), seen(rng, -5, 20 - t, 0, -1)]
        tracks = tracker.update(crossing[: 1 if abs(t - 1.5) < 0.01 else 2] + others, t)
    assert [(one.id, round(one.x_m), round(one.vx_mps)) for one in tracks] == [
        (1, 1, 2),
        (2, -1, -2),
        (3, 5, 0),
        (4, -5, 0),
    ]
