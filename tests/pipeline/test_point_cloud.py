import json
import math
import socket
import struct
import threading
from contextlib import contextmanager
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.errors import ConfigError, DataError, DeviceError
from mmw_jcr.pipeline.point_cloud import PointCloud, is_point_cloud
from mmw_jcr.recording.readers.tlv import MAGIC, Decoder
from tests.recording.capture_files import CFG, tlv_packet

WALK = [
    tlv_packet(100 + n, [[3.0, 4 + 0.05 * n, 0.0, (4 + 0.05 * n) / math.hypot(3, 4 + 0.05 * n)]])
    for n in range(30)
]


@pytest.mark.parametrize("name", ["awr6843-sdk3.5-heatmaps.dat", "awr2944-sdk4.7.dat"])
def test_real_dumps(shared, name):
    folder = shared / "field-data" / "tlv"
    expected = json.loads((folder / "expected.json").read_text())[name]
    decoder = Decoder()
    clouds = list(decoder.feed((folder / name).read_bytes(), last=True))
    first = clouds[0]
    assert (len(clouds), decoder.damaged) == (
        expected["complete_frames"],
        expected["magic_words"] - len(clouds),
    )
    assert (first.header.version, first.header.platform) == (
        int(expected["version"], 16),
        int(expected["platform"], 16),
    )
    assert (list(first.types), len(first.points)) == (
        expected["tlv_types_first_frame"],
        expected["points_first_frame"],
    )
    assert is_point_cloud(folder / name)
    with PointCloud(folder / name) as source:
        results = list(source)
    point = results[0].detections[0]
    assert (point.x_m, point.y_m, point.z_m, point.velocity_mps) == pytest.approx(
        expected["first_point_xyz_velocity"], abs=1e-4
    )
    assert (results[0].frame, results[-1].frame) == (
        expected["first_frame_number"],
        expected["last_complete_frame_number"],
    )
    assert sum(len(result.detections) for result in results) == expected["total_points"]
    assert results[1].time_s == pytest.approx(0.333333 if "6843" in name else 0.1)
    assert results[-1].tracks


def test_a_walker_is_tracked_across_missing_frames(tmp_path):
    (tmp_path / "a.dat").write_bytes(b"boot text" + b"".join(WALK[:10] + WALK[13:]))
    (tmp_path / "a.cfg").write_text(CFG)
    results = list(PointCloud(tmp_path / "a.dat"))
    first, (track,) = results[0].detections[0], results[-1].tracks
    assert (first.range_m, first.azimuth_rad, first.snr_db) == pytest.approx((5, math.atan2(3, 4), 21.5))
    assert first.elevation_rad is None
    assert results[-1].time_s == pytest.approx(29 * 0.05)
    assert (track.id, track.x_m, track.y_m, track.vy_mps) == pytest.approx((1, 3, 5.45, 1), abs=0.1)


@given(at=st.integers(0, 95), cut=st.integers(1, 96), junk=st.binary(max_size=5), step=st.integers(1, 400))
def test_lost_bytes_cost_only_their_own_packet(at, cut, junk, step):
    data = WALK[0] + WALK[1][:at] + junk + WALK[1][at + cut :] + WALK[2] + WALK[3]
    decoder = Decoder()
    clouds = [
        cloud for start in range(0, len(data), step) for cloud in decoder.feed(data[start : start + step])
    ]
    frames = [cloud.header.frame for cloud in (*clouds, *decoder.feed(b"", last=True))]
    assert (frames[0], frames[-2:]) == (100, [102, 103])
    if len(junk) < min(cut, 96 - at):
        assert len(frames) == 3


def test_absurd_lengths_and_values_are_dropped():
    huge = WALK[0][:12] + struct.pack("<I", 2**31) + WALK[0][16:]
    crowd = tlv_packet(1, [[1, 1, 1, 1]] * 10_001)
    decoder = Decoder()
    assert [
        one.header.frame for one in decoder.feed(huge + crowd + tlv_packet(2, [[math.nan] * 4]) + WALK[5])
    ] == [105]
    assert decoder.damaged == 3


