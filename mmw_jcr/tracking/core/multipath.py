"""Telling a mirror image from a body.

An image is farther and weaker than its source, and moves with it. How it moves depends on the path:

- Out and back by way of a flat wall: the wall lies halfway between the two, and reverses the part of the source's
  velocity that is normal to it.
- One way direct and the other by the wall: range and radial velocity are the means of the source's and of that
  image's, and the echo comes from the direction of either.
- To and fro between the body and something near the radar: twice the source's radial velocity.

Images keep their tracks, so that they keep their echoes, but they are not reported.
"""

import math
from typing import Final

from .algebra import across, along, clip, direction_of, length, minus, plus, scaled
from .bodies import FASTEST_PERSON_MPS
from .group import LIKELY_BODY, Group
from .life import Life
from .reflectors import Reflector
from .scan import Scan

_FARTHER_M: Final = 0.3
_FARTHER_VEHICLE_M: Final = -1.5  # the centre of a vehicle's echoes is known only this well
_ABREAST_M: Final = 2.2  # and so two centres that are abreast can differ by this
_EVEN_LOSS_DB: Final = 7.0  # at this loss, an image is as likely as a weaker body
_RAIL_BONUS_DB: Final = 6.0
_RAIL_POSTS: Final = 3
_LOSS_STEP_DB: Final = 3.0
_DOPPLER_STD_MPS: Final = 0.3
_SAME_DIRECTION_COSINE: Final = math.cos(0.2)
_LONGEST_DETOUR_M: Final = 5.0
_NEAR_M: Final = 1.5
_SECOND_ECHO_TOLERANCE_M: Final = 0.2
_MEMORY_S: Final = 0.5
_ACQUITTAL_S: Final = 3.0
_HIDE_ABOVE: Final = 0.5
_SHOW_BELOW: Final = -0.4
_ESTABLISHED_S: Final = 2.0
_FAINT_DB: Final = 6.0
_FAINT_SPAN_DB: Final = 12.0
_PROBATION_S: Final = 1.2
_REFERENCE_DECAY_DB_PER_S: Final = 0.5


class _Mover:
    """A track that has moved, with what the tests ask of it."""

    def __init__(self, group: Group, scan: Scan) -> None:
        position, ground = group.filter.position, group.ground_velocity(scan)
        sight = direction_of(position)
        self.group = group
        self.position = position
        self.range_m = max(length(position), 1e-3)
        self.sight = sight
        self.radial_mps = along(group.filter.velocity, sight)
        self.ground_mps = ground
        self.speed_mps = length(ground)
        self.least_farther_m = _FARTHER_VEHICLE_M if group.model.rigid else _FARTHER_M  # of an image of it


class ImageJudge:
    """Hides the tracks that are mirror images. A track much fainter than the bodies lately seen must also last
    for a while before it is shown, since most fragments of multipath do not.
    """

    def __init__(self) -> None:
        self._reference_db = -math.inf

    def update(self, groups: list[Group], scan: Scan, reflectors: list[Reflector]) -> None:
        """Set ``hidden`` in the tracks. The ``reflectors`` show where a guard rail runs."""
        self._reference_db -= _REFERENCE_DECAY_DB_PER_S * scan.step_s
        movers = [_Mover(group, scan) for group in groups if group.confirmed and group.moved]
        # A weak point target beside a strong one is a test of the radar, not multipath.
        named = scan.options.objects != "any"
        sources = [
            one for one in movers if one.group.misses < 3 and (named or one.group.extended > LIKELY_BODY)
        ]
        for source in sources:
            self._reference_db = max(self._reference_db, source.group.strength_db)
        for one in movers:
            evidence, weakest = -1.0, -1.0
            for source in sources:
                weaker = _weaker(one, source, reflectors)
                weakest = max(weakest, weaker)
                if weaker > evidence:
                    evidence = max(evidence, min(weaker, _moves_with(one, source, reflectors, scan)))
            self._judge(one.group, evidence, weakest > 0.9, scan)

    def _judge(self, group: Group, evidence: float, clearly_weaker: bool, scan: Scan) -> None:
        """``evidence`` runs from -1 for a real body to 1 for an image."""
        if not group.judged:
            group.image = evidence
        elif group.misses == 0 or evidence > group.image:
            # Strength is soon known. Motion disagrees while the source turns, so it acquits slowly.
            memory_s = _ACQUITTAL_S if clearly_weaker and group.image > evidence else _MEMORY_S
            gain = max(scan.step_s / memory_s, 1 / max(group.hits - 1, 1) if group.hits < 10 else 0.0)
            group.image += min(gain, 1.0) * (evidence - group.image)
        faintness = clip(
            (self._reference_db - group.usual_strength_db - _FAINT_DB) / _FAINT_SPAN_DB, 0.0, 1.0
        )
        on_probation = group.hits * scan.step_s < faintness * _PROBATION_S
        if group.hidden or not group.judged:
            group.hidden = on_probation or group.image > (_SHOW_BELOW if group.judged else 0.0)
        else:
            group.hidden = (on_probation or group.image > _HIDE_ABOVE) and group.shown_s < _ESTABLISHED_S
        group.judged = True


