"""Feed damaged files to the parsers, and report anything but a clean error.

    python tools/fuzz.py --seconds 120 [KIND ...] [--seeds FOLDER]

Seeds are the tests' own samples, and any configurations under ``--seeds``. A file that crashes a parser, or
takes over five seconds, is kept in the current folder as ``fuzz-<kind>-<n>`` and makes the exit status 1.
"""

import argparse
import io
import logging
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import dpkt
import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.config import ChirpTable, advise, check, load_config
from mmw_jcr.config.calibration import load_calibration
from mmw_jcr.config.formats.profile_toml import to_document
from mmw_jcr.device import describe_profile
from mmw_jcr.errors import JcrError
from mmw_jcr.pipeline.point_cloud import PointCloud
from mmw_jcr.recording import open_source
from mmw_jcr.sim import SimulatedRadar

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
from tests.recording import (  # noqa: E402
    array_files,
    tlv_packets,
)
from tests.recording import capture_files as made  # noqa: E402

WORDS = b"0 -1 1 2 3 7 15 64 255 511 512 65536 4294967296 1e9 1e-9 1e308 -1e11 0.5".split()
WORDS += b"1,5 nan inf 0x1F true [] {} null".split()
LOW_POWER = ROOT / "tests/config/samples/low-power.cfg"
TEXTS = {
    "cfg": ["*.cfg"],
    "toml": ["*.toml"],
    "board": ["board-*.toml"],
    "json": ["*.json"],
    "xml": ["*.xml"],
    "lua": ["*.lua"],
    "xwrl": ["low-power*.cfg", "*wrl*.cfg"],
    "log": ["*File.txt", "*config.txt"],
}
PEOPLE_CFG = tlv_packets.CFG + (
    "boundaryBox -2 2 0 6 0 3\nsensorPosition 2 0 15\nextendedMaxVelocity -1 0\n"
    "antGeometry0 0 -1 -2 -3\nantGeometry1 0 0 -1 -1\n"
)


def mutate_text(data: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 4])):
        choice, lines = rng.random(), data.split(b"\n")
        numbers = list(re.finditer(rb"(?<![A-Za-z\d])-?\d[\d.]*", data))
        if choice < 0.65 and numbers:
            found = rng.choice(numbers)
            data = data[: found.start()] + rng.choice([*WORDS, b""]) + data[found.end() :]
        elif choice < 0.85:
            lines[rng.randrange(len(lines))] = rng.choice([b"", rng.choice(lines)])
            data = b"\n".join(lines)
        else:
            data = mutate_bytes(data, rng)
    return data


def mutate_bytes(data: bytes, rng: random.Random) -> bytes:
    out = bytearray(data)
    for _ in range(rng.choice([1, 2, 8])):
        # Headers matter most: the file's own, and those of packets and chirps.
        at = rng.choice(
            [0, 0, rng.randrange(len(out) + 1), rng.randrange(20) * rng.choice([1088, 1466, 1470, 1524])]
        )
        at, size = at + rng.randrange(rng.choice([16, 130])), rng.choice([1, 1, 2, 4, 300, 3000])
        fill = rng.choice([rng.randbytes(size), bytes(size), b"\xff" * size, bytes([rng.randrange(8)])])
        cut = rng.choices([len(fill), 0, size + 1, len(out)], [12, 1, 1, 0.5])[0]
        out[at : at + cut] = fill
    return bytes(out)


def read_config(path: Path) -> None:
    for profile in load_config(path).profiles:
        str([*map(str, check(profile) + advise(profile)), profile.max_velocity_mps, profile.max_range_m])
        to_document(profile)
        ChirpTable.plain(profile)


def read_board(path: Path) -> None:
    profile = load_config("awr1843-tdm", path).profiles[0]
    str([*map(str, check(profile) + advise(profile))])
    to_document(profile)


def read_capture(path: Path) -> None:
    with open_source(path, LOW_POWER if path.suffix == ".rdif" else path.with_name("radar.cfg")) as source:
        for frame in source:
            unpack(frame.data, source.profile)


def read_frame_files(path: Path) -> None:
    """The bytes as the last of a folder of one file a frame."""
    (folder := path.with_name("frames")).mkdir(exist_ok=True)
    (folder / "0.npz").write_bytes(array_files.npz(made.scene(1)))
    (folder / "1.npz").write_bytes(path.read_bytes())
    list(open_source(folder, path.with_name("radar.cfg")))


def read_cascade_index(path: Path) -> None:
    array_files.write_cascade(folder := path.with_name("cascade"), np.ones((3, 12, 16, 64), complex))
    for device in array_files.DEVICES:
        (folder / f"{device}_0000_idx.bin").write_bytes(path.read_bytes())
    list(open_source(folder))


def array_seeds() -> dict[str, list[bytes]]:
    cubes, bins = made.scene(2), np.full((12, 16), 40)
    bins[0, 0] = 10
    seeds = {
        kind: [
            make(one)
            for name, make in array_files.CONTAINERS.items()
            if kind in name
            for one in (cubes, cubes.T)
        ]
        for kind in ("npz", "mat", "h5")
    }
    single = (ROOT / "tests/config/samples/run.mmwave.json").read_text()
    return seeds | {
        "frames": [make(cubes[:1]) for make in array_files.CONTAINERS.values()],
        "index": [array_files.cascade_index([5, 100_005, 200_005], 12, 64)],
        "cascade": [array_files.cascade_log().encode(), array_files.cascade_json(single).encode()],
        "calibration": [
            array_files.cascade_calibration(bins, bins + 1j, 16, packed) for packed in (False, True)
        ],
    }


