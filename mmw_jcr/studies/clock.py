"""Packets across separate crystals: the pilot link beside the paper's scheme, and where each breaks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.config import LinkSettings, Mimo, Profile, load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import PilotPlan, link_for
from mmw_jcr.link.pilot.fitting import with_mode
from mmw_jcr.pipeline.simulation import SimulatedLink
from mmw_jcr.sim import Body, Clock, Scene
from mmw_jcr.studies.common import Row, StudyResult, batches, rate_interval
from mmw_jcr.studies.setups import at_snr, check_snr, trial_rng
from mmw_jcr.studies.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TARGET = {"ppm": 20.0, "jitter_ns": 5.0, "snr_db": 0.0, "phase_noise_deg": 3.0}
FAULTS = {"drift_ppm_per_s": 0.1, "chirp_jitter_ns": 1.1}
"""A crystal that is warming up, and the chirp-start jitter of both radars."""
SWEEPS = {
    "ppm": (-60, -50, -40, 0, 30, 40, 60),
    "jitter_ns": (50, 100, 300, 1000),
    "snr_db": (-22, -21, -20, -18),
    "phase_noise_deg": (20, 30, 35, 45),
    "drift_ppm_per_s": (2, 5, 10),
}

_PROFILE = "awr1843-link"
_ONE_CLOCK = TARGET | {"ppm": 0.0, "jitter_ns": 0.0, "phase_noise_deg": 0.0}
_LABELS = {
    "ppm": "Difference of the crystals (ppm)",
    "jitter_ns": "Trigger jitter (ns)",
    "snr_db": "SNR of a sample (dB)",
    "phase_noise_deg": "Phase noise (degrees a chirp)",
    "drift_ppm_per_s": "Drift of the crystals (ppm/s)",
}


def paper_scheme(profile: Profile) -> Profile:
    """The paper's link on the same ramp, with what it assumes: a new symbol in each of its back-to-back
    frames, and no high-pass filters. A cycle holds one packet as long as ours.
    """
    return replace(
        profile,
        board=replace(profile.board, hpf1_corners_hz=(1.0,), hpf2_corners_hz=(1.0,)),
        mimo=Mimo.ddm((0, 1, 2), 4),
        loops=profile.chirps // 4,
        frame_period_s=profile.chirps * profile.chirp_period_s,
        beacon_period=36,
        link=LinkSettings(reference="frame", parity_bytes=8),
    )


def delivered(
    scheme: str, seed: int, first: int, count: int, *, delay_only: bool = False, **channel: float
) -> int:
    """How many of these trials' packets arrive intact. Each listener starts cold."""
    ours, total = PilotPlan(with_mode(load_profile(_PROFILE), "delay" if delay_only else "qam")), 0
    for trial in range(first, first + count):
        rng, key = trial_rng(seed, trial)
        profile = ours.profile if scheme == "pilot" else paper_scheme(ours.profile)
        scene = _scene(profile, rng, profile_phase_deg=180.0 * (scheme == "pilot"), **channel)
        message = rng.bytes(ours.framing.codec.payload_bytes)
        link = link_for(profile)
        frames = link.cycle_frames
        radar = SimulatedLink(link.sender(message), scene, role="passive", seed=key, frames=frames)
        listener = link.listener()
        heard = (listener.receive(unpack(frame.data, profile), frame.index) for frame in radar)
        total += any(message in one.messages for one in heard)
    return total


def _scene(profile: Profile, rng: np.random.Generator, snr_db: float, **errors: float) -> Scene:
    """One path of 6 to 17 m, within 40 degrees of both boresights, that changes by up to 1 m/s."""
    range_m, speed, azimuth, turn = rng.uniform((6, -1, -40, -40), (17, 1, 40, 40))
    sender = Body(position_m=(0, 0, 0), radar="active", clock=Clock(**errors))
    clock = Clock(chirp_jitter_ns=errors["chirp_jitter_ns"]) if errors.get("chirp_jitter_ns") else None
    listener = Body.at(range_m, azimuth, speed, radar="passive", facing_deg=azimuth + 180 + turn, clock=clock)
    return at_snr(Scene(vehicles=(sender, listener)), profile, "passive", snr_db)


