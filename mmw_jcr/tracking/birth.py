"""Where new group tracks come from, and when they are believed.

The echoes that no track took are clustered, and each cluster starts one tentative track for each alias that may be
its true velocity. Tentative tracks share their echoes. The one whose range moves as its velocity says gains the
highest score, and its confirmation ends its rivals.
"""

from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.tracking.association import Pairs
from mmw_jcr.tracking.bodies import BodyModel, body_models, max_speed_mps
from mmw_jcr.tracking.ekf import ImmFilter
from mmw_jcr.tracking.groups import RECORD, SURE_BODY, Groups, greatest_extent
from mmw_jcr.tracking.life import new_lives
from mmw_jcr.tracking.measurements import UNMEASURED_STD_MPS, Measurements, first_of_each
from mmw_jcr.tracking.scan import Scan
from mmw_jcr.tracking.settings import Objects

_MAX_CLUSTERED = 400
_WORST_AZIMUTH_STD_RAD = 0.4
_CLUSTER_GATE = 9.0  # squared standard deviations
_WRAP_LOG_PRIOR = -3.0
_USUAL_SPEED_MPS = 25.0
_UNSEEN_SPEED_STD_MPS = {"people": 1.5, "any": 4.0, "vehicles": 15.0}
_SCORE_A_HIT = 6.0  # the log odds that each hit after the first must bring, on average
_FRAME_COST = 1.5
_ALONG_THE_ROAD_MPS = 6.0
_LANE_CHANGE_MPS = 2.0
_DRIFT_M = 0.5
_ALIAS_MARGIN = 6.0
_PERSON_CLEARANCE = 1.5  # times the least spacing
_VEHICLE_CLEARANCE = 1.1


@dataclass(frozen=True)
class _Seeds:
    """The first measurement of each new track."""

    value: Real  # (seed, 3): ground range, radial velocity and azimuth
    variance: Real  # (seed, 3)
    speed_mps: Real  # radial, against the still world; 0 unless the cluster surely moves
    echoes: Real  # in its cluster
    log_prior: Real
    row: Indices  # of its strongest echo
    as_read: Flags  # whether it is the reading that the cluster was made of, not an alias of that

    def select(self, which: Indices | Flags) -> "_Seeds":
        return _Seeds(*(values[which] for values in vars(self).values()))


def start_tracks(groups: Groups, scan: Scan, free: Flags, room: int) -> None:
    """Start at most ``room`` tentative tracks from the ``free`` rows."""
    rows, objects = scan.rows, groups.settings.objects
    readings = first_of_each(rows.detection, (rows.alias < 0) + 2.0 * scan.plausibly_still)
    readings = readings[free[readings] & (rows.variance[readings, 2] < _WORST_AZIMUTH_STD_RAD**2)]
    if room <= 0 or not len(readings):
        return
    seeds = _seeds(
        scan, readings[np.argsort(-rows.level_db[readings], kind="stable")[:_MAX_CLUSTERED]], objects
    )
    seeds = seeds.select(np.argsort(seeds.row[:room], kind="stable"))
    model = body_models(objects, seeds.speed_mps)

    filters = _first_filters(seeds, model, scan.ego_mps, objects)
    new = new_lives(RECORD, len(seeds.row), scan.time_s, scan.subframe)
    new["score"], new["top_speed_mps"], new["echoes"] = seeds.log_prior, seeds.speed_mps, seeds.echoes
    new["moving_hits"], new["sure_hits"] = scan.moving[seeds.row], seeds.speed_mps > 0
    new["moving_s"], new["usual_strength_db"], new["image"] = -np.inf, -np.inf, np.nan
    new["origin"], new["extended"] = filters.mean[:, :2], seeds.echoes > 1
    new["extent"] = greatest_extent(model) * (0.5, 0.5, 0, 0.25) * new["extended"][:, None]
    new["z_m"], new["level_db"] = rows.height_m[seeds.row], rows.level_db[seeds.row]
    new["confirmed"] = (groups.settings.confirm_hits == 1) & seeds.as_read
    new["slant_m"] = rows.slant_m[seeds.row]
    new["strength_db"] = rows.strength_db[seeds.row] + 10 * np.log10(seeds.echoes)
    groups.add(new, filters)


