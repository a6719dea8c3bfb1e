"""People, cars and their motion against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mmw_jcr.adc import unpack
from mmw_jcr.config import load_profile
from mmw_jcr.sim import Body, Breathing, Fluctuation, Manoeuvre, Scene, SimulatedRadar, Waypoint
from mmw_jcr.sim.bodies import scatterers
from mmw_jcr.sim.course import Course
from mmw_jcr.sim.exact import bearing_deg, cos_sin_cycles
from mmw_jcr.sim.propagation import trace

ROOM = replace(load_profile("awr1843-room"), loops=2)
STEADY = Fluctuation(swerling=0)
ROUTE = (
    Waypoint(position_m=(0, 5), speed_mps=1, pause_s=3),
    Waypoint(position_m=(4, 5), speed_mps=2),
    Waypoint(position_m=(4, 1)),
)


def velocities(body, times_s):
    places = scatterers(body, 0, times_s, 0, seed=1).position_m
    return np.diff(places, axis=0) / np.diff(times_s)[:, None, None]


def test_the_exact_angle_functions_agree_with_the_library():
    cycles = np.random.default_rng(0).uniform(-50, 50, 500)
    cos, sin = cos_sin_cycles(cycles)
    assert np.abs(cos + 1j * sin - np.exp(2j * np.pi * cycles)).max() < 1e-12
    for x, y in [*cycles.reshape(-1, 2), (0, -1), (1, 0), (-1, -1)]:
        assert bearing_deg(x, y) == pytest.approx(math.degrees(math.atan2(x, y)), abs=1e-9)


def test_a_route_pauses_at_its_waypoint_and_has_no_jump():
    body, times_s = Body(kind="person", position_m=(0, 1), route=ROUTE), np.arange(0, 16, 0.001)
    position, velocity = body.motion(times_s)
    paused = (times_s >= 4.5) & (times_s <= 7.5)
    assert np.abs(position[paused] - (0, 5, 0)).max() < 1e-9 and position[-1] == pytest.approx((4, 1, 0))
    assert velocity[[1000, 9000, 12000]] == pytest.approx(np.array([(0, 1, 0), (2, 0, 0), (0, -1.2, 0)]))
    assert np.abs(np.diff(velocity, axis=0)).max() < 0.0021
    limbs = velocities(body, times_s)
    assert (
        np.abs(np.diff(limbs, axis=0)).max() < 0.1 and np.abs(limbs[paused[:-1] & paused[1:]]).max() < 0.004
    )
    assert Course(body).heading_deg(np.array([2, 6, 9, 15.0])) == pytest.approx([0, 0, 90, 180])
    walked_m = np.linalg.norm(np.diff(position, axis=0), axis=1).sum()
    assert Course(body).distance_m(times_s[-1:]) == pytest.approx(walked_m, abs=1e-3)


def test_a_foot_stands_and_swings_at_the_gait_s_rate():
    speed, stride_s = 1.4, 0.8 * 1.75 / 1.4
    times_s = np.linspace(0, stride_s, 2001)
    ahead = velocities(Body(kind="person", position_m=(0, 3), velocity_mps=(speed, 0)), times_s)[..., 0]
    assert ahead.mean(axis=0) == pytest.approx(np.full(14, speed), abs=0.005)
    left, right = ahead[:, -2:].T
    assert (left.min(), left.max()) == pytest.approx((0, 8 / 3 * speed), abs=1e-3)
    assert np.abs(np.roll(left, 1000) - right).max() < 1e-6
    assert np.ptp(ahead[:, 1]) == pytest.approx(0.2 * speed, abs=0.01)  # the chest


def test_a_wheel_s_doppler_spans_the_speed_of_its_rim():
    scene = Scene(targets=[Body(kind="car", position_m=(0, 500), velocity_mps=(0, 10))])
    radar = scene.radar("active")
    (paths,) = trace(scene, ROOM, radar, radar, np.arange(0, 0.2, 1e-4))
    low, high = paths.rate_mps.min(axis=0) / 2, paths.rate_mps.max(axis=0) / 2
    wheels = high - low > 1
    assert wheels.sum() == 2 and paths.rate_mps[:, ~wheels] == pytest.approx(20, abs=0.01)
    assert low[wheels] == pytest.approx(3, abs=0.02) and high[wheels] == pytest.approx(17, abs=0.02)


@pytest.mark.parametrize(("facing_deg", "nearest_m", "farthest_m"), [(0, -2.25, 0.7), (90, -0.9, -0.8)])
def test_a_car_hides_its_far_side(facing_deg, nearest_m, farthest_m):
    car = Body(kind="car", position_m=(0, 900), facing_deg=facing_deg, rcs_m2=10, fluctuation=STEADY)
    radar = Scene().radar("active")
    (paths,) = trace(Scene(targets=[car]), ROOM, radar, radar, np.zeros(1))
    depth_m = paths.length_m[0] / 2 - 900
    assert depth_m.min() == pytest.approx(nearest_m, abs=0.01) and depth_m.max() < farthest_m
    if facing_deg == 0:  # rcs_m2 is what it shows from behind
        rcs_m2 = (
            paths.amplitude**2 * (4 * np.pi) ** 3 * (paths.length_m / 2) ** 4 / 10**3.2 / ROOM.wavelength_m**2
        )
        assert rcs_m2.sum() == pytest.approx(10, rel=0.01)


def test_a_reversing_car_does_not_turn_round():
    brake = Manoeuvre(start_s=1, duration_s=2, acceleration_mps2=(-2, 0))
    car = Body(kind="car", position_m=(0, 9), velocity_mps=(2, 0), manoeuvres=[brake])
    assert Course(car).heading_deg(np.arange(6.0)) == pytest.approx(90)


def test_breathing_turns_the_phase_of_the_chest_s_range_bin():
    profile = replace(ROOM, loops=1, rx=(0,))
    breathing = Breathing(depth_mm=3, per_minute=30)
    person = Body(
        kind="person",
        position_m=(0, 3),
        size_m=(1, 0.5, 1.75),
        facing_deg=180,
        breathing=breathing,
        fluctuation=STEADY,
    )
    radar = SimulatedRadar(profile, Scene(targets=[person, Body(radar="active", position_m=(0, 0, 1.28))]))
    chirps = np.array([unpack(radar.frame(index).data, profile)[0, 0] for index in range(20)])
    echo = np.fft.fft(chirps * np.blackman(256))[:, round(2.6 / profile.range_resolution_m)]
    moved_mm = np.unwrap(np.angle(echo)) * profile.wavelength_m / (4 * np.pi) * 1e3
    spectrum = np.abs(np.fft.rfft(moved_mm)) / 10
    assert spectrum[1] == pytest.approx(1.5, rel=0.02) and spectrum[2:].max() < 0.03


@pytest.mark.parametrize("swerling", [1, 3])
def test_swerling_statistics_hold_between_draws_too(swerling):
    body = Body(position_m=(0, 5), rcs_m2=2, fluctuation=Fluctuation(swerling=swerling, time_s=0.1))

    def rcs(times_s):
        return np.array([scatterers(body, 0, np.array([t]), 0, seed=3).rcs_m2[0] for t in times_s])

    times_s = np.arange(600) * 0.2371
    now, shape = rcs(times_s), (swerling + 1) / 2
    assert stats.kstest(now, stats.gamma(shape, scale=2 / shape).cdf).pvalue > 0.01
    assert abs(np.corrcoef(now[1:], now[:-1])[0, 1]) < 0.12
    assert np.corrcoef(now[:200], rcs(times_s[:200] + 0.01))[0, 1] > 0.95


def test_truth_is_in_the_axes_of_a_moving_radar():
    own = Body(kind="car", radar="active", facing_deg=90, position_m=(-2.25, 0), velocity_mps=(12, 0))
    ahead = Body(name="ahead", kind="car", position_m=(10, 0), velocity_mps=(12, 0))
    post, far = Body(position_m=(8, -3)), Body(kind="person", position_m=(40, 0))
    radar = SimulatedRadar(ROOM, Scene(vehicles=[own, ahead], targets=[post, far], shadow_db=7))
    car, point, person = radar.truth(2)
    assert radar.ego_velocity_mps(2) == (0, 12)
    assert (car.kind, car.length_m, car.width_m, car.moving, car.shadow_db) == ("car", 4.5, 1.8, True, 0)
    assert (car.x_m, car.y_m, car.z_m, car.vy_mps, car.echo_x_m) == pytest.approx(
        (0, 10, 0.25, 0, 0), abs=1e-9
    )
    assert car.echo_y_m == pytest.approx(10 - 4.5 * (0.5 + 2 * (0.47 + 0.3 - 0.15)) / 7, abs=0.07)
    assert (point.x_m, point.vy_mps, point.moving, point.echo_y_m) == (3, -12, False, point.y_m)
    assert (car.in_range, person.in_range, person.visible, person.shadow_db) == (True, False, True, 7)
