"""The Kalman filters, association, grouping into objects, and the radar's own motion."""

from mmw_jcr.tracking.settings import TrackerSettings
from mmw_jcr.tracking.track import Track
from mmw_jcr.tracking.tracker import TrackedFrame, Tracker

__all__ = ["Track", "TrackedFrame", "Tracker", "TrackerSettings"]
