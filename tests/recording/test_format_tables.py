"""What every sample reader and every writer must do. A new format adds its example here."""

import csv
from pathlib import Path

import numpy as np
import pytest
from plyfile import PlyData
from pypcd4 import PointCloud
from scipy.io import loadmat

from mmw_jcr import (
    ConfigError,
    DataError,
    Detection,
    Frame,
    RecordingWriter,
    load_profile,
    open_source,
    unpack,
)
from mmw_jcr.recording.readers.base import Request
from mmw_jcr.recording.readers.table import SAMPLE_FORMATS
from mmw_jcr.recording.writers import WRITERS, CubeWriter, writer_for
from mmw_jcr.recording.writers.export import export_cubes, export_detections
from tests.recording import array_files
from tests.recording import capture_files as made
from tests.recording.test_outputs import read_mcap

CUBES = made.scene(3)
BOARD = Path(__file__).parents[1] / "config" / "samples" / "board-v1.toml"


def recording(path):
    with RecordingWriter(path, load_profile(path.with_name("radar.cfg"))) as writer:
        for index, cube in enumerate(CUBES):
            writer.write(Frame(index, index * 0.05, made.wire(cube)))


def pcap(path):
    path.write_bytes(made.pcap([made.ip(one) for one in made.datagrams(made.packets(made.wire(CUBES)))]))


def frame_files(path):
    path.mkdir()
    (path / "radar.cfg").write_text(made.CFG)
    for index, cube in enumerate(CUBES):
        np.save(path / f"{index}.npy", cube)


MAKERS = {
    "one file a frame": frame_files,
    "numpy archive": lambda path: path.write_bytes(array_files.npz(CUBES)),
    "MATLAB file": lambda path: path.write_bytes(array_files.mat({"adc": CUBES})),
    "HDF5 file": lambda path: path.write_bytes(array_files.hdf5(CUBES)),
    "recording": recording,
    "numpy array": lambda path: np.save(path, CUBES),
    "pcap": pcap,
    "raw samples": lambda path: path.write_bytes(made.wire(CUBES)),
}
LOADERS = {
    ".npy": np.load,
    ".mat": lambda path: loadmat(path)["adc"],
    ".csv": lambda path: [float(row["range_m"]) for row in csv.DictReader(path.read_text().splitlines())],
    ".ply": lambda path: PlyData.read(path, mmap=False)["vertex"]["y"],
    ".pcd": lambda path: PointCloud.from_path(path).pc_data["y"],
    ".mcap": lambda path: [one.returns[0].range for one in read_mcap(path)["/radar/scan"]],
}


@pytest.fixture(autouse=True)
def config(tmp_path):
    (tmp_path / "radar.cfg").write_text(made.CFG)


# A cascade's frames have 16 RX, so test_cascade.py holds it to the same things.
@pytest.mark.parametrize(
    "entry", [one for one in SAMPLE_FORMATS if one.name != "cascade"], ids=lambda entry: entry.name
)
def test_reader_contract(entry, tmp_path):
    path = tmp_path / f"a{''.join(entry.suffixes[:1])}"
    MAKERS[entry.name](path)
    assert next(one for one in SAMPLE_FORMATS if one.recognises(Request(path))) is entry
    assert not entry.recognises(Request(tmp_path / "absent"))
    with open_source(tmp_path if entry.suffixes else path, board=BOARD) as source:
        frames = list(source)
        assert source.frame_count == 3 and source.profile.board.name == "bench"
        assert source.read(1) == frames[1]
        with pytest.raises(DataError, match="3 frames"):
            source.read(3)
    source.close()
    assert [frame.time_s for frame in frames] == pytest.approx([0, 0.05, 0.1])
    assert np.array_equal([unpack(frame.data, source.profile) for frame in frames], CUBES)


@pytest.mark.parametrize("entry", WRITERS, ids=lambda entry: entry.suffix)
def test_writer_contract(entry, tmp_path):
    (tmp_path / "a.bin").write_bytes(made.wire(CUBES))
    output = tmp_path / f"out{entry.suffix.upper()}"
    assert writer_for(output) is entry

    def export(positions):
        with open_source(tmp_path / "a.bin") as source:
            if isinstance(entry, CubeWriter):
                return export_cubes(source, output, positions)
            frames = map(source.read, positions)
            found = (Detection(one.index + 0.5, 0, 0, 0, 20).to_json() for one in frames)
            export_detections(({"detections": [one]} for one in found), output)

    export(range(1, 3))
    with pytest.raises(DataError):
        export(range(5))  # a failure part of the way through leaves the earlier output, and nothing else
    assert np.array_equal(
        LOADERS[entry.suffix](output), CUBES[1:] if isinstance(entry, CubeWriter) else [1.5, 2.5]
    )
    assert {path.name for path in tmp_path.iterdir()} == {"a.bin", "radar.cfg", output.name}


def test_an_unknown_suffix_lists_the_known():
    with pytest.raises(ConfigError, match=r"\.npy, \.mat"):
        writer_for("a.xls")
