"""The DD-QAM paper's radars, and random scenes with a chosen SNR.

SNR is the mean received power of all TX together over the noise power, in one sample of one RX.
"""

import math
from dataclasses import replace

import numpy as np

from mmw_jcr.config import LinkSettings, Profile, Role, Symbol, load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import LinkPlan
from mmw_jcr.sim import Body, Scene
from mmw_jcr.sim.propagation import trace


def paper_profile(
    bandwidth_mhz: float = 640, sampling_us: float = 51.2, link: LinkSettings | None = None
) -> Profile:
    """The ``paper`` profile with another sweep or sampling time. The sample rate stays 1/32 of the sweep."""
    base, samples = load_profile("paper"), round(bandwidth_mhz / 32 * sampling_us)
    if not (64 <= samples <= 8192 and 10 <= bandwidth_mhz <= 8000):
        raise ConfigError(
            f"{bandwidth_mhz:g} MHz and {sampling_us:g} us give {samples} samples a chirp; "
            "a study takes 10 to 8000 MHz and 64 to 8192 samples"
        )
    stretch = sampling_us / 51.2
    return replace(
        base,
        start_frequency_hz=80e9 - bandwidth_mhz * 0.5e6,
        slope_hz_per_s=base.slope_hz_per_s * bandwidth_mhz / 640 / stretch,
        idle_s=base.idle_s * stretch,
        adc_start_s=base.adc_start_s * stretch,
        ramp_end_s=base.ramp_end_s * stretch,
        frame_period_s=base.frame_period_s * stretch,
        samples=samples,
        sample_rate_hz=bandwidth_mhz * 1e6 / 32,
        link=link or base.link,
    )


def check_snr(snr_db: list[float]) -> None:
    for level in snr_db:
        if not -80 <= level <= 40:
            raise ConfigError(f"--snr takes -80 to 40 dB for one sample, not {level:g}")


def random_scene(profile: Profile, role: Role, rng: np.random.Generator, frames: int = 1) -> Scene:
    """One path, anywhere in the half of the range that data leaves free, and in view for ``frames`` frames.

    Speed is up to 90 % of the limit, azimuth up to 50 degrees and elevation up to 10, at both ends.
    """
    ways = 2 if role == "passive" else 1
    reach_m, duration_s = ways * profile.max_range_m / 2, frames * profile.frame_period_s
    speed = 0.9 * ways * profile.max_velocity_mps * rng.uniform(-1, 1)
    speed = math.copysign(min(abs(speed), 0.3 * reach_m / duration_s), speed)
    travel = speed * duration_s
    range_m = rng.uniform(0.1 * reach_m + max(-travel, 0), 0.95 * reach_m - max(travel, 0))
    azimuth, elevation, turn = rng.uniform(-1, 1, 3) * (50, 10, 50)
    body = Body.at(range_m, azimuth, speed, elevation, phase_deg=rng.uniform(0, 360))
    across = rng.uniform(-1, 1) * min(5.0, 0.1 * min(range_m, range_m + travel) / duration_s)
    vx, vy, vz = body.velocity_mps
    velocity = (
        vx + across * math.cos(math.radians(azimuth)),
        vy - across * math.sin(math.radians(azimuth)),
        vz,
    )
    listens = {"radar": "passive", "facing_deg": azimuth + 180 + turn} if role == "passive" else {}
    return Scene(vehicles=(body.model_copy(update={"velocity_mps": velocity, **listens}),))


def at_snr(scene: Scene, profile: Profile, role: Role, snr_db: float, index: int = 0) -> Scene:
    """``scene`` with the TX power that gives its first path that SNR in that frame."""
    scene = scene.model_copy(update={"tx_power_dbm": 0.0})
    middle_s = np.array([index * profile.frame_period_s + profile.mid_frame_s])
    path = trace(scene, profile, scene.radar("active"), scene.radar(role), middle_s)[0]
    together = len(profile.mimo.pattern[0].tx)
    signal_dbm = 10 * math.log10(together * float(path.amplitude[0, 0]) ** 2)
    noise_dbm = (
        scene.noise_dbm_per_hz + profile.board.noise_figure_db + 10 * math.log10(profile.sample_rate_hz)
    )
    return scene.model_copy(update={"tx_power_dbm": snr_db + noise_dbm - signal_dbm})


def random_symbol(plan: LinkPlan, rng: np.random.Generator) -> Symbol:
    return plan.symbol(int(rng.integers(1 << plan.bits())))


def trial_rng(seed: int, trial: int) -> tuple[np.random.Generator, int]:
    """A trial's own generator, and a seed for its simulator."""
    rng = np.random.default_rng([seed, trial])
    return rng, int(rng.integers(2**62))