def _weaker(image: _Mover, source: _Mover, reflectors: list[Reflector]) -> float:
    """From -1 for no to 1 for yes: whether one is farther and weaker than the other, as its image would be."""
    if image is source or image.range_m - source.range_m <= source.least_farther_m:
        return -1.0
    excess_db = source.group.usual_strength_db - image.group.usual_strength_db - _EVEN_LOSS_DB
    if -_LOSS_STEP_DB - _RAIL_BONUS_DB < excess_db < _LOSS_STEP_DB and _rail_between(
        image, source, reflectors
    ):
        excess_db += _RAIL_BONUS_DB
    return clip(excess_db / _LOSS_STEP_DB, -1.0, 1.0)


def _rail_between(image: _Mover, source: _Mover, reflectors: list[Reflector]) -> bool:
    """Whether still echoes line the road between a driving source and the image."""
    if source.speed_mps <= FASTEST_PERSON_MPS:
        return False
    road, posts = direction_of(source.ground_mps), 0
    image_m = across(minus(image.position, source.position), road)
    for one in reflectors:
        post_m = across(minus(one.position, source.position), road)
        if post_m * image_m > 0 and 1.0 < abs(post_m) < abs(image_m) + 0.75:
            posts += 1
    return posts >= _RAIL_POSTS


def _moves_with(image: _Mover, source: _Mover, reflectors: list[Reflector], scan: Scan) -> float:
    """From -1 for no to 1 for yes: whether one's radial velocity is that of some image of the other."""
    own, farther_m = image.radial_mps, image.range_m - source.range_m
    both_ways = _mirrored_radial(image, image.range_m, source, scan)
    one_way = (source.radial_mps + _mirrored_radial(image, image.range_m + farther_m, source, scan)) / 2
    error = min(min(abs(own - both_ways), abs(own - one_way)), abs(own - 2 * source.radial_mps))
    # From the source's own direction the wall is unknown, and only bounds the radial velocity.
    if along(image.sight, source.sight) > _SAME_DIRECTION_COSINE and farther_m < _LONGEST_DETOUR_M:
        bound = min(length(source.group.filter.velocity), 2.0) / 2
        error = min(error, max(abs(own - source.radial_mps) - bound, 0.0))
    # At road speed, a metre of error in either centre tilts the wall too much. A guard rail runs along the road.
    ahead_m = along(minus(image.position, source.position), direction_of(source.ground_mps))
    if abs(ahead_m) < _ABREAST_M and _rail_between(image, source, reflectors):
        error = min(error, abs(own - along(source.group.filter.velocity, image.sight)))
    return clip(2 - error / (_DOPPLER_STD_MPS + 0.03 * abs(own)), -1.0, 1.0)


def _mirrored_radial(image: _Mover, range_m: float, source: _Mover, scan: Scan) -> float:
    """The radial velocity of the source's mirror image, if that lies at this range in the image's direction."""
    normal = direction_of(minus(scaled(image.sight, range_m), source.position))
    towards = along(source.ground_mps, normal)
    if source.speed_mps > FASTEST_PERSON_MPS and abs(towards) > source.speed_mps / 2:
        return (
            math.inf
        )  # no wall stands across a road, or every oncoming car would be the image of the car ahead
    return along(plus(plus(source.ground_mps, normal, -2 * towards), scan.world_mps), image.sight)


def makes_second_echoes(one: Life) -> bool:
    """Whether a target is near enough for its echo to bounce off the board and go the way twice."""
    return 0.3 < one.slant_m < _NEAR_M


def is_second_echo(one: Life, sources: list[Life]) -> bool:
    """Whether a target lies at twice the range of one of these, and is much weaker."""
    for source in sources:
        at_twice = abs(one.slant_m - 2 * source.slant_m) < _SECOND_ECHO_TOLERANCE_M
        if at_twice and source.level_db - one.level_db > _EVEN_LOSS_DB:
            return True
    return False
