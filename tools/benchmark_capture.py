"""Receive and record a DCA1000's top rate on loopback: ``python tools/benchmark_capture.py``.

One process plays the card, the driver's own process receives and records, and this one reads the frames.
Afterwards every recorded byte is compared with what was sent. A minute needs 5.2 GB of disk for a while.
"""

import argparse
import json
import multiprocessing
import os
import socket
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from mmw_jcr.config import load_profile
from mmw_jcr.device.dca1000.receiver import SampleReceiver
from mmw_jcr.recording.reader import Recording
from mmw_jcr.recording.writer import RecordingWriter

PAYLOAD = 1456
BURST = 32
PACKET = np.dtype([("sequence", "<u4"), ("low", "<u4"), ("high", "<u2"), ("stamp", "<u8"), ("rest", "V1448")])
_UDP_SEGMENT = 103  # Linux cuts one send into many datagrams, which spares the sender a core


def blank_burst() -> np.ndarray:
    burst = np.zeros(BURST, PACKET)
    burst["rest"] = np.frombuffer(np.random.default_rng(0).bytes(BURST * 1448), "V1448")
    return burst


def send(port: int, bursts: int, rate: float, seconds_taken) -> None:
    burst, numbers = blank_burst(), np.arange(BURST)
    wire = memoryview(burst.view(np.uint8))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.connect(("127.0.0.1", port))
        try:
            udp.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, PACKET.itemsize)
            parts = [wire]
        except OSError:
            parts = [wire[n * PACKET.itemsize :][: PACKET.itemsize] for n in range(BURST)]
        start = due = time.perf_counter()
        for first in range(0, bursts * BURST, BURST):
            burst["stamp"] = stamps = numbers + first
            burst["sequence"], burst["low"], burst["high"] = (
                stamps + 1,
                stamps * PAYLOAD,
                stamps * PAYLOAD >> 32,
            )
            for part in parts:
                udp.send(part)
            # After a stall, catch up at gigabit speed at most, as a card would.
            due = max(due + BURST * 12e-6, time.perf_counter() - 0.002, start + (first + BURST) / rate)
            if (wait := due - time.perf_counter()) > 0:
                time.sleep(wait)
        seconds_taken.value = time.perf_counter() - start


def usage(pid: int) -> tuple[float, float]:
    """Private memory in MiB (the ring is shared, and of fixed size) and CPU seconds. Zeros outside Linux."""
    if sys.platform != "linux":
        return 0.0, 0.0
    _, resident, shared, *_ = map(int, Path(f"/proc/{pid}/statm").read_text().split())
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (resident - shared) * os.sysconf("SC_PAGESIZE") / 2**20, sum(map(int, ticks)) / os.sysconf(
        "SC_CLK_TCK"
    )


def wrong_frames(folder: Path) -> int:
    payloads = np.ascontiguousarray(blank_burst().view(np.uint8).reshape(BURST, -1)[:, 10:])
    wrong = 0
    with Recording(folder) as recording:
        size = recording.profile.frame_bytes
        for frame in recording:
            first, skip = divmod(frame.index * size, PAYLOAD)
            stamps = np.arange(first, first + size // PAYLOAD + 2)
            expected = payloads[stamps % BURST]
            expected.view("<u8")[:, 0] = stamps
            wrong += expected.tobytes()[skip : skip + size] != frame.data
    return wrong


def measure(seconds: float, rate: float, folder: Path, *, busy: bool) -> dict[str, object]:
    profile = load_profile("awr1843-tdm")
    frames = max(round(seconds * rate * PAYLOAD / profile.frame_bytes), 1)
    bursts = -(-frames * profile.frame_bytes // (PAYLOAD * BURST))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    context = multiprocessing.get_context("spawn")
    seconds_taken = context.RawValue("d", 0.0)
    sender = context.Process(target=send, args=(address[1], bursts, rate, seconds_taken), daemon=True)
    with closing(SampleReceiver(address, [profile])) as receiver:
        receiver.open()
        receiver.record(RecordingWriter(folder, profile))
        receiver.begin(frames)
        pids, memory = (receiver.pid, os.getpid()), []
        cpu_before_s, next_look = usage(pids[0])[1], frames // 10
        sender.start()
        while sender.is_alive():
            frame = receiver.read()
            if frame and frame.index >= next_look:
                memory.append([round(usage(pid)[0], 1) for pid in pids])
                next_look += max(frames // 10, 1)
            if busy:
                sum(range(2_000_000))
            elif frame is None:
                time.sleep(0.002)
        receiver.finish(pad=True)
        cpu_s = usage(pids[0])[1] - cpu_before_s
        receiver.stop_recording()
        counters = receiver.counters
    return {
        "seconds": round(seconds_taken.value, 2),
        "packets_sent": bursts * BURST,
        "packets_per_s": round(bursts * BURST / seconds_taken.value),
        "packets_lost": bursts * BURST - counters.packets,
        "frames_sent": frames,
        "frames_recorded": counters.recorded_frames,
        "frames_recorded_wrongly": wrong_frames(folder) if counters.recorded_frames else 0,
        "frames_skipped_by_consumer": counters.skipped_frames,
        "receiver_share_of_a_core": round(cpu_s / seconds_taken.value, 2),
        "receiver_mib": [row[0] for row in memory],
        "consumer_mib": [row[1] for row in memory],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--rate", type=float, default=58_800, help="packets a second")
    parser.add_argument("--folder", type=Path, help="on the disk to try; the temporary folder by default")
    parser.add_argument("--busy", action="store_true", help="keep the consumer's core busy with Python")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=flags.folder) as scratch:
        result = measure(flags.seconds, flags.rate, Path(scratch) / "run", busy=flags.busy)
    print(json.dumps(result, indent=2))
    whole = result["frames_recorded"] == result["frames_sent"]
    return int(bool(result["packets_lost"] or result["frames_recorded_wrongly"] or not whole))


if __name__ == "__main__":
    sys.exit(main())
