"""The DD-QAM paper's own receiver, kept to reproduce its curves. It reads symbols off a sensing map.

Hann windows, power averaged over the RX, CA-CFAR with the single-look factor for 1e-3, and a detection only
where every TX's copy passes. That threshold, meant for one look and applied to sixteen, sets its curve.
"""

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.dsp import Cfar, CfarSettings, RangeDoppler, RangeDopplerMap
from mmw_jcr.link import LinkPlan
from mmw_jcr.link.constellation import nearest_label
from mmw_jcr.link.shared_clock.plan import delay_phase_cycles


class PublishedReceiver:
    def __init__(self, plan: LinkPlan) -> None:
        self._plan, profile = plan, plan.profile
        self.transform = RangeDoppler(profile)
        self._cfar = Cfar((profile.chirps, profile.samples), CfarSettings("ca", 1e-3, (8, 8), (4, 4)))

    def locate(self, view: RangeDopplerMap) -> tuple[float, float] | None:
        """Mean (range, Doppler) bin of the detected cells round the strongest; Doppler within one sub-band."""
        loops = len(view.power)
        passed = self._cfar.mask(view.unfolded()).reshape(-1, *view.power.shape).all(axis=0)
        if not passed.any():
            return None
        row, column = np.unravel_index((view.power * passed).argmax(), passed.shape)
        rows, columns = np.nonzero(passed)
        rows = (rows - row + loops // 2) % loops - loops // 2
        near = (np.abs(rows) <= 2) & (np.abs(columns - column) <= 2)
        return float(columns[near].mean()), float(row + rows[near].mean())

    def point(
        self, view: RangeDopplerMap, reference: Cube, cell: tuple[float, float], delay: int, doppler: int
    ) -> complex:
        """The QAM point, against a frame without data on the same channel, whose path is at ``cell``."""
        profile, loops, slots = self._plan.profile, len(view.power), self.transform.slots
        column, row = round(cell[0]), round(cell[1])
        left, strength, right = np.linalg.svd(self.transform(reference).spectrum[:, :, row % loops, column])
        values = view.spectrum[:, :, (row + doppler) % loops, (column + delay) % profile.samples]
        values = values * np.exp(-2j * np.pi * doppler * np.arange(slots) / profile.chirps)[:, None]
        turn = delay * (profile.samples - 1) / (2 * profile.samples) - delay_phase_cycles(
            profile, delay, cell[0]
        )
        soft = left[:, 0].conj() @ values @ right[0].conj() / strength[0] * np.exp(2j * np.pi * turn)
        return complex(self._plan.points[nearest_label(soft, self._plan.points)])
