"""Dumps of TI's people-tracking firmware, their configurations, and packets whose points we cannot read."""

import math
import struct
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.config import load_config
from mmw_jcr.config.formats.demo_lines import boundary_box
from mmw_jcr.errors import DataError
from mmw_jcr.pipeline.board_points import BoardPoints, board_tracks
from mmw_jcr.pipeline.point_cloud import PointCloud
from mmw_jcr.recording.readers.tlv import Decoder
from mmw_jcr.recording.readers.tlv.packet import split_standard
from mmw_jcr.tracking import Tracker
from tests.recording import capture_files
from tests.recording.tlv_packets import (
    CFG,
    MAGIC,
    POINT,
    UNITS,
    old_packet,
    old_person,
    packet,
    person,
    track,
)


def decode(data):
    return list(Decoder().feed(data, last=True))


def write(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content.encode() if isinstance(content, str) else b"".join(content))
    return path


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("make", [person, old_person])
def test_a_literal_point_and_the_boards_track(cli, make, padded):
    lines = cli("process", write("a.bin", (make(n, padded=padded) for n in (5, 6))), "--jsonl").jsonl
    assert [line["frame"] for line in lines] == [5, 6]
    (point,), (theirs,) = lines[0]["detections"], lines[0]["board_tracks"]
    figures = [point[key] for key in ("range_m", "velocity_mps", "azimuth_deg", "elevation_deg", "snr_db")]
    assert figures == pytest.approx([2.0, 0.28, -5.730, 2.865, 13.01], abs=1e-3)
    assert [theirs[key] for key in ("id", "x_m", "y_m", "z_m", "vx_mps", "vy_mps")] == [
        7,
        0.5,
        2,
        -0.25,
        0.75,
        -1,
    ]
    assert theirs["moving"] and point["power_db"] is None and lines[0]["tracks"] == []


def test_the_old_header_as_literal_bytes_and_its_checksum():
    # The words add up to 0x7E89 with no carry, whose inverse is 0x8176.
    header = "0201040306050807 04000503 54000000 43680a00 c9000000 00000000" + "00000000" * 3 + "01020000"
    data = bytes.fromhex(header + "0100 7681" + "06000000 24000000") + UNITS + POINT
    (cloud,) = decode(data)
    assert (cloud.header.frame, *cloud.points.range_m) == pytest.approx((201, 2.0))
    assert decode(data[:-37] + b"\0" + data[-36:]) == []  # a wrong checksum does not make it an empty frame


def test_spherical_points_with_their_side_information():
    tlvs = {1000: struct.pack("<4f", 3, 0.5, -0.25, -1.5), 7: struct.pack("<hh", 215, 400)}
    (one,) = BoardPoints(None).detections(*decode(packet(1, tlvs, 1)))
    assert (one.range_m, one.azimuth_rad, one.elevation_rad, one.velocity_mps) == (3, 0.5, -0.25, -1.5)
    assert (one.snr_db, one.power_db) == (21.5, 61.5)


ROWS = st.tuples(
    *[st.integers(-128, 127)] * 2, st.integers(-(2**15), 2**15 - 1), *[st.integers(1, 2**16 - 1)] * 2
)


@given(rows=st.lists(ROWS, max_size=9), old=st.booleans(), padded=st.booleans(), step=st.integers(1, 200))
def test_any_compressed_points_come_back_however_the_bytes_arrive(rows, old, padded, step):
    payload = UNITS + b"".join(struct.pack("<bbhHH", *row) for row in rows)
    one = (
        old_packet(1, {6: payload}, padded=padded)
        if old
        else packet(1, {1020: payload}, len(rows), padded=padded)
    )
    data, decoder = 2 * one, Decoder()
    clouds = [cloud for at in range(0, len(data), step) for cloud in decoder.feed(data[at : at + step])]
    _, cloud = (*clouds, *decoder.feed(b"", last=True))
    for found, (el, az, speed, far, snr) in zip(BoardPoints(None).detections(cloud), rows, strict=True):
        assert (
            found.elevation_rad or 0,
            found.azimuth_rad,
            found.velocity_mps,
            found.range_m,
        ) == pytest.approx((el / 100, az / 100, speed * 0.00028, far / 4000))
        assert 10 ** (found.snr_db / 10) == pytest.approx(snr / 25)


