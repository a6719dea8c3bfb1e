"""Telling a mirror image from a body.

An image is farther and weaker than its source, and moves with it. How it moves depends on the path:

- Out and back by way of a flat wall: the wall lies halfway between the two, and reverses the part of the source's
  velocity that is normal to it.
- One way direct and the other by the wall: range and radial velocity are the means of the source's and of that
  image's, and the echo comes from the direction of either.
- To and fro between the body and something near the radar: twice the source's radial velocity.

Images keep their tracks, so that they keep their echoes, but they are not reported.
"""

import numpy as np

from mmw_jcr.arrays import Flags, Real
from mmw_jcr.tracking.bodies import FASTEST_PERSON_MPS
from mmw_jcr.tracking.groups import LIKELY_BODY, Groups
from mmw_jcr.tracking.scan import Scan

_FARTHER_M = 0.3
_FARTHER_VEHICLE_M = -1.5  # the centre of a vehicle's echoes is known only this well
_EVEN_LOSS_DB = 7.0  # at this loss, an image is as likely as a weaker body
_RAIL_BONUS_DB = 6.0
_LOSS_STEP_DB = 3.0
_DOPPLER_STD_MPS = 0.3
_SAME_DIRECTION_RAD = 0.2
_LONGEST_DETOUR_M = 5.0
_NEAR_M = 1.5
_SECOND_ECHO_TOLERANCE_M = 0.2
_MEMORY_S = 0.5
_ACQUITTAL_S = 3.0
_HIDE_ABOVE = 0.5
_SHOW_BELOW = -0.4
_ESTABLISHED_S = 2.0
_FAINT_DB = 6.0
_FAINT_SPAN_DB = 12.0
_PROBATION_S = 1.2
_REFERENCE_DECAY_DB_PER_S = 0.5


class ImageJudge:
    """Hides the tracks that are mirror images. A track much fainter than the bodies lately seen must also last
    for a while before it is shown, since most fragments of multipath do not.
    """

    def __init__(self) -> None:
        self._reference_db = -np.inf

    def update(self, groups: Groups, scan: Scan, reflectors: Real) -> None:
        """Set ``hidden`` in the records. ``reflectors`` is (n, 2): the x and y of the still world."""
        self._reference_db -= _REFERENCE_DECAY_DB_PER_S * scan.step_s
        all_records = groups.records
        which = np.flatnonzero(all_records["confirmed"] & all_records["moved"])
        if not len(which):
            return
        records, state = all_records[which], groups.filters.mean[which]
        # A weak point target beside a strong one is a test of the radar, not multipath.
        sources = (records["extended"] > LIKELY_BODY) | (groups.settings.objects != "any")
        sources &= records["misses"] < 3
        self._reference_db = max(self._reference_db, records["strength_db"][sources].max(initial=-np.inf))
        weaker = moves_with = np.full((len(which), 1), -1.0)
        if len(which) > 1 and sources.any():
            vehicle = groups.models.rigid[which] > 0
            weaker, moves_with = _evidence(
                state, records["usual_strength_db"], vehicle, scan.ego_mps, reflectors
            )
            weaker = np.where(sources, weaker, -1.0)
        evidence = np.minimum(weaker, moves_with).max(axis=1)

        # Strength is soon known. Motion can disagree for a while, as when the source turns, so it acquits slowly.
        memory_s = np.where(
            (weaker.max(axis=1) > 0.9) & (records["image"] > evidence), _ACQUITTAL_S, _MEMORY_S
        )
        new = np.isnan(records["image"])
        gain = np.maximum(scan.step_s / memory_s, 1 / (records["hits"] - 1).clip(1) * (records["hits"] < 10))
        gain = np.minimum(gain, 1) * ((records["misses"] == 0) | (evidence > records["image"]))
        image = np.where(new, evidence, records["image"] + gain * (evidence - records["image"]))
        faintness = ((self._reference_db - records["usual_strength_db"] - _FAINT_DB) / _FAINT_SPAN_DB).clip(
            0, 1
        )
        on_probation = records["hits"] * scan.step_s < faintness * _PROBATION_S
        all_records["image"][which] = image
        all_records["hidden"][which] = np.where(
            new | records["hidden"],
            on_probation | (image > np.where(new, 0, _SHOW_BELOW)),
            ((image > _HIDE_ABOVE) | on_probation) & (records["shown_s"] < _ESTABLISHED_S),
        )


