"""Finding a sender and the start of its cycle, from the frames alone."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from mmw_jcr.arrays import Cube
from mmw_jcr.dsp.peaks import tone
from mmw_jcr.link.shared_clock.candidates import Cell, KeptFrame, bins_apart
from mmw_jcr.link.shared_clock.demodulator import Decision, Demodulator, DirectPath, Peak

_FALSE_PATH_RATE = 1e-2  # in a frame of noise; such a path must still pass the test of its beacon
_RANGE_STEPS, _DOPPLER_STEPS = np.arange(-3, 4) / 2, np.arange(-2, 3) / 2  # bins from a candidate's cell
_LEVEL_CHANGE = 10.0  # a path's power changes less than this from the beacon to the training frames
_REGAIN_BINS = 6  # how far from its prediction a path is sought after a gap
_ONE_TX_SHARE = 0.9
_WINDOW_LOSS = 8.0  # the most by which a path's power exceeds that of its cell in the map
_HERE = range(1)


class SenderSearch:
    """Tests cells of the latest frame for a sender's training frame, with its beacon shortly before.

    A training frame has the power of every TX, so the path is sought there. Its direction then gives the
    array's gain to the search back through the earlier frames for the weaker beacon, whose single copy shows
    the true Doppler sub-band. A beacon with data cannot show that, so then the range walk does.

    Args:
        demodulator: That of the link's plan.

    Attributes:
        frames_kept: How many of the latest frames it can use: a beacon and all its training frames.
    """

    def __init__(self, demodulator: Demodulator) -> None:
        self._demodulator, plan = demodulator, demodulator.plan
        self._profile = profile = plan.profile
        self._beacon_data = plan.settings.beacon_data
        self.frames_kept = plan.settings.training_frames + 1
        self._loops = plan.doppler_bins(beacon=False)
        self._aliases = range(0, profile.chirps, self._loops)
        # The range bins that a path moves in one frame, for each bin of Doppler.
        self._walk = profile.velocity_resolution_mps * profile.frame_period_s / profile.range_resolution_m
        self._reach = math.ceil(self._walk * profile.chirps / 2 + 0.5)

    def acquire(self, frames: Sequence[KeptFrame], cells: Iterable[Cell]) -> list[Decision]:
        """The training frames since the beacon, oldest first, of the first cell that holds a sender.

        Args:
            frames: Consecutive frames, the latest last.
            cells: Where to look in the latest frame's map.

        Returns:
            One decision for each of the latest frames, or none if no cell holds a sender.
        """
        if len(frames) < 2 + self._beacon_data:
            return []
        for cell in cells:
            channel = self._path_near(frames[-1], cell) if self._was_there(frames, cell) else None
            if channel is not None and (training := self._back_to_beacon(frames, channel)):
                return training
        return []

    def regain(self, frame: KeptFrame, cells: Iterable[Cell], predicted: DirectPath) -> Decision | None:
        """The path near ``predicted`` in a frame that is known to be a training frame, or None.

        It needs no beacon, since the prediction gives the sub-band.
        """
        where = predicted.doppler_bins, predicted.range_bins
        for cell in cells:
            near = bins_apart(cell, where, self._loops) <= _REGAIN_BINS
            if near and (channel := self._path_near(frame, cell)) is not None:
                channel = self._in_sub_band(channel, predicted.doppler_bins)
                return self._training(frame.cube, channel, 0)
        return None

    def _was_there(self, frames: Sequence[KeptFrame], cell: Cell) -> bool:
        """A quick test that spares most data frames: the previous map has some of this cell's power nearby."""
        row, column = cell
        before = frames[-2].view.power.take(range(row - 1, row + 2), axis=0, mode="wrap")
        nearby = before[:, max(column - self._reach, 0) : column + self._reach + 1]
        return bool(nearby.max() * _LEVEL_CHANGE * len(self._aliases) > frames[-1].view.power[cell])

    def _has_one_tx(self, frame: KeptFrame, cell: Cell) -> bool:
        """Whether one sub-band holds nearly all of a cell, as for a plain radar.

        The map is asked, because without its windows a sender nearby would leak into the other sub-bands.
        """
        slots = np.arange(len(self._aliases))
        doppler_phasors = np.exp(-2j * np.pi * slots * cell[0] / self._profile.chirps)
        bands = np.fft.fft(frame.view.spectrum[:, :, cell[0], cell[1]] * doppler_phasors[:, None], axis=0)
        powers = (np.abs(bands) ** 2).sum(axis=1)
        return bool(powers.max() > _ONE_TX_SHARE * powers.sum())

    def _path_near(self, frame: KeptFrame, cell: Cell) -> DirectPath | None:
        """The strongest path around a cell, in any sub-band, or None if it is noise, a sidelobe or one TX.

        The search has no window and half-bin steps. It so regains the map's losses, and parts the direct path
        from a reflection close behind it.
        """
        cube = frame.cube
        if self._has_one_tx(frame, cell):
            return None
        chirps, rx_count, samples = cube.shape
        columns, rows = cell[1] + _RANGE_STEPS, cell[0] + _DOPPLER_STEPS
        fast = np.stack([tone(samples, -column) for column in columns], axis=1)
        slow = np.stack([tone(chirps, -row - alias) for row in rows for alias in self._aliases])
        values = slow @ (cube.reshape(-1, samples) @ fast).reshape(chirps, -1) / (chirps * samples)
        values = values.reshape(len(rows), len(self._aliases), rx_count, len(columns)).astype(complex)
        power = (np.abs(values) ** 2).sum(axis=(1, 2))
        if power.max() * len(self._aliases) > _WINDOW_LOSS * frame.view.power[cell]:
            return None  # the map's windows hide it, so it is another path's sidelobe
        row, column = np.unravel_index(power.argmax(), power.shape)
        rx = np.linalg.svd(values[row, :, :, column], full_matrices=False)[2][0]
        channel = DirectPath(
            float(columns[column]), float(rows[row]), rx, np.ones(len(self._profile.mimo.tx), dtype=complex)
        )
        copy = self._demodulator.find(cube, channel, beacon=True, columns=_HERE, rows=self._aliases)
        integrations, cells = len(self._aliases) * rx_count, self._loops * self._profile.range_bins
        if copy.alone or power.max() < copy.noise * special.gammainccinv(
            integrations, _FALSE_PATH_RATE / cells
        ):
            return None
        return replace(
            channel,
            range_bins=channel.range_bins + copy.range_shift,
            doppler_bins=channel.doppler_bins + copy.doppler_shift,
        )

    def _back_to_beacon(self, frames: Sequence[KeptFrame], channel: DirectPath) -> list[Decision]:
        """Follow a path back through training frames to a beacon. Empty if it does not lead to one."""
        find, near = self._demodulator.find, range(-self._reach, self._reach + 1)
        earlier = channel
        for age in range(1, len(frames)):
            cube = frames[-1 - age].cube
            copy = find(cube, earlier, beacon=True, columns=near, rows=self._aliases)
            if self._beacon_data and age > 1:
                walked = (channel.range_bins - earlier.range_bins) / (age - 1)
                moving = self._in_sub_band(channel, walked / self._walk)
                beacon = find(cube, self._earlier(moving, age), beacon=True)
                if training := self._after_beacon(frames[-age:], moving, beacon):
                    return training
            if not copy.heard:
                break
            if copy.alone:
                moving = self._in_sub_band(channel, channel.doppler_bins + copy.doppler_shift)
                return [] if self._beacon_data else self._after_beacon(frames[-age:], moving, copy)
            earlier = replace(earlier, range_bins=earlier.range_bins + copy.range_shift)
        return []

    def _after_beacon(self, frames: Sequence[KeptFrame], channel: DirectPath, beacon: Peak) -> list[Decision]:
        """The decisions of ``frames``, if all are training frames of the path that sent ``beacon``."""
        if not (beacon.heard and beacon.alone):
            return []
        found = [self._training(frame.cube, channel, age) for age, frame in enumerate(reversed(frames))]
        training = [decision for decision in reversed(found) if decision is not None]
        if len(training) < len(frames):
            return []
        # At a high SNR even a sidelobe is heard, so the levels must agree too.
        powers = np.array([np.abs(decision.values @ channel.rx.conj()) ** 2 for decision in training])
        totals, beacon_power = powers.sum(axis=1), abs(beacon.values[0] @ channel.rx.conj()) ** 2
        steady = totals.max() < _LEVEL_CHANGE * totals.min()
        return (
            training
            if steady and powers[0, 0] / _LEVEL_CHANGE < beacon_power < _LEVEL_CHANGE * totals[0]
            else []
        )

    def _training(self, cube: Cube, channel: DirectPath, age: int) -> Decision | None:
        """The path in the frame ``age`` frames before the latest, or None if it is not there."""
        channel = self._earlier(channel, age)
        peak = self._demodulator.find(cube, channel, columns=_HERE, rows=_HERE, in_phase=False)
        if not peak.heard:
            return None
        centred = replace(
            channel,
            range_bins=channel.range_bins + peak.range_shift,
            doppler_bins=channel.doppler_bins + peak.doppler_shift,
        )
        return self._demodulator.decide(replace(peak, range_shift=0.0, doppler_shift=0.0), centred)

    def _earlier(self, channel: DirectPath, age: int) -> DirectPath:
        return replace(channel, range_bins=channel.range_bins - age * self._walk * channel.doppler_bins)

    def _in_sub_band(self, channel: DirectPath, about_bins: float) -> DirectPath:
        """``channel`` with the alias of its Doppler that is nearest to ``about_bins``, made signed."""
        chirps = self._profile.chirps
        doppler = channel.doppler_bins + self._loops * round(
            (about_bins - channel.doppler_bins) / self._loops
        )
        return replace(channel, doppler_bins=(doppler + chirps / 2) % chirps - chirps / 2)