def _first_filters(seeds: _Seeds, model: BodyModel, ego_mps: Real, objects: Objects) -> ImmFilter:
    """The filters of new tracks, with the best guess for the part of the velocity that Doppler does not show."""
    variance = seeds.variance.copy()
    variance[variance[:, 1] >= UNMEASURED_STD_MPS**2, 1] = _UNSEEN_SPEED_STD_MPS[objects] ** 2
    filters = ImmFilter.start(seeds.value, variance)
    if np.hypot(*ego_mps) > 1:
        still = seeds.speed_mps == 0
        filters.state[still, :, 2:4], filters.covariance[still, :, 2:4, 2:4] = -ego_mps, np.eye(2) * 0.3**2

    # Most traffic drives along boresight, and the faster it closes or recedes, the surer that is.
    _, radial, azimuth = seeds.value.T
    traffic = (model.rigid > 0) & (np.cos(azimuth) > 0.3) & ((seeds.echoes > 1) | (objects == "vehicles"))
    filters.state[traffic, :, 2] = 0
    filters.state[traffic, :, 3] = (radial / np.cos(azimuth))[traffic, None]
    fast = np.flatnonzero(traffic & (seeds.speed_mps > _ALONG_THE_ROAD_MPS))
    across = np.stack([np.cos(azimuth[fast]), -np.sin(azimuth[fast])], axis=1)
    guess = (across * filters.mean[fast, 2:4]).sum(axis=1)
    filters.update_velocity(fast, across, guess, np.full(len(fast), _LANE_CHANGE_MPS**2))
    return filters


def _seeds(scan: Scan, readings: Indices, objects: Objects) -> _Seeds:
    """Cluster these rows, which come strongest first, and give each cluster's aliases.

    A still cluster has no aliases, since few things move at just the speed that looks still.
    """
    rows, moving = scan.rows, scan.surely_moving
    members = _cluster(rows[readings], np.abs(scan.doppler_mps * moving)[readings], objects)
    leaders, members = readings[members.any(axis=1)], members[members.any(axis=1)]
    weights = members * 10 ** ((rows.level_db[readings] - rows.level_db[leaders, None]).clip(max=0) / 20)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = weights @ rows.value[readings]
    scatter = np.maximum(weights @ rows.value[readings] ** 2 - mean**2, 0)

    cluster, row = (index.repeat(3) for index in np.nonzero(rows.detection[leaders, None] == rows.detection))
    wraps = np.resize([0, -1, 1], len(row))
    value = rows.value[row] + (mean - rows.value[leaders])[cluster]
    value[:, 1] += wraps * rows.span_mps[row]
    speed = np.abs(value[:, 1] + rows.direction[row] @ scan.ego_mps) * moving[row]
    log_prior = rows.log_prior[row] + _WRAP_LOG_PRIOR * np.abs(wraps) - (speed / _USUAL_SPEED_MPS) ** 2 / 2
    as_read = (wraps == 0) & (row == leaders[cluster])
    log_prior = np.where(as_read, np.maximum(log_prior, _WRAP_LOG_PRIOR), log_prior)
    keep = as_read | (moving[row] & (speed < max_speed_mps(objects)))
    return _Seeds(
        value,
        rows.variance[row] + scatter[cluster],
        speed,
        members.sum(axis=1)[cluster],
        log_prior,
        row,
        as_read,
    ).select(keep)


def _cluster(rows: Measurements, speed_mps: Real, objects: Objects) -> Flags:
    """(leader, row): each row in turn, unless it is taken, takes all free rows that one body could hold with it."""
    model = body_models(objects, speed_mps)
    ground_range, radial, azimuth = rows.value.T
    x, y = ground_range * np.sin(azimuth), ground_range * np.cos(azimuth)
    error_across = np.minimum(rows.variance[:, 0] + ground_range**2 * rows.variance[:, 2], 0.5)
    distance = (x - x[:, None]) ** 2 / (model.width_std_m[:, None] ** 2 + error_across)
    distance += (y - y[:, None]) ** 2 / (model.length_std_m[:, None] ** 2 + rows.variance[:, 0])
    distance += (radial - radial[:, None]) ** 2 / (model.doppler_std_mps[:, None] ** 2 + rows.variance[:, 1])
    members = (distance < _CLUSTER_GATE) & ((speed_mps > 0) == (speed_mps[:, None] > 0))
    free = np.ones(len(rows), dtype=bool)
    for leader in range(len(rows)):
        members[leader] &= free & free[leader]
        free ^= members[leader]
    return members


