"""From a scene file to the channel's paths, with the link budget of an AWR1843BOOST and one RX."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from mmw_jcr.config import Profile, load_profile
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import Body, Scene
from mmw_jcr.sim.propagation import sight, trace
from mmw_jcr.waveforms.channel import Budget, Path, phasor


def echo_paths(scene: Scene, budget: Budget, tx: int = 1) -> list[Path]:
    """The echoes that the active radar sees. Its TX stand in a row, half a wavelength apart."""
    check_type("scene", scene, Scene)
    check_type("budget", budget, Budget)
    check_whole("tx", tx, 1)
    return _paths(scene, budget, scene.radar("active"), tx)


def link_paths(scene: Scene, budget: Budget, tx: int = 1) -> list[Path]:
    """The paths to the passive radar. In a scene without one, the nearest body in view listens."""
    check_type("scene", scene, Scene)
    check_type("budget", budget, Budget)
    check_whole("tx", tx, 1)
    if all(body.radar != "passive" for body in scene.bodies):
        sender = scene.radar("active")
        others = [body for body in scene.bodies if body is not sender]
        seen = sight(sender, others, _profile(budget).board, np.zeros(1))
        if not seen.visible.any():
            raise ConfigError("nothing in the scene is in the radar's view; put a target in front of it")
        nearest = others.pop(int(np.argmin(np.where(seen.visible, seen.range_m, np.inf))))
        x, y, _ = np.subtract(sender.position_m, nearest.position_m)
        facing_deg = math.degrees(math.atan2(x, y))
        listener = nearest.model_copy(update={"radar": "passive", "facing_deg": facing_deg})
        scene = scene.model_copy(update={"vehicles": (sender, listener), "targets": tuple(others)})
    return _paths(scene, budget, scene.radar("passive"), tx)


def noise_power(scene: Scene, budget: Budget) -> float:
    """Noise in the band, in mW, as the paths' squared gains are."""
    check_type("scene", scene, Scene)
    check_type("budget", budget, Budget)
    density_dbm = scene.noise_dbm_per_hz + _profile(budget).board.noise_figure_db
    return 10 ** (density_dbm / 10) * budget.bandwidth_hz


@cache
def _profile(budget: Budget) -> Profile:
    """Propagation takes only the board and the wavelength from this."""
    profile = load_profile("awr1843-tdm")
    shift_hz = budget.carrier_hz - profile.centre_frequency_hz
    return replace(profile, start_frequency_hz=profile.start_frequency_hz + shift_hz)


def _paths(scene: Scene, budget: Budget, listener: Body, tx: int) -> list[Path]:
    found, middle_s = [], np.array([budget.duration_s / 2])
    for paths in trace(scene, _profile(budget), scene.radar("active"), listener, middle_s):
        lead = paths.departure[0, :, :1] * np.arange(tx) / 2
        gains = paths.amplitude[0, :, None] * phasor(paths.phase_cycles[:, None] + lead)
        for length_m, rate_mps, gain in zip(paths.length_m[0], paths.rate_mps[0], gains, strict=True):
            if gain.any():
                found.append(Path(float(length_m), float(rate_mps), tuple(gain.tolist())))
    return found
