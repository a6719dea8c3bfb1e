"""The group tracker: one track for each body, however many echoes it gives.

In each frame the echoes go first to the still reflectors, then to the confirmed bodies, then to the tentative ones.
Those that are left start new tracks.
"""

import math
from typing import Final

from .algebra import along, from_db, log_add, square, to_db
from .association import Gate, compete
from .birth import start_tracks
from .clutter_map import ClutterMap
from .confirmation import confirm_tracks
from .correction import correct
from .death import end_tracks
from .dynamics import transitions
from .group import POINT_LIKE, Group
from .life import MAX_TRACKS, Ids, Report
from .motion import judge_motion
from .multipath import ImageJudge
from .pool import EchoPool
from .reflectors import Reflectors
from .reporting import report
from .scan import Scan

_HIT_LOG_ODDS: Final = 4.0
_HIT_LOG_ODDS_AN_ECHO: Final = 0.2
_SETTLED_HITS: Final = 9
_WAKING_DB: Final = 9.0
_FIDGETING_MPS: Final = 0.2
_OUTSIDE_MEMORY_S: Final = 0.2


class GroupTracker:
    """Tracks bodies and still reflectors."""

    def __init__(self) -> None:
        self._groups: list[Group] = []  # in order of birth
        self._reflectors = Reflectors()
        self._clutter = ClutterMap()
        self._images = ImageJudge()
        self._reach_m = 0.0
        self._began_s = math.inf

    def update(self, scan: Scan, usable: list[bool], ids: Ids) -> list[Report]:
        """Take one frame, of which only the ``usable`` detections may feed tracks.

        The readings that confirmed bodies take are marked as ``taken``.
        """
        pool, reflectors, steps = EchoPool(scan.echoes, usable), self._reflectors, transitions(scan.step_s)
        self._reach_m = max(self._reach_m, pool.farthest_m)
        self._began_s = min(self._began_s, scan.time_s)
        for group in self._groups:
            group.predict(scan, steps)
        reflectors.predict(scan)

        reflectors.claim(pool, scan)
        confirmed = [Gate(group, scan) for group in self._groups if group.confirmed]
        _feed_confirmed(confirmed, pool)
        reflectors.claim(pool, scan, glint=True)
        tentative = [Gate(group, scan) for group in self._groups if not group.confirmed]
        _feed_tentative(tentative, pool)

        self._weigh_against_clutter(confirmed, tentative, pool, scan)
        for gate in confirmed + tentative:
            if gate.matches:
                correct(gate, scan)
        confirm_tracks(tentative, self._groups, scan)
        self._retire(scan)
        reflectors.prune(scan)
        self._groups += start_tracks(pool, scan, MAX_TRACKS - len(self._groups) - len(reflectors.members))
        self._images.update(self._groups, scan, reflectors.members)
        return report(self._groups, reflectors, scan, ids, self._began_s)

    def _weigh_against_clutter(
        self, confirmed: list[Gate], tentative: list[Gate], pool: EchoPool, scan: Scan
    ) -> None:
        """Leave the confirmed tracks only the matches that convince, and learn the clutter from the rest."""
        for gate in confirmed + tentative:
            for match in gate.matches:
                match.log_odds = log_add(0.0, match.log_likelihood - self._clutter.log_density(match.reading))
        _drop_contested(confirmed)
        explained = [False] * len(pool.usable)
        for gate in confirmed:
            _drop_outside(gate, pool, scan)
            _drop_unconvincing(gate)
            for match in gate.matches:
                one = match.reading
                one.taken, one.expected_mps = True, along(gate.velocity, one.direction)
                explained[one.detection] = True
        self._clutter.add(
            [
                readings[0]
                for readings in scan.echoes
                if readings[0].moving and not explained[readings[0].detection]
            ]
        )

    def _retire(self, scan: Scan) -> None:
        """Drop the tracks that end, and hand those that have proved still to the reflectors."""
        still = [judge_motion(group, scan) for group in self._groups]
        end_tracks(self._groups, scan, self._reach_m)
        kept = []
        for position, group in enumerate(self._groups):
            if group.ended:
                continue
            if still[position]:
                self._reflectors.adopt(group, scan)
            else:
                kept.append(group)
        self._groups = kept


def _feed_confirmed(gates: list[Gate], pool: EchoPool) -> None:
    """These tracks also see the echoes that are not usable, to learn that their body has left. No others do."""
    for gate in gates:
        gate.collect(pool)
    compete(gates)
    _claim(gates, pool)
    for detection, usable in enumerate(pool.usable):
        if not usable:
            pool.free[detection] = False


def _feed_tentative(gates: list[Gate], pool: EchoPool) -> None:
    """New movers share their echoes, as they may be aliases of one body. New still tracks compete for theirs, or
    with no Doppler to part them, two walls would pass for one body that moves from one to the other.
    """
    for gate in gates:
        gate.collect(pool)
        if gate.group.top_speed_mps > 0:
            compete([gate])
    compete([gate for gate in gates if gate.group.top_speed_mps <= 0])
    _claim(gates, pool)


def _claim(gates: list[Gate], pool: EchoPool) -> None:
    for gate in gates:
        for match in gate.matches:
            pool.free[match.reading.detection] = False


def _drop_contested(gates: list[Gate]) -> None:
    """Two point targets that cross give one blurred detection for a while. Neither track learns from it."""
    points = [
        gate
        for gate in gates
        if gate.group.moved and gate.group.extended < POINT_LIKE and gate.group.hits >= _SETTLED_HITS
    ]
    wanted = {match.reading for gate in points if not gate.matches for match in gate.candidates}
    if wanted:
        for gate in points:
            gate.matches = [match for match in gate.matches if match.reading not in wanted]


def _drop_outside(gate: Gate, pool: EchoPool, scan: Scan) -> None:
    """Keep only the usable matches, and note the share of the others."""
    if gate.matches:
        inside = [match for match in gate.matches if pool.usable[match.reading.detection]]
        share, gain = 1 - len(inside) / len(gate.matches), min(scan.step_s / _OUTSIDE_MEMORY_S, 1.0)
        gate.group.outside += gain * (share - gate.group.outside)
        gate.matches = inside


def _drop_unconvincing(gate: Gate) -> None:
    """A body's echoes must be more than false alarms, and at rest more than an image that drifts by."""
    group = gate.group
    if group.resting:
        amplitude = 1e-30
        for match in gate.matches:
            amplitude += from_db(match.reading.strength_db / 2)
        if to_db(square(amplitude)) < group.usual_strength_db - _WAKING_DB:
            gate.matches = [
                match for match in gate.matches if abs(match.reading.doppler_mps) < _FIDGETING_MPS
            ]
    log_odds = 0.0
    for match in gate.matches:
        log_odds += match.log_odds
    needed = _HIT_LOG_ODDS + _HIT_LOG_ODDS_AN_ECHO * min(group.echoes, 20.0)
    if log_odds <= (needed if group.extended > POINT_LIKE else 0.0):
        gate.matches = []
