"""Delay and Doppler of the strongest path, from a few known pulses."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mmw_jcr.waveforms.channel import Signal, phasor


def acquire(
    response: Signal, pulses: NDArray[np.intp], max_delay: int, max_turn: float
) -> tuple[float, float]:
    """Fit ``exp(-2j pi (turn pulse + delay frequency))`` to ``response``, which is (pulse, frequency).

    Frequency runs across the band from 0 to 1, so the delay is in samples at the bandwidth. The turn is in
    cycles a pulse. A coarse grid finds the peak, and finer ones close in on it.
    """
    width = response.shape[1]
    delay_step, turn_step = 0.5, 0.25 / (pulses[-1] + 1)
    turns = np.arange(-max_turn, max_turn, turn_step)
    delays = np.arange(2 * max_delay) * delay_step
    profiles = fft.ifft(response, 2 * width)[:, : len(delays)]
    offsets = np.linspace(-1, 1, 9)
    for _ in range(6):
        power = np.abs(phasor(np.outer(turns, pulses)) @ profiles)
        row, column = np.unravel_index(np.argmax(power), power.shape)
        turn, delay = turns[row], delays[column]
        turns, delays = turn + turn_step * offsets, delay + delay_step * offsets
        turn_step, delay_step = turn_step / 4, delay_step / 4
        profiles = response @ phasor(np.outer(np.arange(width) / width, delays))
    return float(delay), float(turn)
