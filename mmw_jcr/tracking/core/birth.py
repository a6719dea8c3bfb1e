"""Where new group tracks come from.

The echoes that no track took are clustered, and each cluster starts one tentative track for each alias that may be
its true velocity.
"""

import math
from typing import Final

from .algebra import Triple, add_triples, along, from_db, minus, right_of, scaled, square, to_db
from .bodies import body_model, max_speed_mps
from .group import Group
from .pool import EchoPool
from .readings import UNMEASURED_STD_MPS, Reading
from .scan import Scan, stillest_reading
from .spread import Spread

_MAX_CLUSTERED: Final = 400
_WORST_AZIMUTH_STD_RAD: Final = 0.4
_CLUSTER_GATE: Final = 9.0  # squared standard deviations
_WRAP_LOG_PRIOR: Final = -3.0
_USUAL_SPEED_MPS: Final = 25.0
_UNSEEN_SPEED_STD_MPS: Final = {"people": 1.5, "any": 4.0, "vehicles": 15.0}
_ALONG_THE_ROAD_MPS: Final = 6.0
_LANE_CHANGE_MPS: Final = 2.0


class _Cluster:
    """Free echoes that one body could hold, the strongest first.

    Attributes:
        shift: Their mean range, radial velocity and azimuth, less those of the strongest.
        scatter: Their variances of the same.
    """

    def __init__(self, members: list[Reading]) -> None:
        leader = members[0]
        total, sums, squares = 0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for one in members:
            weight = from_db((one.level_db - leader.level_db) / 2)
            r, v, a = (
                one.range_m - leader.range_m,
                one.velocity_mps - leader.velocity_mps,
                one.azimuth - leader.azimuth,
            )
            total += weight
            sums = add_triples(sums, (r, v, a), weight)
            squares = add_triples(squares, (r * r, v * v, a * a), weight)
        r, v, a = sums[0] / total, sums[1] / total, sums[2] / total
        self.leader = leader
        self.echoes = len(members)
        self.shift: Triple = (r, v, a)
        self.scatter: Triple = (
            max(squares[0] / total - r * r, 0.0),
            max(squares[1] / total - v * v, 0.0),
            max(squares[2] / total - a * a, 0.0),
        )


class _Seed:
    """A cluster, read as one reading of its strongest echo plus ``wraps`` spans of velocity.

    Attributes:
        speed_mps: Radial, against the still world; 0 unless the cluster surely moves.
        as_read: Whether it is the reading that the cluster was made of, not an alias of that.
    """

    def __init__(self, cluster: _Cluster, reading: Reading, wraps: int, scan: Scan) -> None:
        velocity_mps = reading.velocity_mps + cluster.shift[1] + wraps * reading.span_mps
        self.cluster = cluster
        self.reading = reading
        self.wraps = wraps
        self.observed: Triple = (
            reading.range_m + cluster.shift[0],
            velocity_mps,
            reading.azimuth + cluster.shift[2],
        )
        self.speed_mps = (
            abs(velocity_mps + along(scan.ego_mps, reading.direction)) if reading.surely_moving else 0.0
        )
        self.as_read = wraps == 0 and reading is cluster.leader

    def log_prior(self) -> float:
        odds = (
            self.reading.log_prior
            + _WRAP_LOG_PRIOR * abs(self.wraps)
            - square(self.speed_mps / _USUAL_SPEED_MPS) / 2
        )
        return max(odds, _WRAP_LOG_PRIOR) if self.as_read else odds


def start_tracks(pool: EchoPool, scan: Scan, room: int) -> list[Group]:
    """At most ``room`` tentative tracks from the free echoes, in the order of their detections.

    A still cluster has no aliases, since few things move at just the speed that looks still.
    """
    free, readings_of = [], {}
    for readings in scan.echoes:
        if pool.free[readings[0].detection] and readings[0].variance[2] < square(_WORST_AZIMUTH_STD_RAD):
            free.append(stillest_reading(readings))
            readings_of[readings[0].detection] = readings
    free.sort(key=_weakness)
    seeds: list[_Seed] = []
    fastest_mps = max_speed_mps(scan.options.objects)
    for cluster in _cluster(free[:_MAX_CLUSTERED], scan.options.objects):
        for reading in readings_of[cluster.leader.detection]:
            for wraps in (0, -1, 1):
                seed = _Seed(cluster, reading, wraps, scan)
                if len(seeds) < room and (
                    seed.as_read or (reading.surely_moving and seed.speed_mps < fastest_mps)
                ):
                    seeds.append(seed)
    seeds.sort(key=_detection_of)
    return [_new_group(seed, scan) for seed in seeds]


