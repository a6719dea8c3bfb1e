"""The group tracker: one track for each body, however many echoes it gives.

In each frame the echoes go first to the still reflectors, then to the confirmed bodies, then to the tentative ones.
Those that are left start new tracks.
"""

from collections.abc import Iterator

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.tracking import association
from mmw_jcr.tracking.association import Gates, Pairs
from mmw_jcr.tracking.birth import confirm_tracks, start_tracks
from mmw_jcr.tracking.bodies import WALKING_MPS
from mmw_jcr.tracking.clutter_map import ClutterMap
from mmw_jcr.tracking.correction import correct
from mmw_jcr.tracking.death import ended
from mmw_jcr.tracking.groups import LIKELY_BODY, POINT_LIKE, Groups
from mmw_jcr.tracking.life import MAX_TRACKS
from mmw_jcr.tracking.motion import MOVING_HOLD_S, judge_motion
from mmw_jcr.tracking.multipath import ImageJudge, second_echoes
from mmw_jcr.tracking.reflectors import Reflectors
from mmw_jcr.tracking.scan import Scan
from mmw_jcr.tracking.settings import TrackerSettings
from mmw_jcr.tracking.track import Track

_ABEAM_MPS = 0.5  # below this radial speed, a body's echo can look still
_HIDDEN_LOG_PRIOR = -0.7
_MISSED_LOG_PRIOR = -0.2
_HIT_LOG_ODDS = 4.0
_HIT_LOG_ODDS_AN_ECHO = 0.2
_SETTLED_HITS = 9
_WAKING_DB = 9.0
_FIDGETING_MPS = 0.2
_OUTSIDE_MEMORY_S = 0.2
_RESUME_M = 2.0
_LATECOMER_S = 0.5
_HANDOVER_M = 0.7


