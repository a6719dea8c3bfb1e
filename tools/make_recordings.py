"""Regenerate the samples in recordings/: ``python tools/make_recordings.py``."""

import shutil
from dataclasses import replace
from pathlib import Path

from mmw_jcr.config import load_profile
from mmw_jcr.device import describe_profile
from mmw_jcr.recording.writer import RecordingWriter
from mmw_jcr.sim import SimulatedRadar

FOLDER = Path(__file__).resolve().parents[1] / "recordings"

# Shipped profile -> samples, loops, frames. Chirps and frames are shortened to keep the files small.
SAMPLES = {"awr1843-tdm": (128, 16, 10), "awr1843-ddm": (128, 16, 8), "awr2944-ddm": (256, 8, 8)}


def simulated(name: str) -> SimulatedRadar:
    samples, loops, frames = SAMPLES[name]
    return SimulatedRadar(replace(load_profile(name), samples=samples, loops=loops), frames=frames)


if __name__ == "__main__":
    for name in SAMPLES:
        folder, radar = FOLDER / f"sample-{name}", simulated(name)
        shutil.rmtree(folder, ignore_errors=True)
        with RecordingWriter(folder, radar.profile, cfg_lines=describe_profile(radar.profile)) as writer:
            for frame in radar:
                writer.write(frame)
