"""Walls, shadows, clutter and the front end's flaws against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr import open_source
from mmw_jcr.adc import unpack
from mmw_jcr.config import ChirpTable, load_profile
from mmw_jcr.sim import Body, Clutter, FrontEnd, OtherRadar, Scene, SimulatedRadar, Wall, load_scene
from mmw_jcr.sim.propagation import trace

TDM = replace(load_profile("awr1843-tdm"), loops=2)
WALL = Wall(from_m=(3, 0), to_m=(3, 20), reflection_db=-6)
NO_CLUTTER = Clutter(count=0, from_m=(0, 0), to_m=(1, 1))


def cube(scene, profile=TDM, seed=0, role="active", table=None):
    scene = scene.model_copy(update={"noise_dbm_per_hz": -300})
    return unpack(SimulatedRadar(profile, scene, seed=seed, role=role).frame(3, table).data, profile)


def paths(scene, role="active", seed=0):
    """Rows of length, rate, amplitude, and the sines of the departure and the arrival, shortest first."""
    groups = trace(scene, TDM, scene.radar("active"), scene.radar(role), np.zeros(1), seed)
    rows = [
        row
        for g in groups
        for row in zip(
            g.length_m[0],
            g.rate_mps[0],
            g.amplitude[0],
            g.departure[0, :, 0],
            g.arrival[0, :, 0],
            strict=True,
        )
    ]
    return np.array(sorted(rows, key=lambda row: (round(row[0], 6), row[3])))


@pytest.mark.parametrize("name", ["awr1843-tdm", "awr2944-ddm"])
@pytest.mark.parametrize("speed", [0.0, 12.0])
def test_clutter_and_points_give_the_samples_that_a_scene_of_points_gives(name, speed):
    profile = replace(load_profile(name), loops=4)
    own = Body(radar="active", position_m=(0, 0), velocity_mps=(0, speed), facing_deg=10)
    mover = Body.at(9, 25, -6, -10, rcs_m2=30)
    as_point = cube(Scene(targets=[own, mover]), profile)
    assert (
        np.abs(cube(Scene(targets=[own, mover], clutter=[NO_CLUTTER]), profile) - as_point).max()
        < 0.01 * np.abs(as_point).max()
    )

    table = ChirpTable.plain(profile)
    table.phase_cycles[5:] += 0.25
    patch = Clutter(count=1, from_m=(-2, 8, 1), to_m=(-2, 8, 1), rcs_m2=30, spread_db=0)
    got = cube(Scene(targets=[own], clutter=[patch]), profile, table=table)
    shifted = [
        cube(
            Scene(targets=[own, Body(position_m=(-2, 8, 1), rcs_m2=30, phase_deg=turn)]), profile, table=table
        ).ravel()
        for turn in (0, 90)
    ]
    basis = np.array([np.concatenate([one.real, one.imag]) for one in shifted]).T
    weights, residual, *_ = np.linalg.lstsq(basis, np.concatenate([got.real.ravel(), got.imag.ravel()]))
    assert np.hypot(*weights) == pytest.approx(1, abs=0.01) and residual < 1e-4 * np.sum(np.abs(got) ** 2)


def test_a_wall_makes_an_image_and_two_mixed_paths():
    target = Body(position_m=(0, 8), velocity_mps=(1, 0))
    direct, out, back, image = paths(Scene(targets=[target], walls=[WALL]))
    level, bounce = direct[2], 10 ** (-6 / 20)
    assert image == pytest.approx([20, -1.2, level * bounce**2 * 0.64, 0.6, 0.6], rel=1e-3)
    assert out == pytest.approx([18, -0.6, level * bounce * 0.8, 0, 0.6], rel=1e-3)
    assert back == pytest.approx([18, -0.6, level * bounce * 0.8, 0.6, 0], rel=1e-3)
    assert len(paths(Scene(targets=[target], walls=[WALL.model_copy(update={"mixed_paths": False})]))) == 2


@pytest.mark.parametrize(
    "place", [(4, 8), (0, 41), (0, 8, 6.1)], ids=["behind", "past the end", "over the top"]
)
def test_no_image_where_the_ray_misses_the_wall(place):
    assert len(paths(Scene(targets=[Body(position_m=place)], walls=[WALL]))) == 1


def test_a_wall_ahead_returns_the_radar_s_own_image():
    ((length_m, _, level, _, _),) = paths(Scene(walls=[Wall(from_m=(-2, 5), to_m=(2, 5))]))
    assert (length_m, level**2) == pytest.approx(
        (10, 10**3.2 * 0.1 * (TDM.wavelength_m / (4 * np.pi * 10)) ** 2)
    )


def test_posts_stand_at_their_spacing_and_close_at_the_radar_s_speed():
    rail = Wall(from_m=(3, 0), to_m=(3, 40), height_m=1, post_spacing_m=4)
    own = Body(radar="active", position_m=(0, 0, 0.5), velocity_mps=(0, 12))
    length_m, rate_mps, _, sine, _ = paths(Scene(vehicles=[own], walls=[rail])).T
    assert length_m / 2 * sine == pytest.approx([3] * 10)
    assert np.diff(np.sqrt(length_m**2 / 4 - 9)) == pytest.approx(4)
    assert rate_mps / 2 == pytest.approx(-12 * np.sqrt(1 - sine**2), abs=0.01)


def test_a_body_shadows_what_is_behind_it_on_both_ways():
    targets = [
        Body(kind="person", position_m=(0, 3, -1), rcs_m2=0),
        Body(position_m=(0, 6)),
        Body(position_m=(1, 7)),
        Body(position_m=(0, 2)),
    ]
    ratio = paths(Scene(targets=targets, shadow_db=10))[:, 2] / paths(Scene(targets=targets))[:, 2]
    assert ratio == pytest.approx([1, 0.1, 1])


def test_cars_neither_shadow_nor_echo_the_link_between_their_radars():
    cars, points = (load_scene(name) for name in ("paper-cars", "paper"))
    cars = cars.model_copy(update={"vehicles": cars.vehicles[:2], "shadow_db": 20})
    assert paths(cars, "passive") == pytest.approx(paths(points, "passive")[:1], rel=1e-4)
    assert paths(cars)[:, 0].min() > 12  # the other car alone


@pytest.mark.parametrize(
    ("azimuth", "elevation", "two_way_db"), [(0, 0, 0), (-35, 0, 6.02), (0, 15, 6.02), (0, 70, 50)]
)
def test_the_pattern_is_3_db_down_each_way_at_half_its_beamwidth(azimuth, elevation, two_way_db):
    target = [Body.at(5, azimuth, 0, elevation)]
    shaped = paths(Scene(targets=target, front_end=FrontEnd(beamwidth_deg=(70, 30))))
    assert 20 * np.log10(paths(Scene(targets=target))[0, 2] / shaped[0, 2]) == pytest.approx(
        two_way_db, abs=0.01
    )


def test_channel_errors_have_their_spread_and_are_a_tx_s_times_an_rx_s():
    target, profile = [Body.at(9, 20, rcs_m2=300)], replace(TDM, loops=1)
    ideal = cube(Scene(targets=target), profile)
    flawed = Scene(targets=target, front_end=FrontEnd(gain_error_db=0.5, phase_error_deg=6))
    errors = np.array([(cube(flawed, profile, seed) / ideal).mean(axis=2) for seed in range(100)])
    assert np.degrees(np.angle(errors)).std() == pytest.approx(6, rel=0.1)
    assert (20 * np.log10(np.abs(errors))).std() == pytest.approx(0.5, rel=0.1)
    assert np.linalg.svd(errors, compute_uv=False)[:, 1].max() < 0.005


def test_an_interferer_on_a_car_sends_from_its_bumper():
    car = Body(kind="car", position_m=(0, 22.25), facing_deg=180, interferer=OtherRadar())
    point = Body(position_m=(0, 20, 0.5), facing_deg=180, interferer=OtherRadar())
    bumper, plain = (cube(Scene(targets=[one.model_copy(update={"rcs_m2": 0})])) for one in (car, point))
    assert np.abs(plain).max() > 100 and np.abs(bumper - plain).max() <= 2


def test_leakage_is_a_tone_through_the_high_pass_filters():
    scene, profile = Scene(front_end=FrontEnd(leakage_db=-45, leakage_range_m=0.2)), replace(TDM, loops=1)
    samples = np.array([cube(scene, profile, seed) for seed in range(30)])
    beat_hz = 2 * 0.2 * TDM.slope_hz_per_s / 299_792_458
    high_pass = beat_hz**2 / np.hypot(beat_hz, 175e3) / np.hypot(beat_hz, 350e3)
    expected_db = 12 - 45 + 30 - 4 + 20 * np.log10(32768 * high_pass)
    assert np.mean(20 * np.log10(np.abs(samples))) == pytest.approx(expected_db, abs=0.5)
    step = np.angle(np.sum(samples[..., 1:] * samples[..., :-1].conj()))
    assert step / (2 * np.pi) * TDM.sample_rate_hz == pytest.approx(beat_hz, rel=0.01)


def test_the_room_has_the_levels_of_a_real_room(shared):
    folder = shared / "field-data/captures/awr1642-studio-moving"
    with open_source(folder / "adc_data.bin", config=folder / "radar.cfg") as source:
        profile, real = source.profile, next(iter(source))

    def levels_db(frame):
        samples = (
            unpack(frame.data, profile).reshape(128, 8, 128)
            * np.hanning(128)
            * np.hanning(128)[:, None, None]
        )
        power = 10 * np.log10(np.mean(np.abs(np.fft.fft2(samples, axes=(0, 2))) ** 2, axis=1))
        return np.median(power), power[0, :4].max(), power[0, 8:].max(), power[4:-3].max()

    index = round(7 / profile.frame_period_s)  # a person walks at 3 m then, as in the capture
    made = [
        levels_db(SimulatedRadar(profile, load_scene("room"), seed=seed).frame(index)) for seed in range(5)
    ]
    assert np.median(made, axis=0) == pytest.approx(levels_db(real), abs=8)  # noise, leakage, clutter, people
