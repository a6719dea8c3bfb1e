"""Tracks, point clouds and ROS 2 files, each read back by a library that did not write it."""

import csv
import math
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.records import Schema
from mcap_ros2.decoder import DecoderFactory
from plyfile import PlyData
from pypcd4 import PointCloud

from mmw_jcr import Detection, Result, Track
from mmw_jcr.recording.writers.export import export_detections, export_tracks
from mmw_jcr.recording.writers.ros import export_bag
from tests.recording import capture_files as made

RIGHT = Detection(10.0, -2.0, math.radians(30), 0.0, 25.0)  # at x = 5 and y = 8.66
ABOVE = Detection(2.0, 0.0, None, math.radians(30), math.nan, velocity_measured=False)
CAR = Track(258, 5.0, 8.0, 1.0, -2.0, 0.5, 4.0, 1.5, True)
RESULTS = [
    Result(6, 0.0, True, [], []).to_json(),
    Result(7, 1.25, True, [RIGHT, ABOVE], [CAR], board_tracks=[Track(1, -1.0, 2.0, 0.0, 0.0)]).to_json(),
]
POINTS = np.array([[5, 8.6603, 0, 25, -2], [0, 1.7321, 1, np.nan, np.nan]])
FIELDS = ["x", "y", "z", "intensity", "velocity"]


def read_mcap(path):
    topics = {}
    with Path(path).open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            topics.setdefault(channel.topic, []).append(message)
    return topics


def read_bag(folder):
    """The messages by topic and the hashes by type, with nothing but SQLite and MCAP's decoder."""
    with closing(sqlite3.connect(folder / f"{folder.name}.db3")) as base:
        texts = dict(base.execute("SELECT topic_type, encoded_message_definition FROM message_definitions"))
        hashes = dict(base.execute("SELECT type, type_description_hash FROM topics"))
        rows = base.execute("SELECT name, type, data FROM messages JOIN topics ON topic_id = topics.id")
        topics = {}
        for topic, kind, data in rows:
            schema = Schema(id=1, name=kind, encoding="ros2msg", data=texts[kind].encode())
            topics.setdefault(topic, []).append(DecoderFactory().decoder_for("cdr", schema)(data))
    return topics, hashes


@pytest.mark.parametrize("name", ["a.ply", "a.pcd"])
def test_a_cloud_is_in_the_radars_axes(tmp_path, name):
    def read():
        path = tmp_path / name
        return (
            PlyData.read(path, mmap=False)["vertex"].data
            if "ply" in name
            else PointCloud.from_path(path).pc_data
        )

    assert export_detections(RESULTS, tmp_path / name) == 2
    assert np.transpose([read()[field] for field in FIELDS]) == pytest.approx(POINTS, nan_ok=True)
    assert (read()["frame"].tolist(), read()["time"].tolist()) == ([7, 7], [1.25, 1.25])
    assert export_detections(RESULTS[:1], tmp_path / name) == 0 == len(read())


@pytest.mark.parametrize("bag", [False, True])
def test_ros_messages_are_in_ros_axes(tmp_path, bag):
    if bag:
        assert export_bag(RESULTS, tmp_path / "run") == 2
        topics, hashes = read_bag(tmp_path / "run")
        assert [hashes[f"radar_msgs/msg/{name}"] for name in ("RadarScan", "RadarTracks")] == [
            "RIHS01_9d270e9c9d9e2509e93e7c688fd8a813d75e43a6a37ef982e63e24e80e535cdc",
            "RIHS01_3bd7d07e46d13682e4d9fa9fdb2c5f4ed9b1c4ebb08a34b31dbfc2c3ff601889",
        ]
        assert "run.db3" in (tmp_path / "run" / "metadata.yaml").read_text()
    else:
        assert export_detections(RESULTS, tmp_path / "run.mcap") == 2
        topics = read_mcap(tmp_path / "run.mcap")
    assert len(list(tmp_path.iterdir())) == 1
    empty, cloud = topics["/ti_mmwave/radar_scan_pcl"]
    assert (empty.width, cloud.width, cloud.height, cloud.point_step, cloud.row_step) == (0, 2, 1, 20, 40)
    assert (cloud.header.stamp.sec, cloud.header.stamp.nanosec) == (1, 250_000_000)
    assert [(one.name, one.offset, one.datatype) for one in cloud.fields] == [
        (name, 4 * index, 7) for index, name in enumerate(FIELDS)
    ]
    points = np.frombuffer(bytes(cloud.data), "<f4")
    assert points == pytest.approx([8.6603, -5, 0, 25, -2, 1.7321, 0, 1, np.nan, np.nan], nan_ok=True)
    echo = topics["/radar/scan"][1].returns[0]
    assert (echo.range, echo.azimuth, echo.doppler_velocity) == pytest.approx((10, -math.pi / 6, -2))
    (car,), (own,) = topics["/radar/tracks"][1].tracks, topics["/radar/board_tracks"][0].tracks
    assert [(one.x, one.y, one.z) for one in (car.position, car.velocity, car.size)] == [
        (8, -5, 0.5),
        (-2, -1, 0),
        (4, 1.5, 0),
    ]
    assert (bytes(car.uuid.uuid)[-3:], car.classification, own.classification) == (b"\0\1\2", 2, 1)


def test_the_csv_of_tracks(tmp_path):
    assert export_tracks(RESULTS, tmp_path / "a.csv") == 2
    assert [",".join(row) for row in csv.reader((tmp_path / "a.csv").read_text().splitlines())] == [
        "frame,time_s,subframe,complete,id,x_m,y_m,z_m,vx_mps,vy_mps,heading_deg,length_m,width_m,moving,from_board",
        "7,1.25,0,1,258,5.0,8.0,0.5,1.0,-2.0,153.43,4.0,1.5,1,0",
        "7,1.25,0,1,1,-1.0,2.0,0.0,0.0,0.0,0.0,,,0,1",
    ]


def test_the_command_writes_each_and_names_each_mistake(cli, monkeypatch):
    Path("a.dat").write_bytes(b"".join(made.tlv_packet(n, [[0, 2, 0, 1]]) for n in range(3)))
    for flags in ("-o a.mcap", "-o a.ply", "--bag -o bag"):
        assert "wrote 3 detections" in cli("export", "a.dat", *flags.split()).err
    assert cli("export", "a.dat", "--tracks", "-o", "a.csv").code == 0
    assert "from_board" in Path("a.csv").read_text()
    for flags, cause in (
        ("--bag -o bag", "exists"),
        ("--bag -o a.dat", "exists"),
        ("--tracks -o b.ply", ".csv"),
    ):
        outcome = cli("export", "a.dat", *flags.split())
        assert outcome.code == 2 and cause in outcome.err
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    outcome = cli("export", "a.dat", "-o", "b.mcap")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1) and "pip install rosbags" in outcome.err