def second_echoes(range_m: Real, level_db: Real) -> Flags:
    """Which of these echoes have bounced between something near and the board, and so gone the way twice.

    Such an echo lies at twice its source's range. Only a near source is strong enough to make one.
    """
    near = range_m < _NEAR_M
    twice = np.abs(range_m[:, None] - 2 * range_m[near]) < _SECOND_ECHO_TOLERANCE_M
    return (
        np.count_nonzero(
            twice & (level_db[near] - level_db[:, None] > _EVEN_LOSS_DB) & (range_m[near] > 0.3), axis=1
        )
        > 0
    )


def _evidence(
    state: Real, strength_db: Real, vehicle: Flags, ego_mps: Real, reflectors: Real
) -> tuple[Real, Real]:
    """(image, source), from -1 for no to 1 for yes: whether one is farther and weaker, and moves with the other."""
    position, velocity = state[:, :2], state[:, 2:4]
    range_m = np.maximum(np.hypot(*position.T), 1e-3)
    sight, ground = position / range_m[:, None], velocity + ego_mps
    radial, farther = (sight * velocity).sum(axis=1), range_m[:, None] - range_m

    speed = np.hypot(*ground.T)

    def mirrored_radial(image_range_m: Real) -> Real:
        normal = sight[:, None] * image_range_m[..., None] - position
        normal /= np.maximum(np.linalg.norm(normal, axis=2, keepdims=True), 1e-3)
        towards = (ground * normal).sum(axis=2)
        mirrored = ground - 2 * towards[..., None] * normal
        # No wall stands across a road, or every oncoming car would be the image of the car ahead.
        across_the_road = (speed > FASTEST_PERSON_MPS) & (np.abs(towards) > speed / 2)
        return np.where(across_the_road, np.inf, ((mirrored - ego_mps) * sight[:, None]).sum(axis=2))

    own = radial[:, None]
    error = np.minimum(np.abs(own - mirrored_radial(range_m[:, None])), np.abs(own - 2 * radial))
    error = np.minimum(error, np.abs(own - (radial + mirrored_radial(range_m[:, None] + farther)) / 2))
    # From the source's own direction the wall is unknown, and only bounds the radial velocity.
    behind = (sight @ sight.T > np.cos(_SAME_DIRECTION_RAD)) & (farther < _LONGEST_DETOUR_M)
    bound = np.minimum(np.hypot(*velocity.T), 2.0) / 2
    error = np.where(behind, np.minimum(error, np.maximum(np.abs(own - radial) - bound, 0)), error)
    moves_with = 2 - error / (_DOPPLER_STD_MPS + 0.03 * np.abs(own))

    loss_db = (
        strength_db - strength_db[:, None] + _RAIL_BONUS_DB * _rail_between(position, ground, reflectors)
    )
    weaker = ((loss_db - _EVEN_LOSS_DB) / _LOSS_STEP_DB).clip(-1, 1)
    weaker[farther <= np.where(vehicle, _FARTHER_VEHICLE_M, _FARTHER_M)] = -1
    np.fill_diagonal(weaker, -1)
    return weaker, moves_with.clip(-1, 1)


def _rail_between(position: Real, ground: Real, reflectors: Real) -> Flags:
    """(image, source): whether still echoes line the road between a driving source and the image."""
    speed = np.hypot(*ground.T)
    if not len(reflectors) or speed.max() < FASTEST_PERSON_MPS:
        return np.zeros((len(speed), len(speed)), dtype=bool)
    side = ground[:, ::-1] * (1, -1) / np.maximum(speed, 1e-3)[:, None]
    image_m = ((position[:, None] - position) * side).sum(axis=2)[:, None]  # (image, 1, source)
    post_m = ((reflectors[:, None] - position) * side).sum(axis=2)  # (reflector, source)
    between = (post_m * np.sign(image_m) > 1.0) & (np.abs(post_m) < np.abs(image_m) + 0.75)
    return (between.sum(axis=1) >= 3) & (speed > FASTEST_PERSON_MPS)
