import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.adc import pack, unpack
from mmw_jcr.adc.codec import Channels
from mmw_jcr.config import Layout, Mimo, load_profile
from mmw_jcr.errors import DataError

BASE = load_profile("awr1843-tdm")


def shaped(chirps, rx, samples, sampling="complex", bits=16, **layout):
    return replace(
        BASE,
        mimo=Mimo.tdm([0]),
        loops=chirps,
        rx=tuple(range(rx)),
        samples=samples,
        sampling=sampling,
        adc_bits=bits,
        layout=Layout(**layout),
    )


def words(*values):
    return struct.pack(f"<{len(values)}h", *values)


def test_payload_of_a_real_card():
    cube = unpack(bytes.fromhex("a8009cfe01ff0ffe"), shaped(1, 1, 2))
    assert cube.dtype == np.complex64
    assert cube.ravel().tolist() == [-255 + 168j, -497 - 356j]


# I is 100 * (chirp + 1) + 10 * rx + sample, and Q is its negative.
@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        (shaped(1, 2, 2, q_first=False), [100, 101, -100, -101, 110, 111, -110, -111]),
        (shaped(1, 2, 2), [-100, -101, 100, 101, -110, -111, 110, 111]),
        (shaped(1, 1, 2, reordered=True), [-100, 100, -101, 101]),
        (shaped(1, 1, 2, reordered=True, q_first=False), [100, -100, 101, -101]),
        (shaped(1, 2, 4, "real"), [100, 101, 102, 103, 110, 111, 112, 113]),
        (shaped(1, 1, 4, "real", reordered=True), [100, 102, 101, 103]),
        (
            shaped(1, 4, 1, lanes=4, interleaved=True, q_first=False),
            [100, 110, 120, 130, -100, -110, -120, -130],
        ),
        (
            shaped(1, 4, 1, lanes=4, interleaved=True, q_first=False, reordered=True),
            [100, -100, 110, -110, 120, -120, 130, -130],
        ),
        (shaped(1, 4, 2, "real", lanes=4, interleaved=True), [100, 110, 120, 130, 101, 111, 121, 131]),
        (shaped(1, 2, 1, lanes=4, interleaved=True, q_first=False), [100, 110, 0, 0, -100, -110, 0, 0]),
        (shaped(1, 4, 1, "real", lanes=4, interleaved=True, lanes_reversed=True), [130, 120, 110, 100]),
        (shaped(1, 4, 1, interleaved=True, q_first=False), [100, 110, -100, -110, 120, 130, -120, -130]),
        (shaped(2, 2, 2, "real", chirps_per_block=2), [100, 101, 200, 201, 110, 111, 210, 211]),
        (shaped(1, 1, 4, "real", junk_lanes=True), [100, 101, -1, -1, 102, 103, -1, -1]),
        (shaped(1, 1, 2, bits=12, q_first=False), [100, 101, 4096 - 100, 4096 - 101]),
        (shaped(1, 1, 2, bits=14, q_first=False), [100, 101, 16384 - 100, 16384 - 101]),
        (shaped(1, 1, 2, "real", offset_binary=True), [100 - 32768, 101 - 32768]),
    ],
)
def test_word_patterns(profile, expected):
    chirp, rx, sample = np.indices(profile.shape)
    cube = (100 * (chirp + 1) + 10 * rx + sample) * (1 - 1j if profile.is_complex else 1)
    assert pack(cube, profile) == words(*expected)
    np.testing.assert_array_equal(unpack(words(*expected), profile), cube)


@given(st.data())
def test_any_layout_round_trips(data):
    flags = ("q_first", "interleaved", "reordered", "lanes_reversed", "offset_binary")
    lanes, block = data.draw(st.sampled_from([2, 4])), data.draw(st.integers(1, 3))
    profile = shaped(
        block * data.draw(st.integers(1, 3)),
        data.draw(st.integers(1, 4)),
        8 * data.draw(st.integers(1, 3)),
        data.draw(st.sampled_from(["complex", "complex2x", "real"])),
        data.draw(st.sampled_from([12, 14, 16])),
        lanes=lanes,
        chirps_per_block=block,
        junk_lanes=lanes == 2 and data.draw(st.booleans()),
        **{flag: data.draw(st.booleans()) for flag in flags},
    )
    top = 2 ** (profile.adc_bits - 1)
    real, imag = np.random.default_rng(data.draw(st.integers(0, 99))).integers(-top, top, (2, *profile.shape))
    cube = real + 1j * imag if profile.is_complex else real
    raw = pack(cube, profile)
    assert len(raw) == profile.frame_bytes
    np.testing.assert_array_equal(unpack(raw, profile), cube)
    np.testing.assert_array_equal(
        Channels(raw, profile).read(slice(0, None, 2), slice(-1, None))[0], cube[::2, -1]
    )


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("q_first", [False, True])
def test_a_channel_decoded_alone_fills_only_its_samples(lanes, q_first):
    profile = shaped(6, 3, 12, lanes=lanes, q_first=q_first)
    raw, out = np.random.default_rng(0).bytes(profile.frame_bytes), np.ones((2, 16), dtype=np.complex64)
    Channels(raw, profile).read(slice(1, None, 3), slice(2, 3), out[None])
    np.testing.assert_array_equal(out, np.hstack([unpack(raw, profile)[1::3, 2], np.ones((2, 4))]))


def test_pack_clips_instead_of_wrapping():
    profile = shaped(1, 1, 2, "real", bits=12)
    with pytest.warns(UserWarning, match="clipped"):
        data = pack(np.array([[[1e6, -1e6]]]), profile)
    assert unpack(data, profile).ravel().tolist() == [2047, -2048]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: unpack(b"1234", shaped(1, 1, 2)), "8 bytes, not 4"),
        (lambda: unpack(bytes(12), shaped(1, 1, 3)), "does not fill 2 lanes"),
        (lambda: unpack(bytes(24), shaped(3, 1, 2, chirps_per_block=2)), "blocks of 2"),
        (lambda: pack(np.zeros((1, 1, 4)), shaped(1, 1, 2)), "shape"),
        (lambda: pack(np.full((1, 1, 2), np.nan), shaped(1, 1, 2)), "NaN"),
    ],
)
def test_misfits_are_named(call, message):
    with pytest.raises(DataError, match=message):
        call()
