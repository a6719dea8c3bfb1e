"""Each argument of the pipeline, the links, the waveforms and the coexistence models refuses a bad value."""
# ruff: noqa: C408, E501

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from mmw_jcr import Frame, JcrError, SimulatedRadar, load_profile, load_scene
from mmw_jcr import coexist as co
from mmw_jcr import link as li
from mmw_jcr import pipeline as pi
from mmw_jcr import waveforms as wa
from mmw_jcr.coexist import analysis

TDM, PAPER, PILOTS = map(load_profile, ("awr1843-tdm", "paper", "awr1843-link"))
CUBE, SCENE = np.zeros(TDM.shape, dtype=np.complex64), load_scene("paper")
BUDGET = wa.Budget(pulses=32, pulse_samples=512)
SLOTS, CHANNEL = co.SlotPlan.of(analysis.radchat_profile()), co.ControlChannel()
LINKS = li.link_for(PAPER), li.link_for(PILOTS)

# Each call with arguments that it accepts. The sweep spoils them one at a time.
GOOD = [
    (pi.Settings, dict(sensor=pi.Settings().sensor, tracker=None, mitigate=True, keep_arrays=True, objects="people")),
    (pi.Pipeline, dict(profiles=TDM, role="passive", settings=None)),
    (pi.Pipeline(TDM).configure, dict(settings=pi.Settings())),
    (pi.Pipeline(TDM), dict(frame=CUBE, index=0, time_s=0.0, subframe=0, sent=None)),
    (pi.process, dict(radar=SimulatedRadar(TDM), settings=None, role="active")),
    (pi.open_results, dict(source=SimulatedRadar(TDM), settings=None, role="active", command_port=None)),
    (pi.PointCloud, dict(source="loop://", config=None, command_port=None, tracker=None, timeout_s=1)),
    (pi.SimulatedLink, dict(transmitter=LINKS[0].sender(), scene=SCENE, role="active", seed=0, frames=1, first_frame=0)),
    (pi.simulate_link, dict(profile=PILOTS, message=b"x", scene=None)),
    (li.link_for, dict(profile=PAPER)),
    (li.kit_link, dict(profile=PILOTS, firmware="studio")),
    (li.link_report, dict(profile=PILOTS, firmware=None, range_m=1.0, bits_per_second=1.0)),
    (li.LinkPlan, dict(profile=PAPER)),
    (LINKS[0].plan.symbol, dict(value=1)),
    (LINKS[0].plan.table, dict(symbol=None)),
    (li.Transmitter, dict(plan=LINKS[0].plan, repeat=b"x")),
    *((link.sender, dict(repeat=b"x")) for link in LINKS),
    *((link.sender().send, dict(message=bytearray(b"x"))) for link in LINKS),
    *((link.sender().table, dict(index=0)) for link in LINKS),
    *((link.frames_for, dict(message=b"x")) for link in LINKS),
    *((link.listener, dict(settings=None)) for link in LINKS),
    *((link.listener().receive, dict(cube=np.zeros(link.profile.shape, np.complex64))) for link in LINKS[1:]),
    (wa.Budget, dict(bandwidth_hz=2e8, pulses=32, pulse_samples=512, carrier_hz=77e9)),
    (wa.Path, dict(length_m=1.0, rate_mps=0.0, gain=1j)),
    (wa.Interferer, dict(power=1.0, period_s=1e-5, start_s=0.0)),
    *((kind, dict(budget=BUDGET, tx=1, multiplexing=None)) for kind in wa.WAVEFORMS.values()),
    (wa.Ofdm, dict(budget=BUDGET, qam_order=4, doppler_correction=True)),
    (wa.Pmcw, dict(budget=BUDGET, code="gold", repeats=2, doppler_correction=True)),
    (wa.Bench, dict(waveform=wa.Fmcw(BUDGET), seed=0)),
    (wa.propagate, dict(budget=BUDGET, sent=np.zeros((1, 2**15)), paths=[], noise_power=0, interferers=(), seed=0)),
    (wa.echo_paths, dict(scene=SCENE, budget=BUDGET, tx=1)),
    (wa.link_paths, dict(scene=SCENE, budget=BUDGET, tx=1)),
    (wa.noise_power, dict(scene=SCENE, budget=BUDGET)),
    (co.SlotPlan.of, dict(profile=SLOTS.profile, reach=1.0, per_block=1)),
    (SLOTS.timing, dict(slot=0, origin_s=0.0)),
    (co.ControlChannel, dict(packet_s=1e-5, step_s=1e-5, sense_s=1e-5, window=1, max_stage=0, in_radar_frames=False)),
    (co.Vehicle, dict(identity=0, starts_s=[0.0], plan=SLOTS, channel=CHANNEL, random=Random(0))),
    (co.Network, dict(plan=SLOTS, channel=CHANNEL, radars=2, random=Random(0), radars_per_vehicle=1, equipped=1)),
    (co.Message.from_bytes, dict(data=co.Message(0, 0, 0, 0.0, (0,)).to_bytes())),
    (analysis.radchat_profile, dict(control_bandwidth_hz=0.0)),
    (analysis.radar_to_radar_probability, dict(profile=TDM, reach=1.0, others=1)),
    (analysis.link_to_radar_ratio, dict(profile=TDM, link_bandwidth_hz=1e6)),
    (analysis.radar_to_link_ratio, dict(profile=TDM, link_bandwidth_hz=1e6)),
    (analysis.link_sir, dict(range_m=1.0, interferer_m=1.0, power_ratio=1.0)),
    (analysis.radar_sir, dict(range_m=1.0, rcs_m2=1.0, interferer_m=1.0, power_ratio=1.0)),
    (analysis.cell_sinr, dict(profile=TDM, range_m=1.0, rcs_m2=1.0, link_m=1.0)),
    (analysis.detection_probability, dict(sinr=1.0, false_alarm_rate=1e-6)),
    (analysis.symbol_error_bound, dict(snr=1.0, hit_share=0.0, order=16)),
]  # fmt: skip


