"""The point clouds of the xWRL demos. No real dump was found, so the bytes follow TI's source."""

import math
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.tlv.decoder import Decoder
from tests.recording.tlv_packets import low_power, packet

LITERAL = bytes.fromhex(
    "0201040306050807 00030505 60000000 32640a00 07000000 00000000 01000000 01000000 ffffffff"
    "2d010000 1e000000 0000803a 0000003e 0000803e 0000803f 0100 0000 000c 0010 0000 f4ff 50 1e"
).ljust(96, b"\xa5")


def clouds(data):
    return list(Decoder().feed(data, last=True))


def test_a_literal_packet_gives_its_point():
    (cloud,) = clouds(LITERAL)
    points = cloud.points
    assert cloud.header.frame == 7 and cloud.header.subframe == 0 and points.elevation_rad is None
    assert np.concatenate(
        [points.range_m, points.azimuth_rad, points.velocity, points.snr_db, points.power_db]
    ) == pytest.approx([5.0, math.atan2(3, 4), -1.5, 20.0, 50.0])


def test_major_and_minor_points_and_tracks_are_read():
    (cloud,) = clouds(low_power(1))
    assert cloud.points.elevation_rad == pytest.approx([0, math.pi / 4]) and len(cloud.tracks) == 1


def test_an_empty_frame_has_no_points_and_a_wrong_count_is_damage():
    empty = packet(1, {301: struct.pack("<4f2H", 1, 1, 1, 1, 0, 0)}, 0, platform=0xA6432)
    assert [len(cloud.points) for cloud in clouds(empty)] == [0]
    assert clouds(LITERAL[:64] + b"\2" + LITERAL[65:]) == []


@pytest.mark.parametrize(("version", "snr_db"), [(0x06000401, 150.0), (0x06010304, 15.0)])
def test_the_xwrl6844_changed_its_unit_of_snr(version, snr_db):
    tlvs = {1: struct.pack("<4f", 0, 2, 0, 1), 7: struct.pack("<2h", 1500, 0)}
    data = packet(1, tlvs, 1, platform=0xA6844, subframe=2**32 - 1)
    (cloud,) = clouds(data[:8] + struct.pack("<I", version) + data[12:])
    assert cloud.points.snr_db.tolist() == [snr_db]


@given(st.lists(st.tuples(*[st.integers(-(2**15), 2**15 - 1)] * 4, *[st.integers(0, 255)] * 2), max_size=9))
def test_each_value_is_its_integer_times_its_unit(rows):
    units = struct.pack("<4f2H", 2**-10, 2**-8, 0.25, 1, len(rows) // 2, len(rows) - len(rows) // 2)
    (cloud,) = clouds(
        packet(1, {301: units + b"".join(struct.pack("<4h2B", *row) for row in rows)}, len(rows))
    )
    assert cloud.points.range_m == pytest.approx([math.hypot(*row[:3]) / 1024 for row in rows])
    assert cloud.points.velocity.tolist() == [row[3] / 256 for row in rows]


@given(st.integers(8, 77), st.binary(min_size=1, max_size=4))
def test_damage_gives_finite_points_or_a_clear_refusal(at, junk):
    with suppress(DataError):
        for cloud in clouds(LITERAL[:at] + junk + LITERAL[at + len(junk) :]):
            assert np.isfinite(cloud.points.range_m).all() and (cloud.points.range_m < 2e4).all()
