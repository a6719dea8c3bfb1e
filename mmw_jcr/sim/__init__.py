"""The bit-exact simulator: scene, propagation, front end and ADC."""

from mmw_jcr.sim.radar import SimulatedRadar
from mmw_jcr.sim.scene import (
    Body,
    Breathing,
    Clock,
    Fluctuation,
    Manoeuvre,
    Narrowband,
    OtherRadar,
    Scene,
    Waypoint,
    default_scene,
    load_scene,
)
from mmw_jcr.sim.scenery import Clutter, FrontEnd, Wall
from mmw_jcr.sim.truth import Truth

__all__ = [
    "Body",
    "Breathing",
    "Clock",
    "Clutter",
    "Fluctuation",
    "FrontEnd",
    "Manoeuvre",
    "Narrowband",
    "OtherRadar",
    "Scene",
    "SimulatedRadar",
    "Truth",
    "Wall",
    "Waypoint",
    "default_scene",
    "load_scene",
]