ARRAY_READERS = {
    "frames": read_frame_files,
    "index": read_cascade_index,
    "cascade": read_config,
    "calibration": load_calibration,
}


def read_points(path: Path) -> None:
    with PointCloud(path, path.with_name("radar.cfg")) as cloud:
        for result in cloud:
            result.to_json()


def read_people(path: Path) -> None:
    """The bytes as a folder of TI's visualizer, cut in two, with a configuration to be found above it."""
    folder, data = path.with_name("walk"), path.read_bytes()
    folder.mkdir(exist_ok=True)
    (folder / "pHistBytes_9.bin").write_bytes(data[:500])
    (folder / "pHistBytes_10.bin").write_bytes(data[500:])
    path.with_name("people.cfg").write_text(PEOPLE_CFG)
    for result in PointCloud(folder):
        result.to_json()


def read_box(path: Path) -> None:
    """A people-tracking configuration, with packets to apply it to."""
    path.with_name("walk.bin").write_bytes(b"".join(map(tlv_packets.person, range(4))))
    for result in PointCloud(path.with_name("walk.bin"), path):
        result.to_json()


def spherical(frame: int, *, padded: bool) -> bytes:
    tlvs = {1000: np.array([3, 0.5, 0.1, 1], "<f4").tobytes(), 7: b"\xd7\0\x90\1", 1010: tlv_packets.track(1)}
    return tlv_packets.packet(frame, tlvs, 1, padded=padded)


def built_seeds() -> dict[str, list[bytes]]:
    cubes = made.scene(2)
    data, arrays = made.wire(cubes), []
    sent = made.packets(data)
    traffic = [made.ip(one) for one in made.datagrams(sent)]
    for array in (cubes, np.asfortranarray(cubes), cubes[0].astype(complex), np.frombuffer(data, "<i2")):
        np.save(file := io.BytesIO(), array)
        arrays.append(file.getvalue())
    points = [[1.0, 5.0, 0.2, 1.0], [-2.0, 9.0, 0.0, -3.0]]
    return {
        "raw": [data, made.records(sent), b"".join(made.datagrams(sent))],
        "pcap": [
            made.pcap(traffic),
            made.pcap(traffic, "vlan"),
            made.pcap(traffic, writer=dpkt.pcapng.Writer),
        ],
        "hsi": [made.with_hsi(cubes), made.with_hsi(cubes, software=True, parameters=True)],
        "rdif": [
            b"".join(frame.data for frame in SimulatedRadar(load_config(LOW_POWER).profiles[0], frames=2))
        ],
        "npy": arrays,
        **array_seeds(),
        "tlv": [
            b"".join(made.tlv_packet(n, points, version) for n in range(6)) for version in (3 << 24, 2 << 24)
        ],
        "people": [
            b"".join(make(n, padded=padded) for n in range(6))
            for make in (tlv_packets.person, tlv_packets.old_person, tlv_packets.low_power, spherical)
            for padded in (False, True)
        ],
        "box": [PEOPLE_CFG.encode()],
    }


def fuzz(kind: str, seeds: list[bytes], read: Callable[[Path], None], seconds: float, seed: int) -> int:
    rng, mutate = random.Random(seed), mutate_text if kind in (*TEXTS, "box", "cascade") else mutate_bytes
    faults, runs, refused, end = set(), 0, 0, time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"input.{kind}")
        path.with_name("radar.cfg").write_text(made.CFG)
        while time.monotonic() < end:
            data, began, fault = mutate(rng.choice(seeds), rng), time.process_time(), None
            path.write_bytes(data)
            runs += 1
            try:
                read(path)
            except JcrError:
                refused += 1
            except Exception as error:
                last = traceback.extract_tb(error.__traceback__)[-1]
                fault = f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}"
            fault = fault or ("slow" if time.process_time() - began > 5 else None)
            if fault and fault not in faults:
                faults.add(fault)
                Path(name := f"fuzz-{kind}-{len(faults)}").write_bytes(data)
                print(f"{name}: {fault}", flush=True)
    print(f"{kind}: {runs} files, {refused} refused cleanly, {len(faults)} faults", flush=True)
    return len(faults)


def main() -> None:
    built = built_seeds()
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kinds", nargs="*", default=[*TEXTS, *built], help=", ".join([*TEXTS, *built]))
    parser.add_argument("--seconds", type=float, default=120, help="for each kind")
    parser.add_argument("--seeds", type=Path, action="append", default=[], help="a folder of configurations")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    folders, faults = [ROOT / "tests/config/samples", *arguments.seeds], 0
    for kind in arguments.kinds:
        if kind in TEXTS:
            seeds = [
                path.read_bytes()
                for one in folders
                for name in TEXTS[kind]
                for path in sorted(one.rglob(name))
            ]
            for path in sorted((ROOT / "profiles").glob("*.toml")):
                with suppress(JcrError):
                    seeds += [path.read_bytes()] if kind == "toml" else []
                    seeds += ["\n".join(describe_profile(load_config(path).profiles[0])).encode()] * (
                        kind == "cfg"
                    )
            faults += fuzz(
                kind, seeds, read_board if kind == "board" else read_config, arguments.seconds, arguments.seed
            )
        else:
            read = {"tlv": read_points, "people": read_people, "box": read_box}.get(kind, read_capture)
            read = ARRAY_READERS.get(kind, read)
            faults += fuzz(kind, built[kind], read, arguments.seconds, arguments.seed)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
