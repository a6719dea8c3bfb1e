"""Detections of made bodies, written apart from the simulator, so that tracker tests are quick."""

import math

import numpy as np

from mmw_jcr.dsp import Detection


def echo(rng, x, y, vx=0.0, vy=0.0, power_db=30.0, extra_mps=0.0, z=0.0, **fields):
    """One scatterer, whose power is given at 1 m."""
    r = math.hypot(x, y, z)
    range_m, speed, azimuth = np.array([r, (x * vx + y * vy) / r + extra_mps, math.atan2(x, y)])
    noise = rng.normal(size=3) * (0.01, 0.01, 0.008)
    level_db = power_db + 40 - 40 * math.log10(r)
    measured = range_m + noise[0], speed + noise[1], azimuth + noise[2], math.asin(z / r)
    return Detection(*measured, 20.0, 0.01, 0.01, 0.008, 0.02, level_db, **fields)


def person(rng, x, y, vx, vy, power_db=30.0, echoes=6):
    """Echoes from all over a body whose limbs swing at up to its own speed."""
    swing = math.hypot(vx, vy) * 0.4
    return [
        echo(rng, x + dx, y + dy, vx, vy, power_db + 4 * level, swing * limb, z=0.3 + 0.3 * up)
        for dx, dy, level, limb, up in rng.normal(size=(echoes, 5)) * (0.12, 0.12, 1, 1, 1)
    ]


def car(rng, x, y, vx, vy, power_db=45.0):
    """Echoes from a box of 4.4 by 1.8 m that is long in y."""
    spots = rng.uniform(-1, 1, (8, 2)) * (0.9, 2.2)
    return [echo(rng, x + dx, y + dy, vx, vy, power_db + 4 * rng.normal()) for dx, dy in spots]


def posts(rng, t, ego=(0.0, 12.0)):
    """Two rows of still posts, seen from a radar that drives between them."""
    ahead = [
        (x - ego[0] * t, (y - ego[1] * t) % 48 + 2) for x in (-6, 7) for y in np.arange(0, 48, 4) + x / 5
    ]
    return [echo(rng, x, y, -ego[0], -ego[1], 25.0) for x, y in ahead]
