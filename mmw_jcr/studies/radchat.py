"""How fast RadChat clears a newly formed network of interference (its Figs. 11 to 17)."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cache, partial
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.adc import unpack
from mmw_jcr.coexist import ControlChannel, Message, Network, SlotPlan, dd_qam
from mmw_jcr.coexist.analysis import radchat_profile
from mmw_jcr.config import Mimo, Profile
from mmw_jcr.config.formats.profile_toml import ProfileFile, to_document
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import LinkPlan, SharedClockListener, Transmitter
from mmw_jcr.pipeline import SimulatedLink
from mmw_jcr.sim import Body, Scene
from mmw_jcr.studies.common import Row, StudyResult, batches, rate_interval
from mmw_jcr.studies.workers import Job, Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

_PACKET_SYMBOLS = 4800 // 4
_MOST_ROWS = 100
_TRIALS_A_JOB = 50


@dataclass(frozen=True)
class Case:
    """One network. Each field is a column of the result."""

    radars: int = 70
    window: int = 6
    clock_error_us: float = 0.0
    equipped: float = 1.0
    control_mhz: float | None = 40.0  # None: DD-QAM packets carry the messages
    radars_per_vehicle: int = 1
    slots_per_block: int | None = None
    sense_us: float | None = 10.0


def run(
    cases: Sequence[Case], profile: Profile | None, frames: int, trials: int, seed: int, workers: Workers
) -> StudyResult:
    """A row for each case and frame. With no ``profile``, the radar is that of RadChat's Table II."""
    jobs, periods_s = [], []
    for case in cases:
        radar, channel = _equip(case, profile)
        _network(case, radar, channel, Random(0))  # a mistake shows before any worker starts
        setting: Job = {"case": asdict(case), "document": to_document(radar), "channel": asdict(channel)}
        setting |= {"frames": frames, "seed": seed}
        jobs.append([setting | batch for batch in batches(trials, _TRIALS_A_JOB)])
        periods_s.append(radar.frame_period_s)
    results = iter(workers.map(trial_runs, list(itertools.chain(*jobs))))
    tables = [
        _rows(case, list(itertools.chain(*itertools.islice(results, len(own)))), frames, period_s)
        for case, own, period_s in zip(cases, jobs, periods_s, strict=True)
    ]
    return StudyResult(list(itertools.chain(*tables)), partial(_draw, tables), (11.0, 5.0))


def _equip(case: Case, profile: Profile | None) -> tuple[Profile, ControlChannel]:
    if case.control_mhz is None or case.sense_us is None:
        three_tx = replace(radchat_profile(), mimo=Mimo.ddm([0, 1, 2], 3), loops=33, rx=(0, 1, 2, 3))
        link = dd_qam.message_link(profile or three_tx, case.radars_per_vehicle)
        return link.profile, dd_qam.control_channel(
            link, _frames_to_deliver(link.profile, case.radars_per_vehicle), case.window
        )
    if not case.control_mhz > 0:
        raise ConfigError(f"the control bandwidth must be above 0 MHz, not {case.control_mhz}")
    width_hz = case.control_mhz * 1e6
    channel = ControlChannel(_PACKET_SYMBOLS / width_hz, sense_s=case.sense_us / 1e6, window=case.window)
    return profile or radchat_profile(width_hz), channel


@cache
def _frames_to_deliver(profile: Profile, radars: int) -> int:
    """Send one message through the simulator, to a listener that has not heard the sender before."""
    link, message = LinkPlan(profile), Message(1, 0, 0, 0.0, tuple(range(radars))).to_bytes()
    listener = Body.at(0.2 * profile.max_range_m, 10, -1.0, radar="passive", facing_deg=180.0)
    transmitter, receiver = Transmitter(link), SharedClockListener(link)
    transmitter.send(message)
    scene = Scene(vehicles=(listener,))
    for frame in SimulatedLink(transmitter, scene, role="passive", frames=profile.beacon_period + 1):
        if message in receiver.receive(unpack(frame.data, profile), frame.index).messages:
            log.info("a control message crossed the simulated link in %d frames", frame.index + 1)
            return frame.index + 1
    raise ConfigError(
        f"the link of {profile.name} did not deliver a message at a fifth of its greatest range"
    )


