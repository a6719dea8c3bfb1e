"""The state of the group tracks: a Kalman filter for each body's centre, and a record of all else about it."""

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.tracking.association import Gates, to_line_of_sight
from mmw_jcr.tracking.bodies import BodyModel, body_models
from mmw_jcr.tracking.ekf import ImmFilter
from mmw_jcr.tracking.life import LIFE, count_misses
from mmw_jcr.tracking.scan import Scan
from mmw_jcr.tracking.settings import TrackerSettings

RECORD = np.dtype(
    [
        *LIFE,
        # Birth and death
        ("confirmed", bool),
        ("ended", bool),
        ("score", float),  # log odds of a tentative track against clutter
        ("drift_m", float),  # the sum of its range innovations
        ("overlap_s", float),  # for how long it has shared its place with a better track
        ("outside", float),  # recent share of its echoes that lay outside the region to be tracked
        # Its echoes
        ("extended", float),  # from 0 for a point target to 1 for a body
        ("extent", float, 4),  # their covariance: y, x, both, and radial velocity
        ("echoes", float),  # a frame
        ("level_db", float),  # of the strongest
        ("strength_db", float),  # recent
        ("usual_strength_db", float),  # the greatest lately
        ("solid_s", float),  # when its echoes were last about as strong as usual
        ("z_m", float),
        ("slant_m", float),
        # Its motion
        ("moving_hits", int),  # up for a frame with moving echoes, and down for one without
        ("sure_hits", int),  # the same for surely moving echoes
        ("blind", bool),  # its latest echoes had no radial velocity
        ("moved", bool),  # ever
        ("top_speed_mps", float),
        ("top_radial_mps", float),
        ("moving_s", float),  # when it last moved
        ("resting", bool),  # it may have stopped where it was last seen
        ("origin", float, 2),  # the place on the ground where it was born
        ("last_place", float, 2),  # where on the ground it was last seen
        ("hold_s", float),  # for how long it is kept while it rests unseen
        ("travel_m", float),
        # Multipath
        ("image", float),  # from -1 for a real body to 1 for a mirror image; NaN until judged
        ("hidden", bool),
        ("shown_s", float),  # for how long it has been reported as a body that moved
    ]
)

# Levels of a record's ``extended``.
POINT_LIKE = 0.1  # below this, a track is filtered as one point
LIKELY_BODY = 0.3  # above this, it can merge, have mirror images and hand on its id
SURE_BODY = 0.5  # above this, a weaker track beside it is one of its parts

_HEADING_SPEED_MPS = 0.3
_UNSEEN_MANOEUVRE = 3.0
_HEADING_HITS = 10
_COASTING_GATE_LENGTHS = 2.0
_COASTING_VARIANCE_MPS2 = 4.0


