"""When a tentative track is believed.

Tentative tracks share their echoes, since they may be aliases of one body. The one whose range moves as its
velocity says gains the highest score, and its confirmation ends its rivals.
"""

import math
from typing import Final

from .algebra import along, clip, direction_of
from .association import Gate
from .group import SURE_BODY, Group
from .scan import Scan

_SCORE_A_HIT: Final = 6.0  # the log odds that each hit after the first must bring, on average
_FRAME_COST: Final = 1.5
_DRIFT_M: Final = 0.5
_ALIAS_MARGIN: Final = 6.0
_PERSON_CLEARANCE: Final = 1.5  # times the least spacing
_VEHICLE_CLEARANCE: Final = 1.1


class _Contender:
    """A tentative track that has echoes in this frame: the detections that it holds, and the strongest of them."""

    def __init__(self, gate: Gate) -> None:
        best = gate.matches[0].reading
        for match in gate.matches:
            one = match.reading
            if one.level_db > best.level_db or (
                one.level_db == best.level_db and one.detection < best.detection
            ):
                best = one
        self.group = gate.group
        self.holds = {match.reading.detection for match in gate.matches}
        self.strongest = best.detection
        self.radial_mps = _radial_mps(gate.group)

    def rivals(self, other: "_Contender") -> bool:
        """Whether the other is still tentative, and either holds the strongest echo of the other."""
        undecided = other is not self and not other.group.confirmed and not other.group.ended
        return undecided and (self.strongest in other.holds or other.strongest in self.holds)


def confirm_tracks(tentative: list[Gate], groups: list[Group], scan: Scan) -> None:
    """Score the tentative tracks on their matches, and confirm the ripe ones. ``groups`` is every track.

    The echoes of one body are not independent, so n of them count as the square root of n.
    """
    for gate in tentative:
        log_odds = 0.0
        for match in gate.matches:
            log_odds += match.log_odds
        if gate.matches or gate.group.misses > 0:
            gate.group.score += log_odds / math.sqrt(max(len(gate.matches), 1)) - _FRAME_COST
    if not any(gate.matches and _is_ripe(gate.group, scan) for gate in tentative):
        return
    contenders = [_Contender(gate) for gate in tentative if gate.matches]
    bodies = [
        one for one in groups if one.confirmed and one.moved and one.extended > SURE_BODY and one.misses < 3
    ]
    other_alias_mps = clip(min([readings[0].span_mps for readings in scan.echoes]) / 4, 1.0, 3.0)
    for one in sorted(contenders, key=_low_score):
        if not one.group.ended and _is_ripe(one.group, scan):
            _settle(one, [other for other in contenders if one.rivals(other)], bodies, other_alias_mps, scan)


def _low_score(one: _Contender) -> float:
    return -one.group.score


def _radial_mps(group: Group) -> float:
    return along(group.filter.velocity, direction_of(group.filter.position))


def _is_ripe(group: Group, scan: Scan) -> bool:
    needed = scan.options.confirm_hits
    if group.hits < needed or group.score <= _SCORE_A_HIT * min(needed - 1, 2):
        return False
    # A fan, or another radar's ghost, has a Doppler but keeps its range.
    allowed_m = _DRIFT_M + abs(_radial_mps(group)) * (scan.time_s - group.born_s) / 2
    if scan.options.objects == "vehicles":
        allowed_m += group.model.length_std_m
    return abs(group.drift_m) < allowed_m or group.echoes > 1 or group.blind


def _settle(
    one: _Contender, rivals: list[_Contender], bodies: list[Group], other_alias_mps: float, scan: Scan
) -> None:
    """Confirm a ripe track once it is well ahead of its aliases, unless it is a part of a stronger body."""
    group = one.group
    if group.hits < 3 * scan.options.confirm_hits:
        for rival in rivals:
            is_alias = abs(rival.radial_mps - one.radial_mps) > other_alias_mps
            if is_alias and rival.group.score > group.score - _ALIAS_MARGIN:
                return
    for rival in rivals:
        rival.group.ended = True
    for body in bodies:
        clearance = _VEHICLE_CLEARANCE if body.model.rigid else _PERSON_CLEARANCE
        if body.usual_strength_db > group.strength_db - 3 and group.crowds(body, scan, clearance):
            group.ended = True
            return
    group.confirmed = True
