from pathlib import Path

import numpy as np
import pytest

from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import Clock, Manoeuvre, Scene, Wall, load_scene

VERSION_2 = Path(__file__).parent / "samples" / "scene-v2.toml"


def test_version_1_still_loads():
    scene = load_scene(Path(__file__).parent / "samples" / "scene-v1.toml")
    sender, (radar, carrier) = scene.radar("active"), (body.interferer for body in scene.targets)
    assert (scene.noise_dbm_per_hz, scene.tx_power_dbm, scene.random_phase) == (-170, 10, True)
    assert sender.motion(np.array([3.0]))[0].tolist() == [[0, 4, 0.5]]
    assert sender.clock == Clock(
        ppm=4, drift_ppm_per_s=0.01, delay_ns=12, jitter_ns=3.5, phase_noise_deg=2, profile_phase_deg=20
    )
    assert scene.radar("passive").facing_deg == 180
    assert (radar.slope_mhz_per_us, radar.chirps, carrier.frequency_ghz, carrier.duty) == (-20, 64, 77.3, 0.5)


@pytest.mark.parametrize("line", ["format_version = 2", "format_version = 1", ""])
def test_the_keys_of_version_2_load_whatever_version_is_stated(tmp_path, line):
    (tmp_path / "scene.toml").write_text(VERSION_2.read_text().replace("format_version = 2", line))
    scene = load_scene(tmp_path / "scene.toml")
    (van, walker), (wall,), (patch,) = scene.bodies, scene.walls, scene.clutter
    assert (van.kind, van.dimensions_m, van.mount_m) == ("car", (5, 2, 2.2), (0.5, 2.5, 0.6))
    assert (walker.breathing.depth_mm, walker.fluctuation.swerling, walker.route[0].pause_s) == (6, 3, 2)
    assert (wall.length_m, wall.mixed_paths, wall.post_spacing_m) == (20, False, 2)
    assert (patch.count, patch.to_m, scene.shadow_db) == (5, (3, 12, 2), 12)
    assert (scene.front_end.beamwidth_deg, scene.front_end.leakage_range_m) == ((80, 40), 0.08)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 2", "format_version = 3", "1 or 2"),
        ('kind = "person"', 'kind = "person"\nvelocity_mps = [1, 0]', "leave out velocity_mps"),
        ('kind = "person"', 'kind = "car"', "breathing belongs"),
        ('kind = "car"', "", "a point has no size_m"),
        ('radar = "active"', "", "mount_m belongs"),
        ("to_m = [4.0, 20.0]", "to_m = [4.0, 0.0]", "must differ"),
        ("to_m = [4.0, 20.0]", "to_m = [4.0, 1e6]", "at most 10000 posts"),
        ("count = 5", "count = 9000", "the limit is 30000"),
        ("count = 5", "count = true", "clutter.0.count: .*not true or false"),
        ("swerling = 3", "swerling = 2", "0, 1 or 3"),
        ("pause_s", "pause", "did you mean pause_s"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    (tmp_path / "scene.toml").write_text(VERSION_2.read_text().replace(old, new))
    with pytest.raises(ConfigError, match=message):
        load_scene(tmp_path / "scene.toml")


def test_posts_count_towards_the_limit_on_paths():
    rail = Wall(from_m=(4, 0), to_m=(4, 5000), post_spacing_m=0.5)
    assert len(Scene(walls=(rail,) * 3).walls) == 3
    with pytest.raises(ConfigError, match="40000 paths"):
        Scene(walls=(rail,) * 4)


def test_a_manoeuvre_cannot_start_so_early_that_its_position_overflows():
    with pytest.raises(ConfigError, match="start_s"):
        Manoeuvre(start_s=-1e300, duration_s=2, acceleration_mps2=(0, 1))


def test_the_keys_of_a_link_s_channel_load():
    scene = load_scene(VERSION_2.with_stem("scene-v2-link"))
    clock, other = scene.radar("active").clock, scene.vehicles[2].interferer
    assert (scene.synthesiser, scene.ground.z_m, scene.blockages[0].paths) == ("continuous", -0.1, "all")
    assert (clock.phase_noise_mask[1], clock.chirp_jitter_share) == ((1e6, -92), 0.25)
    assert (other.message, other.lead_frames, scene.front_end.shifter_error_deg) == ("me too", 7, 3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("z_m = -0.1", "z_m = 0.7", "z = 0.6 m is not above the ground"),
        ("[1e6, -92.0]", "[1e2, -92.0]", "by rising offset"),
        ('radar = "passive"', 'radar = "passive"\ninterferer = { kind = "sender" }', "a body of its own"),
    ],
)
def test_a_mistake_in_a_link_s_channel_is_named(tmp_path, old, new, message):
    (tmp_path / "scene.toml").write_text(VERSION_2.with_stem("scene-v2-link").read_text().replace(old, new))
    with pytest.raises(ConfigError, match=message):
        load_scene(tmp_path / "scene.toml")
