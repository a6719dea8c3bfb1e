"""Every argument of the public constructors and loaders, each given values that no reading can make right."""

import inspect
import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import mmw_jcr as m
from mmw_jcr.config import Board, Chirp, Layout, LinkSettings, Mimo, load_board

PROFILE = m.load_profile("awr1843-tdm")
RECORDING = Path(__file__).parents[1] / "recording" / "samples" / "recording-v1"


def values(one):
    return {field.name: getattr(one, field.name) for field in fields(one)}


GOOD = {
    m.Profile: values(PROFILE),
    Board: values(PROFILE.board),
    Chirp: {"tx": (0,)},
    Mimo: {"pattern": (Chirp((0,)),)},
    Mimo.ddm: {"tx": [0, 1], "sub_bands": 2},
    Layout: {},
    LinkSettings: {},
    m.Symbol: {"delay": 1, "doppler": 2},
    m.Frame: {"index": 0, "time_s": 0.0, "data": b""},
    m.Body: {"position_m": (0, 1)},
    m.Body.at: {"range_m": 1},
    m.Scene: {},
    m.SimulatedRadar: {"profile": PROFILE},
    m.RecordingWriter: {"folder": "unused", "profiles": PROFILE},
    m.Replay: {"source": m.open_source(RECORDING)},
    m.open_source: {"path": RECORDING},
    m.load_profile: {"config": "awr1843-tdm"},
    m.load_scene: {"scene": "road"},
    m.load_calibration: {"path": RECORDING.parents[2] / "dsp" / "samples" / "calibration-v1.json"},
    load_board: {"board": "paper"},
    m.pack: {"cube": np.zeros(PROFILE.shape), "profile": PROFILE},
    m.unpack: {"data": bytes(PROFILE.frame_bytes), "profile": PROFILE},
}
FREE_TEXT = {"name", "chip", "based_on", "folder"}


@pytest.mark.parametrize("call", GOOD, ids=lambda call: call.__qualname__)
def test_every_argument_refuses_nonsense(call):
    good = GOOD[call]
    call(**good)
    accepted = []
    for name in getattr(call, "model_fields", None) or inspect.signature(call).parameters:
        for bad in (math.nan, -math.inf, object(), [math.nan], 1j, "Nonsense"):
            if (bad == "Nonsense" and name in FREE_TEXT) or (call, name) == (load_board, "folder"):
                continue
            try:
                call(**good | {name: bad})
            except m.JcrError:
                continue
            accepted.append((name, bad))
    assert not accepted


@pytest.mark.parametrize(
    "make",
    [
        lambda: replace(PROFILE, sampling="Real"),
        lambda: replace(PROFILE, trigger="Hardware"),
        lambda: replace(PROFILE, mixer_override="Shared"),
        lambda: replace(PROFILE, samples=64.5),
        lambda: replace(PROFILE, loops=True),
        lambda: replace(PROFILE, adc_bits=8),
        lambda: replace(PROFILE, hpf_codes=(0, 4)),
        lambda: replace(PROFILE, board="awr1843boost"),
        lambda: m.SimulatedRadar(PROFILE, role="Passive"),
        lambda: m.SimulatedRadar(PROFILE, seed=-1),
        lambda: m.SimulatedRadar(PROFILE, frames=2.5),
        lambda: m.SimulatedRadar(PROFILE).frame(-1),
        lambda: m.RecordingWriter("unused", PROFILE, role="Passive"),
        lambda: m.RecordingWriter("unused", []),
        lambda: m.Body(position_m=(0, 1), rcs=1),
        lambda: m.Scene(targets=[{"position_m": (0, 1), "rcs_m2": -1}]),
        lambda: m.open_source(RECORDING).read(0.5),
        lambda: m.load_profile("awr1843-tdm", shifter_sign=0),
        lambda: Layout(lanes=3),
    ],
)
def test_near_misses_are_jcr_errors_and_value_errors(make):
    with pytest.raises(m.JcrError) as raised:
        make()
    assert isinstance(raised.value, ValueError)


def test_numpy_numbers_and_lists_are_good_values():
    same = replace(
        PROFILE, loops=np.int64(PROFILE.loops), rx=np.arange(4), rx_gain_db=np.float32(PROFILE.rx_gain_db)
    )
    assert same == PROFILE and hash(same) == hash(PROFILE)
