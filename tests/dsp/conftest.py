import math

import numpy as np
import pytest

from mmw_jcr.config import ChirpTable


def closed_form_cube(profile, echoes, rng, time_s=0.0, gains=1.0, noise=1.0):
    """One frame from the textbook's signal model, with no simulator.

    Each echo is (range in m at the middle of frame 0, velocity in m/s, azimuth in degrees, amplitude in counts).
    ``gains`` has axes (TX of the board, RX), and ``noise`` is the noise's standard deviation in counts.
    """
    board, weights = profile.board, ChirpTable.plain(profile).weights()
    across = np.array(board.tx_positions)[:, :1] + np.array(board.rx_positions)[list(profile.rx), 0]
    slow_s = time_s + (np.arange(profile.chirps) - (profile.chirps - 1) / 2) * profile.chirp_period_s
    fast = (np.arange(profile.samples) - (profile.samples - 1) / 2) / profile.samples
    cube = rng.standard_normal((*profile.shape, 2), dtype=np.float32).view(np.complex64)[..., 0]
    cube *= noise / math.sqrt(2)
    for range_m, velocity_mps, azimuth_deg, amplitude in echoes:
        channels = weights @ (gains * np.exp(2j * np.pi * across * math.sin(math.radians(azimuth_deg))))
        channels *= np.exp(4j * np.pi * (range_m + velocity_mps * slow_s) / profile.wavelength_m)[:, None]
        beat = (range_m + velocity_mps * time_s) / profile.range_resolution_m
        beat += 2 * velocity_mps / profile.wavelength_m * profile.sampling_s
        cube += amplitude * channels[..., None] * np.exp(2j * np.pi * beat * fast)
    return cube


@pytest.fixture
def make_cube():
    return closed_form_cube