@pytest.mark.filterwarnings("error")
@given(
    old=st.booleans(), at=st.integers(0, 220), junk=st.binary(min_size=1, max_size=4), cut=st.integers(0, 4)
)
def test_damage_costs_only_its_own_packet_and_gives_no_wild_figure(old, at, junk, cut):
    make = old_person if old else person
    clouds = decode(make(1) + make(2)[:at] + junk + make(2)[at + cut :] + make(3))
    assert (clouds[0].header.frame, clouds[-1].header.frame) == (1, 3)
    for cloud in clouds:
        assert all(abs(one.x_m) < 1e4 for one in (*BoardPoints(None).detections(cloud), *board_tracks(cloud)))


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (packet(1, {1234: bytes(24), 1010: track(1)}, 3), "TLV 1234"),
        (packet(1, {2: bytes(64), 6: bytes(24)}, 3), "TLV 2"),  # the points are off in guiMonitor
        (packet(1, {3001: bytes(30)}, 0, subframe=2**32 - 1), "TLV 3001"),
        (packet(1, {1020: UNITS + POINT + b"ab"}, 1), "TLV 1020"),
        (packet(1, {1020: UNITS + POINT, 1010: bytes(40)}, 1), "TLV 1010"),
        (old_packet(1, {6: bytes(32)}), "TLV 6"),
        (old_packet(1, {9: bytes(32)}), "TLV 9"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_points_that_cannot_be_read_are_an_error_that_names_the_tlv(cli, data, named):
    outcome = cli("process", write("a.bin", [packet(0, {1021: bytes(4)}, 0), data]), "--jsonl")
    assert outcome.code == 2 and named in outcome.err and outcome.out.count("\n") == 1


def test_one_odd_packet_among_good_ones_is_damage_and_two_are_an_error(cli):
    odd = packet(2, {1022: UNITS + POINT}, 1)
    outcome = cli("process", write("a.bin", [person(1), odd, person(3)]), "--jsonl")
    assert len(outcome.jsonl) == 2 and "TLV 1022" in outcome.err
    with pytest.raises(DataError, match="TLV 1022"):
        decode(person(1) + odd + odd)


@pytest.mark.parametrize(
    "data",
    [packet(1, {1021: bytes(4)}, 0), packet(1, {}, 0), packet(1, {1020: UNITS}, 0), old_packet(1, {})],
    ids=["presence", "nothing", "units", "old"],
)
def test_an_empty_room_is_no_error(cli, data):
    (line,) = cli("process", write("a.bin", [data]), "--jsonl").jsonl
    assert line["detections"] == line["board_tracks"] == []


def test_too_many_tracks_are_damage():
    assert [len(one.tracks) for n in (250, 251) for one in decode(packet(1, {1010: track(1) * n}, 0))] == [
        250
    ]


def test_a_folder_is_one_stream_in_numeric_order(cli):
    data = b"".join(person(n) for n in range(4))
    for number, part in ((2, data[:300]), (9, data[300:700]), (10, data[700:])):
        write(f"runs/walk/pHistBytes_{number}.bin", [part])
    write("runs/people.cfg", CFG)
    outcome = cli("process", "runs/walk", "--jsonl")
    assert [(line["frame"], line["time_s"]) for line in outcome.jsonl] == [(n, n * 0.04) for n in range(4)]
    assert "people.cfg" in outcome.err and "lacks pHistBytes_3.bin" in outcome.err
    assert cli("export", "runs/walk", "-o", "a.csv").code == 0
    assert len(Path("a.csv").read_text().splitlines()) == 5


@pytest.mark.parametrize(
    "text",
    [
        CFG.replace("60.5", "77"),
        CFG.replace("trackingCfg", "guiMonitor"),
        CFG.replace("100 2500", "20 500"),  # reaches 1.5 m
        CFG.replace("64 0 40", "64 0 80"),
        "not a configuration",
    ],
    ids=["band", "firmware", "range", "rival", "junk"],
)
def test_a_configuration_that_does_not_belong_is_not_taken(tmp_path, text):
    write(tmp_path / "walk/pHistBytes_1.bin", map(person, range(3)))
    write(tmp_path / "other.cfg", text)
    if "64 0 80" in text:  # it would do, but so would another
        write(tmp_path / "people.cfg", CFG)
    assert PointCloud(tmp_path / "walk").config is None


def test_the_cycle_counter_gives_the_period_and_exposes_a_wrong_configuration(cli):
    cycles = [(2**32 - 20_000_000 + 16_000_000 * n) % 2**32 for n in range(5)]  # 80 ms at 200 MHz
    point = {1: struct.pack("<4f", 0, 2, 0, 0)}
    write("a.dat", (packet(n, point, 1, platform=0xA1843, cycles=cycles[n]) for n in range(5)))
    write("other.cfg", capture_files.CFG + "guiMonitor -1 1 0 0 0 0 0\n")
    assert cli("process", "a.dat", "--jsonl").jsonl[-1]["time_s"] == 0.32
    assert "50 ms a frame, and the packets 80" in cli("process", "a.dat", "--config", "other.cfg").err


def test_the_box_is_judged_in_the_room_and_only_keeps_points_from_the_tracker(cli, monkeypatch):
    step, usable = Tracker.step, []
    monkeypatch.setattr(Tracker, "step", lambda *given: usable.append(given[4]) or step(*given))
    # 2 m up and looking 30 degrees down, boresight meets the floor after 4 m.
    write("a.cfg", CFG + "boundaryBox -1 1 0 6 0 3\nsensorPosition 2 0 30\n")
    rows = [(1, 0, 0, 15000, 500), (1, 0, 0, 17000, 500), (20, 0, 0, 17000, 500), (1, 60, 0, 8000, 500)]
    payload = UNITS + b"".join(struct.pack("<bbhHH", *row) for row in rows)
    outcome = cli("process", write("a.bin", [packet(1, {1020: payload}, 4)]), "--jsonl")
    assert usable == [[True, False, True, False]] and outcome.err.count("boundaryBox") == 1
    assert [one["range_m"] for one in outcome.jsonl[0]["detections"]] == [3.75, 4.25, 4.25, 2.0]
    assert outcome.jsonl[0]["detections"][0]["z_m"] == 0.0375


def test_the_sensors_place_and_turn(tmp_path):
    path = write(tmp_path / "a.cfg", CFG + "boundaryBox 0 4 0 2 0 3\nsensorPosition 1 0.5 2 90 0\n")
    box = boundary_box(load_config(path))
    assert box.to_room(0.25, 2, -1) == pytest.approx((3, 0.25, 1))
    assert box.contains(0, 2, None) and not box.contains(0, 2, 1.5)


@pytest.mark.parametrize(
    "line",
    ["boundaryBox 1 -1 0 3 0 3", "boundaryBox 1 2 3", "boundaryBox -1 1 0 3 0 3\nsensorPosition 2 x 0"],
)
def test_a_bad_box_is_an_error(cli, line):
    write("a.cfg", f"{CFG}{line}\n")
    outcome = cli("process", write("a.bin", [person(1)]))
    assert outcome.code == 2 and line.splitlines()[-1].split()[0] in outcome.err.splitlines()[-1]


def test_the_configuration_gives_the_accuracy(tmp_path):
    geometry = "antGeometry0 0 -1 -2 -3\nantGeometry1 0 0 0 0\n"
    config = load_config(write(tmp_path / "a.cfg", CFG + geometry))
    (one,) = BoardPoints(config).detections(*decode(person(1)))
    wavelength_m = 299_792_458 / 62.5e9  # 2 GHz are sampled, from 61.5 GHz
    assert one.range_std_m == pytest.approx(0.075 / math.sqrt(12), rel=0.01)
    assert one.velocity_span_mps == pytest.approx(wavelength_m / (2 * 3 * 90e-6), rel=0.01)
    assert one.velocity_std_mps == pytest.approx(one.velocity_span_mps / 64 / math.sqrt(12))
    bound_rad = math.sqrt(6 / (20 * math.pi**2 * (4**2 - 1)))  # four antennas, at an SNR of 20 in all
    assert bound_rad < one.azimuth_std_rad < 1.1 * bound_rad


def test_people_tracking_from_a_port():
    with PointCloud("loop://") as source:
        source._port.write(old_person(1) + old_person(2))
        assert [one.board_tracks[0].id for one in islice(source, 2)] == [7, 7]


def test_a_real_person(shared):
    source = PointCloud(shared / "field-data/people/one")
    assert source.config.path.name == "AOP_3x4.cfg"
    decoder = Decoder()
    clouds = list(source.dump.read(decoder))
    assert (len(clouds), decoder.damaged, sum(len(one.points) for one in clouds)) == (799, 1, 23_240 - 16)
    assert {track.id for one in clouds for track in one.tracks} == {0, 1, 2}
    # The points on a walking person recede when the board's track does.
    agreements = []
    for cloud in clouds:
        for one in board_tracks(cloud):
            radial_mps = (one.x_m * one.vx_mps + one.y_m * one.vy_mps) / math.hypot(one.x_m, one.y_m)
            points = BoardPoints(None).detections(cloud) if abs(radial_mps) > 0.4 else []
            near = [p.velocity_mps for p in points if math.dist((p.x_m, p.y_m), (one.x_m, one.y_m)) < 0.4]
            agreements += [np.median(near) * radial_mps > 0] if near else []
    assert len(agreements) > 50 and np.mean(agreements) > 0.9


def test_the_tilt_agrees_with_the_heights_that_a_real_board_gives_in_the_room(shared):
    source, pairs = PointCloud(shared / "field-data/people/two/pHistBytes_105.bin"), []
    for data in source.dump.path.read_bytes().split(MAGIC)[1:]:
        with suppress(KeyError):
            _, tlvs = split_standard(MAGIC + data)
            pairs += zip(
                struct.iter_unpack("<I27f", tlvs[1010]), struct.iter_unpack("<I2f", tlvs[1012]), strict=True
            )

    def error_m(box):
        return np.median([abs(box.to_room(*one[1:4])[2] - (top + foot) / 2) for one, (_, top, foot) in pairs])

    upward = replace(source.box, downward_tilt_rad=-source.box.downward_tilt_rad)
    assert error_m(source.box) < 0.2 < 0.4 < error_m(upward)


@pytest.mark.parametrize("name", ["fall.dat", "no-fall.dat"])
def test_the_real_fall_clips_need_no_flags(cli, shared, name):
    outcome = cli("process", shared / "field-data/people/falls" / name, "--jsonl", "--frames", 3)
    assert outcome.jsonl[2]["time_s"] == 0.1 and "warning" not in outcome.err and ".cfg" not in outcome.err


def test_the_real_vital_signs_firmware_is_not_an_empty_room(cli, shared):
    outcome = cli("process", shared / "field-data/people/vital-signs-firmware.bin")
    assert (outcome.code, outcome.out) == (2, "") and "TLV 6" in outcome.err
