"""TI's group tracker, as ported in OpenRadar, behind the interface of ours. It needs the ``bench`` extra."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from unittest import mock

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.dsp import Detection
from mmw_jcr.tracking import Track

PEER_SETTINGS = {
    "sparse people": {
        "points": 2,
        "snr": 20.0,
        "distance": 0.75,
        "size": (0.289, 0.289),
        "limits": (3.0, 2.0),
    },
    "dense people": {
        "points": 20,
        "snr": 50.0,
        "distance": 0.75,
        "size": (0.289, 0.289),
        "limits": (3.0, 2.0),
    },
    "vehicles": {"points": 3, "snr": 60.0, "distance": 9.0, "size": (1.3, 0.6), "limits": (12.0, 6.0)},
}
"""The least points and summed SNR of a new track, its greatest squared spread in m^2, the standard deviations
of a body's length and width, and the gate's limits in m. "dense people" is OpenRadar's own default."""

_STILL_MPS = 0.5


def peer_is_installed() -> bool:
    """Whether OpenRadar can be imported."""
    return find_spec("mmwave") is not None


class PeerTracker:
    """Takes our detections and gives Tracks.

    Args:
        setting: A key of ``PEER_SETTINGS``.
        period_s: The frame period, which it takes as fixed.
    """

    def __init__(self, setting: str, period_s: float) -> None:
        from mmwave.tracking import EKF, ekf_utils, gtrack_test

        chosen: dict = PEER_SETTINGS[setting]
        config, advanced = ekf_utils.gtrack_moduleConfig(), ekf_utils.gtrack_advancedParameters()
        config.stateVectorType = ekf_utils.gtrack_STATE_VECTOR_TYPE().gtrack_STATE_VECTORS_2DA
        config.verbose = ekf_utils.gtrack_VERBOSE_TYPE().gtrack_VERBOSE_NONE
        config.deltaT, config.maxAcceleration, config.maxRadialVelocity = period_s, 2, 100
        config.maxNumPoints, config.maxNumTracks, config.initialRadialVelocity = 250, 20, 0
        advanced.gatingParams = ekf_utils.gtrack_gatingParams(
            4.0 if "people" in setting else 16.0, [(*chosen["limits"], 0.0)]
        )
        advanced.allocationParams = ekf_utils.gtrack_allocationParams(
            snrThre=chosen["snr"],
            velocityThre=0.01,
            pointsThre=chosen["points"],
            maxDistanceThre=chosen["distance"],
            maxVelThre=2,
        )
        advanced.variationParams = ekf_utils.gtrack_varParams(*chosen["size"], 1.0)
        advanced.sceneryParams = ekf_utils.gtrack_sceneryParams(0, 0, [(0.0,) * 4] * 2, [(0.0,) * 4] * 2)
        config.advParams = advanced
        self._ekf = EKF()
        self._ekf.h_track_module = gtrack_test.create(config)
        # Our detections are unfolded already, and its own unfolding can divide by zero.
        self._as_measured = mock.patch.object(
            ekf_utils, "gtrack_unrollRadialVelocity", lambda limit, expected, measured: measured
        )

    def update(
        self, detections: Sequence[Detection], ego_mps: tuple[float, float] = (0.0, 0.0)
    ) -> list[Track]:
        """One frame's tracks. It cannot find a radar's own velocity, so it is told, and spared the still echoes."""
        if any(ego_mps):
            detections = [one for one in detections if abs(_ground_doppler(one, ego_mps)) > _STILL_MPS]
        return self.step(peer_cloud(detections))

    def step(self, cloud: Real) -> list[Track]:
        """One frame's tracks, from what ``peer_cloud`` gives."""
        self._ekf.update_point_cloud(*cloud)
        with self._as_measured, np.errstate(all="ignore"):
            targets, count = self._ekf.step()
        states = ((one.tid, *map(float, one.S[:4])) for one in targets[: int(count[0])])
        return [Track(int(number), x, y, vx, vy) for number, x, y, vx, vy in states]


def peer_cloud(detections: Sequence[Detection]) -> Real:
    """(4, point): the ground range, azimuth, radial velocity and linear SNR of as many points as it takes."""
    rows = [
        (math.hypot(one.x_m, one.y_m), one.azimuth_rad or 0.0, one.velocity_mps, 10 ** (one.snr_db / 10))
        for one in detections[:250]
    ]
    return np.reshape(rows, (-1, 4)).T


def _ground_doppler(one: Detection, ego_mps: tuple[float, float]) -> float:
    return one.velocity_mps + (one.x_m * ego_mps[0] + one.y_m * ego_mps[1]) / one.range_m
