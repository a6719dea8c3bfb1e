"""A simulated capture of TI's four-chip cascade, for ``benchmark.py``.

    python tools/benchmark_cascade.py FOLDER [FRAMES]

The frame is TI's usual one: 256 samples, 12 TX in turn, 64 loops and 16 RX. The scene is the shipped ``room``.
Each virtual channel gets a gain, a phase and a delay of its own, as on a real board, and the folder holds the
calibration that takes them out again.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from mmw_jcr import load_profile, unpack
from mmw_jcr.config.boards.cascade import at_own_frequency
from mmw_jcr.sim import SimulatedRadar, load_scene
from tests.recording import array_files

SAMPLES, LOOPS, TX, RX = 256, 64, 12, 16

_PADDING = 5  # of the FFT in which TI's calibration finds its reflector
_REFLECTOR_BIN = 422


def write_cascade(folder: Path, frames: int, loops: int = LOOPS) -> Path:
    """Write a capture of that many frames, with its log and its calibration. A frame of 64 loops has 12.6 MB.

    Args:
        folder: Where to write. It is made if need be.
        frames: How many frames to simulate.
        loops: The loops in each frame.

    Returns:
        The folder, which ``open_results`` opens with no further argument.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (log := folder / "Cascade_Capture.txt").write_text(array_files.cascade_log(SAMPLES, loops))
    profile, rng = at_own_frequency(load_profile(log)), np.random.default_rng(0)
    gains = 10 ** rng.normal(0, 0.05, (TX, RX)) * np.exp(2j * np.pi * rng.random((TX, RX)))
    offsets = rng.integers(-2, 3, (TX, RX))
    calibration = array_files.cascade_calibration(_REFLECTOR_BIN + offsets, gains, SAMPLES)
    (folder / "calibration.mat").write_bytes(calibration)
    beat = np.exp(2j * np.pi * offsets[..., None] / (_PADDING * SAMPLES) * np.arange(SAMPLES))
    errors = np.tile((gains[..., None] * beat)[list(profile.mimo.tx)], (loops, 1, 1)).astype(np.complex64)
    for frame in SimulatedRadar(profile, load_scene("room"), frames=frames):
        cube = np.rint(unpack(frame.data, profile) * errors)
        time_us = round(1e6 * frame.time_s)
        array_files.write_cascade(folder, cube[None], [time_us], part=frame.index)
    return folder


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    write_cascade(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 4)