class GroupTracker:
    """Tracks bodies and still reflectors. New ids come from ``ids``."""

    def __init__(self, settings: TrackerSettings, ids: Iterator[int]) -> None:
        self._groups, self._ids = Groups(settings), ids
        self._reflectors, self._clutter, self._images = Reflectors(), ClutterMap(), ImageJudge()
        self._reach_m, self._began_s = 0.0, np.inf

    def update(
        self, scan: Scan, usable: Flags, settings: TrackerSettings
    ) -> tuple[list[Track], Indices, Real]:
        """Take one frame, of which only the ``usable`` rows may feed tracks.

        Returns:
            The tracks in order of id, the rows that the confirmed bodies took, and the radial velocity that its
            body expected of each such row.
        """
        groups, reflectors, rows = self._groups, self._reflectors, scan.rows
        groups.settings = settings
        self._reach_m = rows.value[:, 0].max(initial=self._reach_m)
        self._began_s = min(self._began_s, scan.time_s)
        groups.predict(scan)
        reflectors.predict(scan)
        free = ~scan.same_detection(reflectors.claim(scan, scan.slow & usable))

        gates = groups.gates()
        pairs = self._suitable(association.gate(gates, rows, np.flatnonzero(free)), gates, scan)
        confirmed = groups.records["confirmed"][pairs.track]
        taken = association.exclusive(pairs[confirmed], rows, self._log_priors())
        free &= usable & ~scan.same_detection(taken.row)
        free &= ~scan.same_detection(reflectors.claim(scan, free & ~scan.moving, glint=True))
        tried = self._tentative(pairs[~confirmed & free[pairs.row]], scan)
        free &= ~scan.same_detection(tried.row)

        log_clutter = self._clutter.log_density(rows)
        taken = self._convincing(self._uncontested(taken, pairs[confirmed]), usable, log_clutter, scan)
        self._clutter.add(rows, scan.moving & (rows.alias < 0) & ~scan.same_detection(taken.row))
        if len(taken) + len(tried):
            correct(groups, gates, taken + tried, scan)
        if len(groups):
            confirm_tracks(groups, tried, _log_odds(tried, log_clutter), scan)
            self._retire(judge_motion(groups, scan), scan)
        reflectors.prune(scan.time_s, settings.coast_s)
        start_tracks(groups, scan, free, MAX_TRACKS - len(groups) - len(reflectors))
        self._images.update(groups, scan, reflectors.positions)
        expected_mps = (gates.velocity[taken.track] * rows.direction[taken.row]).sum(axis=1)
        return self._report(scan), taken.row, expected_mps

    def _suitable(self, pairs: Pairs, gates: Gates, scan: Scan) -> Pairs:
        """Keep moving bodies off the furniture, and still tracks off the bodies that pass them."""
        records, row = self._groups.records, pairs.row
        vx, vy = (gates.velocity + scan.ego_mps).T
        radial = np.abs(vx * np.sin(gates.azimuth) + vy * np.cos(gates.azimuth))[pairs.track]
        abeam = radial < _ABEAM_MPS + 3 * np.sqrt(scan.rows.doppler_variance[row])
        still = (~scan.moving & scan.rows.has_velocity)[row]
        for_a_body = np.where(
            records["hidden"][pairs.track],
            ~scan.slow[row] | ~scan.rows.has_velocity[row],
            ~still | abeam,
        )
        for_a_new_body = scan.surely_moving[row] | (~still & (np.abs(scan.doppler_mps[row]) < 1))
        for_a_still_track = scan.slow[row] | (pairs.distance < 6)
        return pairs[
            np.where(
                records["top_speed_mps"][pairs.track] > 0,
                np.where(records["confirmed"][pairs.track], for_a_body, for_a_new_body),
                for_a_still_track,
            )
        ]

    def _tentative(self, pairs: Pairs, scan: Scan) -> Pairs:
        """New movers share their echoes, as they may be aliases of one body. New still tracks compete for theirs,
        or with no Doppler to part them, two walls would pass for one body that moves from one to the other.
        """
        mover = self._groups.records["top_speed_mps"][pairs.track] > 0
        still = association.exclusive(pairs[~mover], scan.rows, np.zeros(len(self._groups)))
        return association.shared(pairs[mover], scan.rows) + still

    def _log_priors(self) -> Real:
        """How strong each track's claim to an echo is, before their places are compared."""
        records = self._groups.records
        missed = (records["misses"] - 1).clip(0, 5)
        return (
            np.log(records["echoes"]) / 2 + _HIDDEN_LOG_PRIOR * records["hidden"] + _MISSED_LOG_PRIOR * missed
        )

    def _uncontested(self, taken: Pairs, candidates: Pairs) -> Pairs:
        """Two point targets that cross give one blurred detection for a while. Neither track learns from it."""
        records = self._groups.records
        points = records["moved"] & (records["extended"] < POINT_LIKE) & (records["hits"] >= _SETTLED_HITS)
        starved = points.copy()
        starved[taken.track] = False
        if not starved.any():
            return taken
        wanted = candidates.row[starved[candidates.track]]
        return taken[~(points[taken.track] & np.isin(taken.row, wanted))]

    def _convincing(self, taken: Pairs, usable: Flags, log_clutter: Real, scan: Scan) -> Pairs:
        """The pairs of the tracks whose echoes are more than false alarms, or than an image that drifts by."""
        records = self._groups.records

        def total(values: np.ndarray | float) -> Real:
            return taken.total(values, len(records))

        if not usable.all() or records["outside"].any():
            count, gain = total(1.0), min(scan.step_s / _OUTSIDE_MEMORY_S, 1)
            share = total(~usable[taken.row]) / np.maximum(count, 1)
            records["outside"] += (count > 0) * gain * (share - records["outside"])
            taken = taken[usable[taken.row]]
        strength_db = 20 * np.log10(total(10 ** (scan.rows.strength_db[taken.row] / 20)) + 1e-30)
        asleep = records["resting"] & (strength_db < records["usual_strength_db"] - _WAKING_DB)
        taken = taken[~asleep[taken.track] | (np.abs(scan.doppler_mps[taken.row]) < _FIDGETING_MPS)]
        needed = _HIT_LOG_ODDS + _HIT_LOG_ODDS_AN_ECHO * np.minimum(records["echoes"], 20)
        return taken[
            (total(_log_odds(taken, log_clutter)) > needed * (records["extended"] > POINT_LIKE))[taken.track]
        ]

    def _retire(self, still: Flags, scan: Scan) -> None:
        """Drop the tracks that end, and hand the ``still`` ones to the reflectors."""
        groups = self._groups
        gone = ended(groups, scan, self._reach_m)
        still = still & ~gone
        if still.any():
            self._reflectors.add(groups.records[still], groups.filters.mean[still, :2], groups.sizes_m[still])
        groups.remove(gone | still)

    def _earlier_id(self, track: int) -> int:
        """The id of a body that vanished where this new one has set off, or of a reflector there; or 0.

        A body that stops or turns sharply passes through zero Doppler, and can be lost there.
        """
        records = self._groups.records
        lost = records["resting"] | ((records["misses"] >= 2) & (records["extended"] > LIKELY_BODY))
        lost &= (records["id"] > 0) & (records["solid_s"] < records["born_s"][track]) & ~records["ended"]
        distance = np.hypot(*(records["last_place"] - records["origin"][track]).T)
        distance = np.where(lost, np.where(records["resting"], distance, 2 * distance), np.inf)
        if distance.min() > _RESUME_M:
            return self._reflectors.release(records["origin"][track], _HANDOVER_M)
        records["ended"][distance.argmin()] = True
        return int(records["id"][distance.argmin()])

    def _still_shown(self, visible: Flags, scan: Scan) -> Flags:
        """For each group track and then each reflector: whether to report it even if it has never moved."""
        records, reflectors = self._groups.records, self._reflectors.records
        if self._groups.settings.objects != "any":
            return np.zeros(len(records) + len(reflectors), dtype=bool)
        born_s, seen_s, slant_m, level_db = (
            np.concatenate([records[name], reflectors[name]])
            for name in ("born_s", "seen_s", "slant_m", "level_db")
        )
        level_db[: len(records)][~visible] = -1e3
        # Before a radar at rest, nothing still appears from nowhere, so a latecomer must last a while.
        expected = (born_s < self._began_s + _LATECOMER_S) | scan.ego_mps.any()
        return (expected | (seen_s - born_s >= _LATECOMER_S)) & ~second_echoes(slant_m, level_db)

    def _report(self, scan: Scan) -> list[Track]:
        groups, reflectors = self._groups, self._reflectors
        records, state = groups.records, groups.filters.mean
        believable = records["moved"] | (np.hypot(*groups.ground_velocity.T) < WALKING_MPS) | records["blind"]
        visible = records["confirmed"] & ~records["hidden"] & believable
        for track in np.flatnonzero(visible & records["moved"] & (records["id"] == 0)):
            records["id"][track] = self._earlier_id(int(track))
        visible &= ~records["ended"]
        still_shown = self._still_shown(visible, scan)
        shown = np.flatnonzero(visible & (records["moved"] | still_shown[: len(groups)]))
        records["shown_s"][shown] += scan.step_s * ((records["misses"] == 0) & records["moved"])[shown]
        for track in shown[records["id"][shown] == 0]:
            records["id"][track] = next(self._ids)
        figures = np.column_stack([state[:, :4], records["z_m"], groups.sizes_m])[shown].tolist()
        moving = (scan.time_s - records["moving_s"][shown] < MOVING_HOLD_S).tolist()
        tracks = [
            Track(number, x, y, vx, vy, z, length, width, moves)
            for number, (x, y, vx, vy, z, length, width), moves in zip(
                records["id"][shown].tolist(), figures, moving, strict=True
            )
        ]
        tracks += reflectors.tracks(scan.ego_mps, still_shown[len(groups) :], self._ids)
        return sorted(tracks, key=lambda one: one.id)


def _log_odds(pairs: Pairs, log_clutter: Real) -> Real:
    """How much likelier each echo is with its track there than with clutter alone."""
    return np.logaddexp(0, pairs.log_likelihood - log_clutter[pairs.row])