class Groups:
    """All group tracks, tentative and confirmed. Every array has one entry for each.

    Attributes:
        records: A structured array of ``RECORD``.
        filters: Their Kalman filters, relative to the radar.
        settings: The tracker's.
        ego_mps: The radar's own (vx, vy).
    """

    def __init__(self, settings: TrackerSettings) -> None:
        self.records = np.zeros(0, dtype=RECORD)
        self.filters = ImmFilter.start(np.zeros((0, 3)), np.zeros((0, 3)))
        self.settings = settings
        self.ego_mps = np.zeros(2)
        self._models: tuple[object, BodyModel] = None, body_models("any", np.zeros(0))

    def __len__(self) -> int:
        return len(self.records)

    def add(self, records: np.ndarray, filters: ImmFilter) -> None:
        """Append new tracks."""
        self.records, self.filters = np.concatenate([self.records, records]), self.filters + filters

    def remove(self, gone: Flags) -> None:
        """Drop the tracks that are marked."""
        if gone.any():
            self.records, self.filters = self.records[~gone], self.filters[~gone]

    def predict(self, scan: Scan) -> None:
        """Move every track on to this frame, and count the frame as a miss until an echo says otherwise."""
        self.ego_mps = scan.ego_mps
        if len(self):
            self.filters.predict(scan.step_s)
            # A body often vanishes because it turns or stops, and so passes through zero Doppler.
            unseen = np.where(self.records["misses"] > 0, _UNSEEN_MANOEUVRE, 1.0)
            self.filters.add_process_noise(
                self.models.acceleration_density * self.records["extended"] * unseen, scan.step_s
            )
            self.records["origin"] -= scan.ego_mps * scan.step_s
            self.records["last_place"] -= scan.ego_mps * scan.step_s
            count_misses(self.records, scan.subframe)

    @property
    def models(self) -> BodyModel:
        """What is assumed about each body."""
        key = self.settings.objects, self.records["top_speed_mps"].tobytes()
        if key != self._models[0]:  # they are asked for often, and change seldom
            self._models = key, body_models(self.settings.objects, self.records["top_speed_mps"])
        return self._models[1]

    @property
    def ground_velocity(self) -> Real:
        """(track, 2): vx and vy against the still world."""
        return self.filters.mean[:, 2:4] + self.ego_mps

    @property
    def heading(self) -> Real:
        """The direction of travel over the ground, from +y towards +x; 0 while it is not known."""
        vx, vy = self.ground_velocity.T
        known = (np.hypot(vx, vy) > _HEADING_SPEED_MPS) & (self.records["hits"] > _HEADING_HITS)
        return np.where(known, np.arctan2(vx, vy), 0.0)

    @property
    def sizes_m(self) -> Real:
        """(track, 2): the length and width of a box that evenly spread echoes would fill."""
        return np.sqrt(12 * np.maximum(to_line_of_sight(self.records["extent"], self.heading)[:, :2], 0))

    def separation(self, these: Indices, those: Indices) -> Real:
        """(these, those): the distance between centres, as a multiple of the least that ``those`` allow."""
        position, model, heading = self.filters.mean[:, :2], self.models, self.heading[those]
        dx, dy = (position[these, None] - position[those]).transpose(2, 0, 1)
        along, across = (
            dx * np.sin(heading) + dy * np.cos(heading),
            dx * np.cos(heading) - dy * np.sin(heading),
        )
        return np.hypot(along / model.spacing_along_m[those], across / model.spacing_across_m[those])

    def gates(self) -> Gates:
        """Where each track expects its echoes."""
        state, covariance, model = self.filters.mean, self.filters.mean_covariance, self.models
        range_m, azimuth = (
            np.maximum(np.hypot(state[:, 0], state[:, 1]), 1e-3),
            np.arctan2(state[:, 0], state[:, 1]),
        )
        centre = to_line_of_sight(covariance[:, [1, 0, 0, 0], [1, 0, 1, 0]], azimuth)
        velocity = to_line_of_sight(covariance[:, [3, 2, 2, 2], [3, 2, 3, 2]], azimuth)
        centre[:, 3] = velocity[:, 0] + velocity[:, 1] * centre[:, 1] / range_m**2

        # The gate of a coasting track stops growing, or it would catch whatever passes.
        confirmed = self.records["confirmed"]
        limit = _COASTING_GATE_LENGTHS * np.maximum(model.length_std_m, 0.22) ** 2
        centre[confirmed, :3] *= np.minimum(limit / (centre[:, 0] + centre[:, 1] + 1e-12), 1)[confirmed, None]
        centre[confirmed, 3] = np.minimum(centre[confirmed, 3], _COASTING_VARIANCE_MPS2)

        greatest = to_line_of_sight(greatest_extent(model), azimuth - self.heading)
        learnt = to_line_of_sight(self.records["extent"], azimuth)
        return Gates(range_m, azimuth, state[:, 2:4], centre, learnt, greatest)


def greatest_extent(model: BodyModel) -> Real:
    """(body, 4): the covariance of its echoes along its heading, across it, between those, and in Doppler."""
    return (
        np.stack([model.length_std_m, model.width_std_m, 0 * model.rigid, model.doppler_std_mps], axis=1) ** 2
    )
