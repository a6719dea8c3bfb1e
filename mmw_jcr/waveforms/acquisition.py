"""Delay and Doppler of the strongest path, from a few known pulses."""

import numpy as np
from scipy import fft

from mmw_jcr.arrays import Indices
from mmw_jcr.waveforms.channel import Signal, phasor


def acquire(response: Signal, pulses: Indices, max_delay: int, max_doppler: float) -> tuple[float, float]:
    """Fit ``exp(-2j pi (doppler pulse + delay frequency))`` to ``response``, which is (pulse, frequency).

    Frequency runs across the band from 0 to 1, so the delay is in samples at the bandwidth. The Doppler shift is in
    cycles a pulse. A coarse grid finds the peak, and finer ones close in on it.
    """
    width = response.shape[1]
    delay_step, doppler_step = 0.5, 0.25 / (pulses[-1] + 1)
    dopplers = np.arange(-max_doppler, max_doppler, doppler_step)
    delays = np.arange(2 * max_delay) * delay_step
    profiles = fft.ifft(response, 2 * width)[:, : len(delays)]
    offsets = np.linspace(-1, 1, 9)
    for _ in range(6):
        power = np.abs(phasor(np.outer(dopplers, pulses)) @ profiles)
        row, column = np.unravel_index(np.argmax(power), power.shape)
        doppler, delay = dopplers[row], delays[column]
        dopplers, delays = doppler + doppler_step * offsets, delay + delay_step * offsets
        doppler_step, delay_step = doppler_step / 4, delay_step / 4
        profiles = response @ phasor(np.outer(np.arange(width) / width, delays))
    return float(delay), float(doppler)
