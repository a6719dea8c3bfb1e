"""Symbol error rate against SNR (the DD-QAM paper's Figs. 6 and 7)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.config import LinkSettings, Symbol
from mmw_jcr.config.documents import validate
from mmw_jcr.dsp.scale import to_bins
from mmw_jcr.link import LinkPlan, SharedClockListener
from mmw_jcr.link.shared_clock.demodulator import Demodulator, DirectPath
from mmw_jcr.sim import SimulatedRadar, Truth
from mmw_jcr.studies import published
from mmw_jcr.studies.common import Row, StudyResult, batches, draw_rate, rate_interval
from mmw_jcr.studies.published_receiver import PublishedReceiver
from mmw_jcr.studies.setups import at_snr, check_snr, paper_profile, random_scene, random_symbol, trial_rng
from mmw_jcr.studies.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Outcome = tuple[Symbol, Symbol | None, bool]
"""Sent, decided, and whether the peak was found within a bin of its true position."""

_LABELS = {
    "published": "ours, the paper's receiver",
    "matched": "ours, matched, channel known",
    "unaided": "ours, matched, acquired unaided",
}


def study_ser(
    workers: Workers,
    *,
    receiver: str,
    snr_db: list[float] | None,
    bandwidth_mhz: float,
    sampling_us: float,
    qam_order: int,
    trials: int,
    seed: int,
) -> StudyResult:
    """``published`` and ``matched`` are told the channel. ``unaided`` starts cold at each cycle's beacon,
    with a new random carrier phase in every frame; a data frame that it fails to read counts as an error.
    """
    setup: dict[str, Any] = {
        "receiver": receiver,
        "bandwidth_mhz": bandwidth_mhz,
        "sampling_us": sampling_us,
        "qam_order": qam_order,
    }
    plan = _plan(**setup)
    if not snr_db:
        edge = {"published": -33, "matched": -48, "unaided": -44}[receiver] + round(
            10 * np.log10(1024 / plan.profile.samples)
        )
        snr_db = [float(edge + step * (1 if receiver == "published" else 2)) for step in range(4)]
    check_snr(snr_db)
    parts = batches(trials, len(plan.data_places) if receiver == "unaided" else 25)
    jobs = [{**setup, "snr_db": level, "seed": seed, **part} for level in snr_db for part in parts]
    totals = np.reshape(workers.map(count_errors, jobs), (len(snr_db), len(parts), -1)).sum(axis=1).tolist()
    rows = []
    for level, (symbols, delay, doppler, qam, hits) in zip(snr_db, totals, strict=True):
        low, high = rate_interval(symbols, trials)
        rows.append(
            {
                "snr_db": level,
                "trials": trials,
                "ser": symbols / trials,
                "ser_low": low,
                "ser_high": high,
                "delay_ser": delay / trials,
                "doppler_ser": doppler / trials,
                "qam_ser": qam / trials,
                "hit_rate": hits / trials,
                "bits": plan.bits(),
                **setup,
            }
        )
    return StudyResult(rows, lambda figure: _draw(figure, rows))


def _plan(receiver: str, bandwidth_mhz: float, sampling_us: float, qam_order: int) -> LinkPlan:
    link = {"qam_order": qam_order, "reference": "frame" if receiver == "published" else "antenna"}
    return LinkPlan(paper_profile(bandwidth_mhz, sampling_us, validate(LinkSettings, link, "--qam")))


def count_errors(snr_db: float, seed: int, first: int, count: int, **setup: Any) -> list[int]:
    """Symbol, delay, Doppler and QAM errors, then hits."""
    run = {"published": _published, "matched": _matched, "unaided": _unaided}[setup["receiver"]]
    totals = np.zeros(5, dtype=int)
    for sent, got, hit in run(_plan(**setup), snr_db, seed, range(first, first + count)):
        wrong = [
            got is None or getattr(got, part) != getattr(sent, part) for part in ("delay", "doppler", "qam")
        ]
        totals += [any(wrong), *wrong, hit]
    return [int(total) for total in totals]


def _trial(plan: LinkPlan, snr_db: float, seed: int, trial: int) -> tuple[SimulatedRadar, Symbol]:
    rng, noise_seed = trial_rng(seed, trial)
    scene = at_snr(random_scene(plan.profile, "passive", rng), plan.profile, "passive", snr_db)
    return SimulatedRadar(plan.profile, scene, role="passive", seed=noise_seed), random_symbol(plan, rng)


def true_bins(radar: SimulatedRadar, index: int) -> tuple[float, float]:
    """(range, Doppler) bins of the direct path."""
    truth = radar.truth(index)[0]
    return to_bins(radar.profile, truth.range_m / 2, truth.velocity_mps / 2)


def _hit(
    plan: LinkPlan, observed: tuple[float, float] | None, cell: tuple[float, float], sent: Symbol
) -> bool:
    if observed is None:
        return False
    span = plan.doppler_bins(beacon=False)
    doppler = (observed[1] - cell[1] - sent.doppler + span / 2) % span - span / 2
    return max(abs(observed[0] - cell[0] - sent.delay), abs(doppler)) <= 1


def _published(plan: LinkPlan, snr_db: float, seed: int, trials: range) -> Iterator[Outcome]:
    receiver, profile = PublishedReceiver(plan), plan.profile
    for trial in trials:
        radar, sent = _trial(plan, snr_db, seed, trial)
        view, cell = (
            receiver.transform(unpack(radar.frame(0, plan.table(sent)).data, profile)),
            true_bins(radar, 0),
        )
        observed, got = receiver.locate(view), None
        if observed is not None:
            delay = round(observed[0] - cell[0]) % (profile.range_bins // 2)
            doppler = round(observed[1] - cell[1]) % plan.doppler_bins(beacon=False)
            radar.seed += 1  # the same channel, with new noise
            reference = unpack(radar.frame(0, plan.table(None)).data, profile)
            got = Symbol(delay, doppler, (receiver.point(view, reference, cell, delay, doppler),))
        yield sent, got, _hit(plan, observed, cell, sent)


def _steering(positions: Any, truth: Truth) -> Any:
    direction = np.sin(truth.azimuth_rad) * np.cos(truth.elevation_rad), np.sin(truth.elevation_rad)
    return np.exp(2j * np.pi * (np.array(positions) @ direction))


def _matched(plan: LinkPlan, snr_db: float, seed: int, trials: range) -> Iterator[Outcome]:
    demodulator, profile, board = Demodulator(plan), plan.profile, plan.profile.board
    for trial in trials:
        radar, sent = _trial(plan, snr_db, seed, trial)
        cell, departure = true_bins(radar, 0), SimulatedRadar(profile, radar.scene).truth(0)[0]
        rx = _steering(board.rx_positions, radar.truth(0)[0])
        channel = DirectPath(*cell, rx / np.linalg.norm(rx), _steering(board.tx_positions, departure))
        peak = demodulator.find(unpack(radar.frame(0, plan.table(sent)).data, profile), channel)
        observed = cell[0] + peak.range_shift, cell[1] + peak.doppler_shift
        yield sent, demodulator.decide(peak, channel).symbol, _hit(plan, observed, cell, sent)


def _unaided(plan: LinkPlan, snr_db: float, seed: int, trials: range) -> Iterator[Outcome]:
    profile, (rng, noise_seed) = plan.profile, trial_rng(seed, trials.start)
    scene = random_scene(profile, "passive", rng, profile.beacon_period).model_copy(
        update={"random_phase": True}
    )
    receiver = SharedClockListener(plan)
    for index in range(plan.data_places.start + len(trials)):
        radar = SimulatedRadar(
            profile, at_snr(scene, profile, "passive", snr_db, index), role="passive", seed=noise_seed
        )
        sent = random_symbol(plan, rng) if plan.kind(index) == "data" else None
        frame = radar.frame(index, plan.table(sent, beacon=index == 0))
        reception = receiver.receive(unpack(frame.data, profile), index)
        if sent is not None:
            yield sent, reception.symbol, _hit(plan, reception.observed, true_bins(radar, index), sent)


def _draw(figure: "Figure", rows: list[Row]) -> None:
    first, (errors, hits) = rows[0], figure.subplots(1, 2, width_ratios=(3, 2))
    draw_rate(errors, rows, "snr_db", "ser", label=f"{_LABELS[first['receiver']]} ({first['bits']} bits)")
    hits.plot([row["snr_db"] for row in rows], [row["hit_rate"] for row in rows], "o-")
    if theirs := published.SER.get((first["bandwidth_mhz"], first["sampling_us"])):
        errors.plot(list(theirs), list(theirs.values()), "kx:", label="published")
        hits.plot(list(theirs), [1 - ser for ser in theirs.values()], "kx:")
    for axes, name in ((errors, "Symbol error rate"), (hits, "Hit rate")):
        axes.set(xlabel="SNR of one sample (dB)", ylabel=name)
        axes.grid(alpha=0.3)
    errors.legend(loc="lower left")
    figure.suptitle(
        f"{first['bandwidth_mhz']:g} MHz, {first['sampling_us']:g} us, {first['qam_order']}-QAM, "
        f"{first['trials']} trials a point"
    )
