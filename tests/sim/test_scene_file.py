from pathlib import Path

import numpy as np

from mmw_jcr.sim import Clock, load_scene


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