def confirm_tracks(groups: Groups, pairs: Pairs, log_odds: Real, scan: Scan) -> None:
    """Score the tentative tracks on their ``pairs``, whose ``log_odds`` are against clutter, and confirm the ripe.

    The echoes of one body are not independent, so n of them count as the square root of n.
    """
    records, needed = groups.records, groups.settings.confirm_hits
    count = pairs.total(1.0, len(groups))
    gained = pairs.total(log_odds, len(groups)) / np.sqrt(np.maximum(count, 1))
    records["score"] += np.where(count > 0, gained, 0) - _FRAME_COST * ((count > 0) | (records["misses"] > 0))
    enough = (records["hits"] >= needed) & (records["score"] > _SCORE_A_HIT * min(needed - 1, 2))
    state = groups.filters.mean
    radial = (state[:, :2] * state[:, 2:4]).sum(axis=1) / np.maximum(np.hypot(*state[:, :2].T), 1e-3)
    # A fan, or another radar's ghost, has a Doppler but keeps its range.
    allowed_m = _DRIFT_M + np.abs(radial) * (scan.time_s - records["born_s"]) / 2
    if groups.settings.objects == "vehicles":
        allowed_m += groups.models.length_std_m
    goes_there = (np.abs(records["drift_m"]) < allowed_m) | (records["echoes"] > 1) | records["blind"]
    ripe = np.flatnonzero((count > 0) & enough & goes_there)
    if len(ripe):
        _settle_rivals(groups, ripe, pairs, radial, scan)


def _settle_rivals(groups: Groups, ripe: Indices, pairs: Pairs, radial: Real, scan: Scan) -> None:
    """Confirm the ``ripe`` tracks, best first, each once it is well ahead of its aliases."""
    records = groups.records
    holds = np.zeros((len(groups), scan.rows.detection.max() + 1), dtype=bool)
    holds[pairs.track, scan.rows.detection[pairs.row]] = True
    strongest = np.zeros(len(groups), dtype=np.intp)
    best = first_of_each(pairs.track, scan.rows.level_db[pairs.row])
    strongest[pairs.track[best]] = scan.rows.detection[pairs.row[best]]
    other_alias_mps = np.clip(scan.rows.span_mps.min() / 4, 1.0, 3.0)
    for track in ripe[np.argsort(-records["score"][ripe], kind="stable")]:
        if records["ended"][track]:
            continue
        # Its rivals are the other tentative tracks that hold its strongest echo, or whose strongest it holds.
        rivals = holds[:, strongest[track]] | holds[track, strongest]
        rivals &= holds.any(axis=1) & ~records["confirmed"] & ~records["ended"]
        rivals[track] = False
        aliases = rivals & (np.abs(radial - radial[track]) > other_alias_mps)
        in_doubt = (records["score"][aliases] > records["score"][track] - _ALIAS_MARGIN).any()
        if in_doubt and records["hits"][track] < 3 * groups.settings.confirm_hits:
            continue
        records["ended"][rivals] = True
        records["ended" if _is_part_of_a_body(groups, track) else "confirmed"][track] = True


def _is_part_of_a_body(groups: Groups, track: int) -> bool:
    """Whether the track lies so near a stronger body that it is a limb or a wheel of that."""
    records = groups.records
    bodies = (
        records["confirmed"] & records["moved"] & (records["extended"] > SURE_BODY) & (records["misses"] < 3)
    )
    stronger = np.flatnonzero(bodies & (records["usual_strength_db"] > records["strength_db"][track] - 3))
    if not len(stronger):
        return False
    clearance = np.where(groups.models.rigid[stronger] > 0, _VEHICLE_CLEARANCE, _PERSON_CLEARANCE)
    return bool((groups.separation(np.array([track]), stronger) < clearance).any())