@pytest.mark.parametrize(("platform", "subframe", "doppler"), [(0xA1642, bytes(4), -2), (0xA1443, b"", 6)])
def test_early_sdks_need_the_configuration_for_speeds(tmp_path, platform, subframe, doppler):
    body = subframe + struct.pack("<IIHH6h", 1, 16, 1, 9, 20, doppler, 900, 3 * 512, 4 * 512, 0)
    packet = MAGIC + struct.pack("<7I", 0x02010004, 64, platform, 1, 0, 1, 1) + body
    (tmp_path / "a.dat").write_bytes(packet.ljust(64, b"\0"))
    with pytest.raises(ConfigError, match="Doppler bins"):
        list(PointCloud(tmp_path / "a.dat"))
    (tmp_path / "a.cfg").write_text(CFG)
    source = PointCloud(tmp_path / "a.dat")
    (found,) = next(iter(source)).detections
    assert (found.range_m, found.velocity_mps) == pytest.approx(
        (5, -2 * source.profiles[0].velocity_resolution_mps)
    )


def test_a_dump_with_no_whole_packet(tmp_path):
    (tmp_path / "a.dat").write_bytes(WALK[0][:50])
    with pytest.raises(DataError, match="no whole packet"):
        list(PointCloud(tmp_path / "a.dat"))


@contextmanager
def data_port():
    """The URL of a port on the loopback interface, and a function that sends once it has been opened."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        links = []

        def send(data):
            links.append(server.accept()[0])
            links[0].sendall(data)

        yield f"socket://127.0.0.1:{server.getsockname()[1]}", send
        for link in links:
            link.close()


def test_a_port_gives_results_until_it_is_closed():
    with data_port() as (url, send), PointCloud(url, timeout_s=60) as source:
        send(WALK[0][20:] + b"".join(WALK[1:4]))
        results = iter(source)
        assert is_point_cloud(url) and [result.frame for result in islice(results, 3)] == [101, 102, 103]
        threading.Timer(0.05, source.close).start()
        assert list(results) == []


def test_a_silent_port_is_an_error():
    with (
        data_port() as (url, _),
        PointCloud(url, timeout_s=0.1) as source,
        pytest.raises(DeviceError, match="nothing"),
    ):
        list(source)


def test_the_board_is_started_and_stopped(tmp_path, emulator, small):
    from mmw_jcr.device import compile_profile
    from mmw_jcr.device.uart.console import Console

    kit, text = emulator("awr1843boost", "sdk3"), "\n".join(compile_profile(small(loops=16), "sdk3"))
    (tmp_path / "a.cfg").write_text(text)
    with data_port() as (url, send):
        with pytest.raises(ConfigError, match="guiMonitor"):
            PointCloud(url, tmp_path / "a.cfg", command_port=kit.connection.port)
        (tmp_path / "a.cfg").write_text(text.replace("guiMonitor -1 0", "guiMonitor -1 1"))
        with PointCloud(url, tmp_path / "a.cfg", command_port=kit.connection.port) as source:
            send(WALK[0])
            assert next(iter(source)).frame == 100
    console = Console(kit.connection.port)
    console.open()
    try:
        assert "Sensor State: 3" in str(console.command("queryDemoStatus"))  # it ran, and has stopped
    finally:
        console.close()


def test_processing_flags_are_said_not_to_apply(cli, tmp_path):
    (tmp_path / "a.dat").write_bytes(b"".join(tlv_packet(n, [[0, 2, 0, 1]]) for n in range(3)))
    assert "do not apply" not in cli("process", tmp_path / "a.dat").err
    assert "do not apply" in cli("process", tmp_path / "a.dat", "--cfar", "ca").err
