"""The EKF, association and track life."""

from mmw_jcr.tracking.tracker import Track, Tracker, TrackerSettings

__all__ = ["Track", "Tracker", "TrackerSettings"]
