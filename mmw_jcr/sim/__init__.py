"""The bit-exact simulator: scene, propagation, front end and ADC."""

from mmw_jcr.sim.radar import SimulatedRadar, Truth
from mmw_jcr.sim.scene import Body, Clock, Manoeuvre, Narrowband, OtherRadar, Scene, default_scene, load_scene

__all__ = [
    "Body",
    "Clock",
    "Manoeuvre",
    "Narrowband",
    "OtherRadar",
    "Scene",
    "SimulatedRadar",
    "Truth",
    "default_scene",
    "load_scene",
]
