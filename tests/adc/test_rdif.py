"""The samples of the xWRL radars, on the wire and in files."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.adc import pack, unpack
from mmw_jcr.adc.rdif import from_lanes, to_lanes
from mmw_jcr.config import Layout, Mimo, load_profile
from mmw_jcr.errors import DataError
from mmw_jcr.recording import open_source
from mmw_jcr.sim import Body, Scene, SimulatedRadar

SAMPLES = Path(__file__).parents[1] / "config" / "samples"


def one_chirp(name, samples):
    return replace(load_profile(name), mimo=Mimo.tdm([0]), loops=1, bursts=1, samples=samples)


def test_three_receivers_share_the_groups_of_four_words():
    profile = one_chirp("iwrl6432-bpm", 4)
    wire = bytes.fromhex("790c790e380e380e 790e380c310e380e 310c790e700e380e")
    cube = unpack(wire, profile)
    assert cube.tolist() == [[[-2, 3, -5, 6], [3, -3, 5, -6], [-1, 1, -2, 3]]] and pack(cube, profile) == wire


def test_a_sample_is_spread_over_all_four_words():
    words = np.frombuffer(bytes.fromhex("aa0a6606e1011f00"), "<i2")
    assert from_lanes(words, 2).tolist() == [0x123, 0x456, 0x789, 0xABC]


@pytest.mark.parametrize(
    ("swizzle", "words"),
    [(0, [0x800, 0, 0, 0]), (1, [0, 0, 0, 0x800]), (2, [0x200, 0, 0, 0]), (3, [0, 0, 0, 0x200])],
)
def test_the_lowest_bit_leaves_on_the_line_and_in_the_cycle_that_ti_lists(swizzle, words):
    assert to_lanes(np.array([1, 0, 0, 0], np.int16), swizzle).tolist() == words


@given(st.binary(min_size=8, max_size=8), st.integers(0, 3))
def test_any_words_follow_the_rule_bit_by_bit(data, swizzle):
    words = np.frombuffer(data, "<i2")
    by_rule = [sum((int(words[b % 4]) >> 9 - 3 * k + b // 4 & 1) << b for b in range(12)) for k in range(4)]
    assert from_lanes(words, 2).tolist() == by_rule
    assert np.array_equal(to_lanes(from_lanes(words, swizzle), swizzle), words & 0xFFF)


def test_the_xwrl6844_sends_plain_words_with_their_sign():
    profile, wire = replace(one_chirp("awrl6844-tdm", 2), rx=(0, 1)), bytes.fromhex("feff 0300 00f8 ff07")
    assert unpack(wire, profile).tolist() == [[[-2, 3], [-2048, 2047]]]
    assert pack(unpack(wire, profile), profile) == wire


def test_rdif_has_no_room_for_16_bits():
    with pytest.raises(DataError, match="12 bits"):
        unpack(bytes(24), replace(one_chirp("iwrl6432-bpm", 4), adc_bits=16))


@pytest.mark.parametrize(("line", "swizzle"), [("1", 2), ("1 0", 0), ("1 0 3 0 0", 3)])
def test_a_cfg_states_the_swizzle(tmp_path, line, swizzle):
    text = (SAMPLES / "low-power.cfg").read_text().replace("adcLogging 1 0 2 0 0", f"adcLogging {line}")
    (tmp_path / "radar.cfg").write_text(text)
    layout = load_profile(tmp_path / "radar.cfg").layout
    assert layout.rdif and layout.rdif_swizzle == swizzle


@pytest.mark.parametrize(
    ("name", "written", "warns"),
    [
        ("iwrl6432-bpm", {}, False),
        ("iwrl6432-bpm", {"reordered": True}, False),
        ("iwrl6432-bpm", {"rdif_swizzle": 0}, True),
        ("iwrl6432-bpm", Layout().model_dump(), True),
        ("awrl6844-tdm", {}, False),
    ],
)
def test_a_capture_is_read_in_the_layout_that_it_has(tmp_path, caplog, name, written, warns):
    profile = load_profile(name)
    stored = replace(profile, layout=profile.layout.model_copy(update=written))
    scene = Scene(targets=(Body.at(3.0, 20.0, 0.5), Body.at(6.5, -35.0, -1.0)))
    data = bytes(next(iter(SimulatedRadar(stored, scene, frames=1))).data)
    (tmp_path / "adc_data.bin").write_bytes(data)
    with caplog.at_level(logging.WARNING), open_source(tmp_path / "adc_data.bin", name) as source:
        assert np.array_equal(unpack(next(iter(source)).data, source.profile), unpack(data, stored))
    assert bool(caplog.records) == warns, caplog.text


def test_a_real_frame_is_found_again_on_the_wire(shared, tmp_path):
    """The public file was saved after decoding, so its wire bytes are made here."""
    folder = shared / "field-data" / "xwrl6432"
    profile = load_profile(folder / "iwrl6432_2.cfg")
    cube = np.load(folder / "last_frame.npz")["adc_data"][-1]
    (tmp_path / "adc_data.bin").write_bytes(pack(cube, profile))
    with open_source(tmp_path / "adc_data.bin", folder / "iwrl6432_2.cfg") as source:
        assert source.profile.layout.rdif and np.array_equal(
            unpack(next(iter(source)).data, source.profile), cube
        )