def _network(case: Case, profile: Profile, channel: ControlChannel, random: Random) -> Network:
    return Network(
        SlotPlan.of(profile, per_block=case.slots_per_block),
        channel,
        case.radars,
        random,
        radars_per_vehicle=case.radars_per_vehicle,
        equipped=case.equipped,
        clock_error_s=case.clock_error_us / 1e6,
    )


def trial_runs(
    case: dict[str, Any],
    document: dict[str, Any],
    channel: dict[str, Any],
    frames: int,
    seed: int,
    first: int,
    count: int,
) -> list[list[tuple[int, int]]]:
    """For each trial, (frame, radars interfered with) wherever that number changes."""
    profile, runs = ProfileFile.model_validate(document).build("study"), []
    for trial in range(first, first + count):
        network = _network(Case(**case), profile, ControlChannel(**channel), Random(f"{seed} {trial}"))
        hits = enumerate(int(hit.sum()) for hit in itertools.islice(network.frames(), frames + 1))
        runs.append([next(same) for _, same in itertools.groupby(hits, key=lambda pair: pair[1])])
    return runs


def _rows(case: Case, runs: list[list[list[int]]], frames: int, period_s: float) -> list[Row]:
    shown = np.arange(frames + 1)
    if frames > _MOST_ROWS:
        last = max(min(max(run[-1][0] for run in runs), frames), 1)
        shown = np.unique(np.r_[0, 1, np.linspace(0, last, _MOST_ROWS // 2 + 1).round().astype(int)])
    changes = [np.array(run).T for run in runs]
    shares = np.array([hits[np.searchsorted(at, shown, "right") - 1] for at, hits in changes]) / case.radars
    clear_s = [at[-1] * period_s for at, hits in changes if hits[-1] == 0]
    all_clear = len(clear_s) == len(runs)
    rows = []
    for frame, share in zip(shown.tolist(), shares.T, strict=True):
        low, high = _interval(share, case.radars)
        rows.append(
            asdict(case)
            | {"frame": frame, "time_s": frame * period_s, "interference_probability": float(share.mean())}
            | {"low": low, "high": high, "trials": len(runs), "trials_interfered": int((share > 0).sum())}
            | {"mean_clear_s": float(np.mean(clear_s)) if all_clear else None}
            | {"max_clear_s": float(max(clear_s)) if all_clear else None}
        )
    return rows


def _interval(shares: NDArray[np.float64], radars: int) -> tuple[float, float]:
    """Radars are hit in pairs, so a trial counts as the number of independent ones that its spread implies."""
    mean, variance = float(shares.mean()), float(shares.var())
    size = len(shares) * (min(mean * (1 - mean) / variance, radars) if variance > 1e-18 else 1)
    return rate_interval(round(mean * size), round(size))


def _draw(tables: list[list[Row]], figure: "Figure") -> None:
    names = [f.name for f in fields(Case) if len({rows[0][f.name] for rows in tables}) > 1]
    labels = [", ".join(f"{n} {rows[0][n]}" for n in names or ["radars", "window"]) for rows in tables]
    curves, times = figure.subplots(1, 2, width_ratios=(3, 2))
    for bar, (label, rows) in enumerate(zip(labels, tables, strict=True)):
        time_s, share, low, high = (
            np.array([row[key] for row in rows])
            for key in ("time_s", "interference_probability", "low", "high")
        )
        (line,) = curves.plot(time_s, np.where(share > 0, share, np.nan), ".-", label=label)
        curves.fill_between(time_s, low, high, where=share > 0, color=line.get_color(), alpha=0.15, lw=0)
        if rows[0]["max_clear_s"] is None:
            times.text(0, bar, " not all clear", va="center")
        else:
            times.barh(bar, rows[0]["max_clear_s"], color=line.get_color(), alpha=0.35)
            times.barh(bar, rows[0]["mean_clear_s"], color=line.get_color())
    least = 0.5 / max(rows[0]["trials"] * rows[0]["radars"] for rows in tables)
    curves.set(xlabel="time (s)", ylabel="chance that a radar is interfered with", ylim=(least, 1.2))
    curves.set(yscale="log", title="RadChat, with 95 % intervals")
    curves.grid(alpha=0.3)
    curves.legend(fontsize="small")
    times.set(yticks=range(len(labels)), yticklabels=labels, ylim=(len(labels) - 0.5, -0.5))
    times.set(xlabel="time (s)", title="Until no radar is hit: mean and longest")
    times.tick_params(axis="y", labelsize="small")