@pytest.mark.parametrize(("call", "good"), GOOD, ids=[getattr(call, "__name__", "call") for call, _ in GOOD])
def test_each_argument_refuses_nonsense(call, good):
    call(**good)
    for name in good:
        for bad in (math.nan, "Passive", object(), [None]):
            with pytest.raises(JcrError):
                call(**good | {name: bad})
                pytest.fail(f"{name}={bad!r} was accepted")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pi.Pipeline(TDM, "Passive"), "'active' or 'passive'"),
        (lambda: pi.Pipeline([]), "Profile"),
        (lambda: pi.Pipeline(TDM)(Frame(0, 0.0, bytes(TDM.frame_bytes), subframe=1)), "no sub-frame 1"),
        (lambda: pi.Pipeline(TDM)(CUBE, subframe=2), "no sub-frame 2"),
        (lambda: pi.Pipeline(TDM)(Frame(0, 0.0, bytes(TDM.frame_bytes)), index=3), "its own index"),
        (lambda: pi.Pipeline(TDM)(CUBE.swapaxes(0, 1)), "chirp, rx, sample"),
        (lambda: pi.Pipeline(TDM)(CUBE.real), "complex"),
        (lambda: pi.Pipeline(TDM)(CUBE + np.nan), "NaN"),
        (lambda: pi.Pipeline(PAPER, "passive")(np.full(PAPER.shape, 1e-20j)), "scale the cube"),
        (lambda: pi.open_results("loop://", confg="x"), "no option 'confg'"),
        (lambda: LINKS[0].sender().send("text"), "encode"),
        (lambda: LINKS[0].plan.symbol(1 << LINKS[0].plan.bits()), "from 0 to"),
        (lambda: li.link_for(replace(PAPER, link=None)), r"no \[link\]"),
        (lambda: pi.send_between(LINKS[0], None, None, b""), "kit_link"),
        (lambda: analysis.link_sir(0.0, 1.0), "above 0"),
    ],
)
def test_the_message_names_the_cause(call, words):
    with pytest.raises(JcrError, match=words):
        call()
