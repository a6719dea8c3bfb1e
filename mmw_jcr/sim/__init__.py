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
from mmw_jcr.sim.scenery import Blockage, Clutter, FrontEnd, Ground, Wall
from mmw_jcr.sim.transmitters import OtherSender
from mmw_jcr.sim.truth import Truth

__all__ = [
    "Blockage",
    "Body",
    "Breathing",
    "Clock",
    "Clutter",
    "Fluctuation",
    "FrontEnd",
    "Ground",
    "Manoeuvre",
    "Narrowband",
    "OtherRadar",
    "OtherSender",
    "Scene",
    "SimulatedRadar",
    "Truth",
    "Wall",
    "Waypoint",
    "default_scene",
    "load_scene",
]