def _weakness(one: Reading) -> float:
    return -one.level_db


def _detection_of(seed: _Seed) -> int:
    return seed.reading.detection


def _cluster(free: list[Reading], objects: str) -> list[_Cluster]:
    """Each reading in turn, unless it is taken, takes all the later ones that one body could hold with it."""
    clusters = []
    while free:
        leader = free[0]
        extent = body_model(objects, abs(leader.doppler_mps) if leader.surely_moving else 0.0).greatest_extent
        members, others = [], []
        for one in free:
            if one is leader or (one.surely_moving == leader.surely_moving and _holds(leader, extent, one)):
                members.append(one)
            else:
                others.append(one)
        clusters.append(_Cluster(members))
        free = others
    return clusters


def _holds(leader: Reading, extent: Spread, one: Reading) -> bool:
    x, y = minus(scaled(one.sight, one.range_m), scaled(leader.sight, leader.range_m))
    range_variance, velocity_variance, azimuth_variance = one.variance
    error_across = min(range_variance + square(one.range_m) * azimuth_variance, 0.5)
    distance = x * x / (extent.across + error_across) + y * y / (extent.along + range_variance)
    return (
        distance + square(one.velocity_mps - leader.velocity_mps) / (extent.doppler + velocity_variance)
        < _CLUSTER_GATE
    )


def _new_group(seed: _Seed, scan: Scan) -> Group:
    group, reading, echoes = Group(scan.options.objects), seed.reading, seed.cluster.echoes
    group.count_hit(scan)
    group.follow_echoes(1.0, reading.height_m, reading.slant_m, reading.level_db)
    group.confirmed = scan.options.confirm_hits == 1 and seed.as_read
    group.score, group.top_speed_mps = seed.log_prior(), seed.speed_mps
    group.moving_hits, group.sure_hits = int(reading.moving), int(seed.speed_mps > 0)
    group.echoes = float(echoes)
    group.strength_db = reading.strength_db + to_db(group.echoes)
    if echoes > 1:
        greatest = group.model.greatest_extent
        group.extended = 1.0
        group.extent = Spread(greatest.along / 2, greatest.across / 2, 0.0, greatest.doppler / 4)
    _start_filter(group, seed, scan)
    group.origin = group.filter.position
    return group


def _start_filter(group: Group, seed: _Seed, scan: Scan) -> None:
    """With the best guess for the part of the velocity that Doppler does not show."""
    own, scatter, objects = seed.reading.variance, seed.cluster.scatter, scan.options.objects
    velocity_variance = own[1] + scatter[1]
    if velocity_variance >= square(UNMEASURED_STD_MPS):
        velocity_variance = square(_UNSEEN_SPEED_STD_MPS[objects])
    group.filter.start(seed.observed, (own[0] + scatter[0], velocity_variance, own[2] + scatter[2]))
    if scan.ego_speed_mps > 1 and seed.speed_mps == 0:
        group.filter.assume_velocity(scan.world_mps, still=True)

    # Most traffic drives along boresight, and the faster it closes or recedes, the surer that is.
    _, radial_mps, azimuth = seed.observed
    sight = (math.sin(azimuth), math.cos(azimuth))
    if group.model.rigid and sight[1] > 0.3 and (seed.cluster.echoes > 1 or objects == "vehicles"):
        group.filter.assume_velocity((0.0, radial_mps / sight[1]))
        if seed.speed_mps > _ALONG_THE_ROAD_MPS:
            sideways = right_of(sight)
            group.filter.update_velocity(
                sideways, along(group.filter.velocity, sideways), square(_LANE_CHANGE_MPS)
            )
