"""A waveform's figures of merit, each measured by sending a frame through the channel."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from mmw_jcr.config.arguments import check_type
from mmw_jcr.dsp.windows import WindowName
from mmw_jcr.errors import ConfigError
from mmw_jcr.waveforms.base import Waveform
from mmw_jcr.waveforms.channel import OVERSAMPLING, Interferer, Path, Signal, propagate
from mmw_jcr.waveforms.echo_map import EchoMap

_ZOOM = 64
_MAIN_LOBE = 4  # bins on each side, under a Blackman-Harris window
_HALVINGS = 12


class Bench:
    """One frame of random data, and lone noiseless targets to try it on.

    Args:
        waveform: The waveform to measure.
        seed: Fixes its data.
    """

    def __init__(self, waveform: Waveform, seed: int | np.random.Generator = 0) -> None:
        check_type("waveform", waveform, Waveform)
        self.waveform, self.budget = waveform, waveform.budget
        self.bits = waveform.random_bits(seed)
        self.sent = waveform.transmit(self.bits)
        self._range_m = (self.budget.pulse_samples // 32 + 0.3) * self.budget.range_bin_m

    def look(self, paths: Sequence[Path], window: WindowName = "hann") -> EchoMap:
        """The radar's range-Doppler map of those paths, without noise."""
        return self.waveform.range_doppler(propagate(self.budget, self.sent, paths), self.bits, window)

    def resolution(self) -> tuple[float, float]:
        """Widths in m and m/s of an unwindowed peak at 2 / pi of its height, where a sinc is one bin wide."""
        echoes = self.look([Path.echo(self._range_m, 0.3 * self.waveform.velocity_bin_mps)], "rectangular")
        row, column = _strongest(echoes)
        cells = echoes.cells[0]
        return _width(cells[row]) * echoes.range_bin_m, _width(cells[:, column]) * echoes.velocity_bin_mps

    def max_range_m(self) -> float:
        """The farthest that a target can be and still show in its true cell."""
        beyond_m = 2 * self.waveform.pulse_samples * self.budget.range_bin_m
        return _edge(lambda range_m: self._in_true_cell(range_m, 0.0), self._range_m, beyond_m)

    def max_velocity_mps(self) -> float:
        """The fastest that a target can recede and still show in its true cell."""
        beyond_mps = self.waveform.pulses * self.waveform.velocity_bin_mps
        return _edge(lambda velocity_mps: self._in_true_cell(self._range_m, velocity_mps), 0.0, beyond_mps)

    def snr_loss_db(self) -> float:
        """How far a still target's unwindowed SNR falls short of a filter matched to the whole frame."""
        on_grid_m = round(self._range_m / self.budget.range_bin_m) * self.budget.range_bin_m
        peak = self.look([Path.echo(on_grid_m, 0.0)], "rectangular").power.max()
        noise = propagate(self.budget, self.sent, [], noise_power=1.0)
        floor = self.waveform.range_doppler(noise, self.bits, "rectangular").usable_power.mean()
        energy = np.sum(np.abs(self.sent) ** 2, dtype=float) / OVERSAMPLING / self.waveform.tx
        return _db(energy * floor / peak)

    def sidelobe_db(self, velocity_mps: float) -> float:
        """The highest usable cell outside the main lobe, over the peak. The window's own reach -92 dB."""
        echoes = self.look([Path.echo(self._range_m, velocity_mps)], "blackmanharris")
        power = echoes.usable_power
        row, column = np.unravel_index(np.argmax(power), power.shape)
        peak, lobe = power[row, column], np.arange(-_MAIN_LOBE, _MAIN_LOBE + 1)
        power[np.ix_((row + lobe) % power.shape[0], (column + lobe) % power.shape[1])] = 0
        return _db(power.max() / peak)

    def peak_loss_db(self, velocity_mps: float) -> float:
        """What speed takes from the energy in the main lobe. Falling between bins takes nothing from that."""

        def energy(speed_mps: float) -> float:
            echoes = self.look([Path.echo(self._range_m, speed_mps)])
            row, column = _strongest(echoes)
            return float(np.roll(echoes.power, (2 - row, 2 - column), axis=(0, 1))[:5, :5].sum())

        return _db(energy(0.0) / energy(velocity_mps))

    def papr_db(self) -> float:
        """Peak over mean power of the first TX, over the whole frame, while that TX is on.

        It is taken at twice the bandwidth, and chips are rectangular and unfiltered.
        """
        power = np.abs(self.sent[0]) ** 2
        return _db(power.max() / power[power > 0].mean(dtype=float))

    def tx_leakage_db(self) -> float:
        """With only the first TX's echo present, the highest cell of the other TX over that of the first."""
        if self.waveform.tx < 2:
            raise ConfigError("leakage needs at least two TX; make the waveform with tx=2")
        gains = (1.0,) + (0.0,) * (self.waveform.tx - 1)
        echoes = self.look([Path.echo(self._range_m, 1.3 * self.waveform.velocity_bin_mps, gains)])
        power = np.abs(echoes.cells[..., : echoes.usable_bins]) ** 2
        return _db(power[1:].max() / power[0].max())

    def interference(self, interferer: Interferer, seed: int) -> tuple[float, int]:
        """How far the map's floor rises, in dB, and how many false targets show, over noise of power 1."""
        quiet, loud = (
            self.waveform.range_doppler(
                propagate(self.budget, self.sent, [], noise_power=1.0, interferers=others, seed=seed),
                self.bits,
            )
            for others in ([], [interferer])
        )
        return _db(loud.usable_power.mean() / quiet.usable_power.mean()), len(loud.detect())

    def _in_true_cell(self, range_m: float, velocity_mps: float) -> bool:
        echoes = self.look([Path.echo(range_m, velocity_mps)])
        seen_m, seen_mps = echoes.range_and_velocity(*_strongest(echoes))
        return (
            abs(seen_m - range_m) < echoes.range_bin_m
            and abs(seen_mps - velocity_mps) < echoes.velocity_bin_mps
        )


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _strongest(echoes: EchoMap) -> tuple[int, int]:
    return divmod(int(np.argmax(echoes.power)), echoes.cells.shape[2])


def _width(cut: Signal) -> float:
    fine = np.abs(fft.ifft(fft.fft(cut), _ZOOM * len(cut)))
    fine = np.roll(fine / fine.max(), -int(np.argmax(fine)))
    level, steps = 2 / np.pi, 0.0
    for side in (fine, np.roll(fine[::-1], 1)):
        below = int(np.argmax(side < level))
        steps += below - float(level - side[below]) / float(side[below - 1] - side[below])
    return steps / _ZOOM


def _edge(holds: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return (low + high) / 2