def study_clock(
    workers: Workers,
    *,
    sweeps: dict[str, Sequence[float] | None],
    trials: int,
    target_trials: int,
    seed: int,
    faults: bool = False,
    delay_only: bool = False,
) -> StudyResult:
    """The target at +-20 ppm, the step from one clock to two, and each error raised alone from the target.

    If any sweep's values are given, only those sweeps run. With ``faults`` every point also has the drift and
    the chirp-start jitter of ``FAULTS``. ``delay_only`` puts the pilot link in that mode.
    """
    given = {name: values for name, values in sweeps.items() if values}
    check_snr(list(given.get("snr_db", ())))
    for name, least, most in (
        ("ppm", -1000, 1000),
        ("jitter_ns", 0, 1e6),
        ("phase_noise_deg", 0, 360),
        ("drift_ppm_per_s", -10, 10),
    ):
        if not all(least <= value <= most for value in given.get(name, ())):
            raise ConfigError(f"--{name.replace('_', '-')} takes {least:g} to {most:g}")
    points = [
        (name, TARGET | {name: float(value)}, trials)
        for name, values in (given or SWEEPS).items()
        for value in values
    ]
    if not given:
        points = [
            ("one clock", _ONE_CLOCK, trials),
            ("crystals only", _ONE_CLOCK | {"ppm": 1.0}, trials),
            ("jitter only", _ONE_CLOCK | {"jitter_ns": TARGET["jitter_ns"]}, trials),
            *(("target", TARGET | {"ppm": sign * TARGET["ppm"]}, target_trials) for sign in (-1, 1)),
            *points,
        ]
    extra = {name: value * faults for name, value in FAULTS.items()}
    cases = [
        (scheme, sweep, extra | channel, count)
        for sweep, channel, count in points
        for scheme in ("pilot", "paper")
    ]
    jobs: list[list[dict[str, Any]]] = [
        [
            {"scheme": scheme, "seed": seed, "delay_only": delay_only, **batch, **channel}
            for batch in batches(count, 5)
        ]
        for scheme, _, channel, count in cases
    ]
    counts = iter(workers.map(delivered, [job for group in jobs for job in group]))
    rows = []
    for (scheme, sweep, channel, count), group in zip(cases, jobs, strict=True):
        good = sum(next(counts) for _ in group)
        low, high = rate_interval(good, count)
        rates = {"delivery": good / count, "delivery_low": low, "delivery_high": high}
        first, last = ({name: channel[name] for name in names} for names in (TARGET, FAULTS))
        rows.append(
            {"sweep": sweep, "scheme": scheme, **first, "packets": count, "delivered": good, **rates, **last}
        )
    return StudyResult(rows, lambda figure: _draw(figure, rows), (9.0, 4.5 if len(given) in (1, 2) else 9.0))


def _draw(figure: "Figure", rows: list[Row]) -> None:
    names = [name for name in SWEEPS if any(row["sweep"] == name for row in rows)]
    for panel, name in enumerate(names):
        axes = figure.add_subplot(math.ceil(len(names) / 2), min(len(names), 2), panel + 1)
        for scheme, label in (("pilot", "pilot link"), ("paper", "DD-QAM as published")):
            line = sorted(
                (
                    row
                    for row in rows
                    if row["scheme"] == scheme
                    and all(row[key] == TARGET[key] for key in TARGET if key != name)
                    and row["sweep"] in (name, "target")
                ),
                key=lambda row: row[name],
            )
            x, rate, low, high = (
                np.array([row[key] for row in line])
                for key in (name, "delivery", "delivery_low", "delivery_high")
            )
            axes.plot(x, rate, "o-", label=label)
            axes.fill_between(x, low, high, alpha=0.15)
        axes.set(xlabel=_LABELS[name], ylabel="Share delivered, with its 95 % interval", ylim=(-0.05, 1.05))
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.suptitle("One error at a time, from 20 ppm, 5 ns, 0 dB and 3 degrees")
