"""One group track: a Kalman filter for a body's centre, and a record of all else about it."""

import math
from typing import Final

from .algebra import Planar, across, along, direction_of, length, minus, plus, root
from .bodies import BodyModel, body_model
from .dynamics import Transition
from .imm import ImmFilter
from .life import Life
from .scan import Scan
from .spread import Spread

# Levels of a track's ``extended``.
POINT_LIKE: Final = 0.1  # below this, a track is filtered as one point
LIKELY_BODY: Final = 0.3  # above this, it can merge, have mirror images and hand on its id
SURE_BODY: Final = 0.5  # above this, a weaker track beside it is one of its parts

_HEADING_SPEED_MPS: Final = 0.3
_HEADING_HITS: Final = 10
_UNSEEN_MANOEUVRE: Final = 3.0


class Group(Life):
    """A tentative or confirmed track of a group of echoes. ``objects`` is the setting of that name."""

    def __init__(self, objects: str = "any") -> None:
        super().__init__()
        self.objects = objects
        self.filter = ImmFilter()
        # Birth and death
        self.confirmed = False
        self.ended = False
        self.score = 0.0  # log odds of a tentative track against clutter
        self.drift_m = 0.0  # the sum of its range innovations
        self.overlap_s = 0.0  # for how long it has shared its place with a better track
        self.outside = 0.0  # recent share of its echoes that lay outside the region to be tracked
        # Its echoes
        self.extended = 0.0  # from 0 for a point target to 1 for a body
        self.extent = Spread()  # their covariance, in the radar's axes
        self.echoes = 1.0  # a frame
        self.strength_db = 0.0  # recent
        self.usual_strength_db = -math.inf  # the greatest lately
        self.solid_s = 0.0  # when its echoes were last about as strong as usual
        # Its motion
        self.moving_hits = 0  # up for a frame with moving echoes, and down for one without
        self.sure_hits = 0  # the same for surely moving echoes
        self.blind = False  # its latest echoes had no radial velocity
        self.moved = False  # ever
        self.top_speed_mps = 0.0
        self.top_radial_mps = 0.0
        self.moving_s = -math.inf  # when it last moved
        self.resting = False  # it may have stopped where it was last seen
        self.origin: Planar = (0.0, 0.0)  # the place on the ground where it was born
        self.last_place: Planar = (0.0, 0.0)  # where on the ground it was last seen
        self.hold_s = 0.0  # for how long it is kept while it rests unseen
        self.travel_m = 0.0
        # Multipath
        self.judged = False
        self.image = 0.0  # once judged, from -1 for a real body to 1 for a mirror image
        self.hidden = False
        self.shown_s = 0.0  # for how long it has been reported as a body that moved

    @property
    def model(self) -> BodyModel:
        """What is assumed about the body."""
        return body_model(self.objects, self.top_speed_mps)

    def predict(self, scan: Scan, transitions: list[Transition]) -> None:
        """Move the track on to this frame, and count the frame as a miss until an echo says otherwise."""
        # A body often vanishes because it turns or stops, and so passes through zero Doppler.
        unseen = _UNSEEN_MANOEUVRE if self.misses > 0 else 1.0
        self.filter.predict(transitions, self.model.acceleration_density * self.extended * unseen)
        self.origin = plus(self.origin, scan.world_mps, scan.step_s)
        self.last_place = plus(self.last_place, scan.world_mps, scan.step_s)
        self.count_miss(scan)

    def ground_velocity(self, scan: Scan) -> Planar:
        """(vx, vy) against the still world."""
        return plus(self.filter.velocity, scan.ego_mps)

    def heading(self, scan: Scan) -> Planar:
        """The direction of travel over the ground; boresight while it is not known."""
        velocity = self.ground_velocity(scan)
        known = length(velocity) > _HEADING_SPEED_MPS and self.hits > _HEADING_HITS
        return direction_of(velocity) if known else (0.0, 1.0)

    def size_m(self, scan: Scan) -> Planar:
        """The length and width of a box that evenly spread echoes would fill."""
        extent = self.extent.turned(self.heading(scan))
        return root(12 * extent.along), root(12 * extent.across)

    def crowds(self, other: "Group", scan: Scan, clearance: float = 1.0) -> bool:
        """Whether it is nearer to another body than ``clearance`` times the least that such bodies allow."""
        apart = minus(self.filter.position, other.filter.position)
        in_a_row_m, side_by_side_m = other.model.spacing_m
        if abs(apart[1]) > clearance * max(in_a_row_m, side_by_side_m):
            return False
        heading = other.heading(scan)
        return (
            length((along(apart, heading) / in_a_row_m, across(apart, heading) / side_by_side_m)) < clearance
        )
