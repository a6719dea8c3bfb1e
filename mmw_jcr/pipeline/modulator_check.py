"""One kit's check of its own modulator: it sends the pilot link's symbols and reads them from a wall's echo."""

import itertools
from collections import Counter
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.device import LiveRadar
from mmw_jcr.link import PilotLink, PilotPlan
from mmw_jcr.link.pilot.own_echo import EchoReader
from mmw_jcr.pipeline.live_link import Progress, send

_LOOP_FRAMES = 6
_LOOP_SYMBOLS = 16


@dataclass(frozen=True)
class Loop:
    """What was sent and what was read, with each symbol as (Doppler step, label of the point)."""

    plan: PilotPlan
    sent: list[tuple[int, int]]
    read: list[tuple[int, int] | None]
    worst_error: float  # of a symbol's median point before deciding, against the outer ring's radius

    @property
    def errors(self) -> int:
        """How many symbols were read wrongly or not at all."""
        return sum(one != other for one, other in zip(self.sent, self.read, strict=True))

    @property
    def mirrored(self) -> bool:
        """Whether every phase came back negated, as with the wrong sign for the shifter."""
        steps, phases = self.plan.doppler_steps, self.plan.phases
        mirror = [(-step % steps, label - label % phases + -label % phases) for step, label in self.sent]
        return self.errors > 0 and self.read == mirror


def loop(link: PilotLink, radar: LiveRadar, progress: Progress) -> Loop:
    """Send Doppler steps and points, and read them from the echo of whatever stands still before the board.

    The delay stays at rest, since a radar's own mixer takes it out.
    """
    plan = link.plan
    steps, labels = plan.doppler_steps, len(plan.points)
    count = min(steps * labels, _LOOP_SYMBOLS)
    sent = [((n + n // labels) % steps, n % labels) for n in range(count)]
    symbols = [plan.make(plan.rest.delay, *one) for one in sent]  # the first is the rest itself
    reader, outer = EchoReader(plan), abs(plan.points[0])
    read: list[tuple[int, int] | None] = []
    worst = 0.0
    frames = send(
        radar,
        link,
        [plan.rest, *symbols],
        hold_frames=_LOOP_FRAMES,
        on_symbol=lambda n: progress(min(n, count), count),
    )
    with closing(frames):
        # ``sent`` only cuts the frames into runs, and a slow board may hold the symbol before for most of one.
        for number, (_, run) in zip(range(count), itertools.groupby(frames, lambda f: f.sent), strict=False):
            cubes = [unpack(frame.data, plan.profile) for frame in run]
            if number == 0:
                for cube in cubes[len(cubes) // 4 : len(cubes) // 2]:
                    reader.learn(cube)
            decisions = [one for cube in cubes[-_LOOP_FRAMES // 2 :] if (one := reader.read(cube))]
            votes = Counter(one[:2] for one in decisions).most_common(1)
            read.append(votes[0][0] if votes and 2 * votes[0][1] > len(decisions) else None)
            errors = [abs(soft - plan.points[label]) / outer for _, label, soft in decisions]
            worst = max(worst, float(np.median(errors or [1.0])))
    return Loop(plan, sent, [*read, *[None] * (count - len(read))], worst)
