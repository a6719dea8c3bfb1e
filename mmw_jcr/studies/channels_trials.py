"""The trials of the study of real channels. Each has its own scene, and a listener that starts cold."""

import math
import zlib
from dataclasses import replace
from functools import cache

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.config import load_profile
from mmw_jcr.link import Link, link_for
from mmw_jcr.pipeline.simulation import SimulatedLink
from mmw_jcr.sim import Blockage
from mmw_jcr.studies.channels_links import STUDIED_LINKS, integration_loss_db, with_samples
from mmw_jcr.studies.channels_scenes import CHANNELS, OTHER_MESSAGE, clear_scene
from mmw_jcr.studies.ser import true_bins
from mmw_jcr.studies.setups import at_snr, random_scene, trial_rng

_MESSAGE_BYTES = 8
_COLD_START_SAMPLES = 128


@cache
def link_under_test(name: str, qam_order: int | None, full_size: bool) -> tuple[Link, float]:
    """The link of that name, and the dB that its profile needs on top of the stated SNR.

    That SNR is for the shipped profile, and in the listener's noise bandwidth, which may not be the sender's.
    """
    studied = STUDIED_LINKS[name]
    shipped = studied.full_size()
    profile = shipped if full_size else studied.reduced(shipped)
    if qam_order and studied.has_points and profile.link:
        profile = replace(profile, link=profile.link.model_copy(update={"qam_order": qam_order}))
    link = link_for(profile)
    wider_db = 10 * math.log10(link.listening_profile().sample_rate_hz / link.profile.sample_rate_hz)
    return link, integration_loss_db(shipped, profile) + wider_db


def why_not(link: str, channel: str) -> str:
    """Why a channel does not apply to a link, or an empty string if it does."""
    if CHANNELS[channel].needs_two_clocks and link_under_test(link, None, False)[0].shares_clock:
        return "both ends are ideal radars on one clock"
    if CHANNELS[channel].qam_order == 16 and not STUDIED_LINKS[link].has_points:
        return "it sends no QAM points"
    if channel == "second-sender" and not STUDIED_LINKS[link].has_second_sender:
        return "the simulator has no second sender for it"
    return ""


def count_messages(
    link: str, channel: str, snr_db: float, full_size: bool, seed: int, first: int, count: int
) -> list[int]:
    """How many of these trials' messages arrive, and how many messages arrive that nobody sent."""
    trials = (_rng(seed, trial, link, channel, snr_db) for trial in range(first, first + count))
    outcomes = [_send_one(link, channel, snr_db, full_size, *trial) for trial in trials]
    return [int(total) for total in np.sum(outcomes, axis=0)]


def _rng(seed: int, trial: int, *cell: object) -> tuple[np.random.Generator, int]:
    """No two cells of the table share a scene, so their counts may be added."""
    return trial_rng(seed, zlib.crc32(repr(cell).encode()) << 32 | trial)


def _send_one(
    name: str, channel: str, snr_db: float, full_size: bool, rng: np.random.Generator, noise_seed: int
) -> tuple[bool, int]:
    """One message of one packet. With a blockage, it is the first whose data frames all come after that."""
    row = CHANNELS[channel]
    link, loss_db = link_under_test(name, row.qam_order, full_size)
    profile, earlier, blockages = link.profile, 0, []
    if row.blocked_frames:
        start = link.data_frames.start + rng.uniform(0, link.cycle_frames)
        earlier = math.ceil((start + row.blocked_frames - link.data_frames.start) / link.cycle_frames)
        period_s = profile.frame_period_s
        blockages.append(Blockage(start_s=start * period_s, duration_s=row.blocked_frames * period_s))
    sender, messages = link.sender(), [rng.bytes(_MESSAGE_BYTES) for _ in range(earlier + 1)]
    for message in messages:
        sender.send(message)
    frames = earlier * link.cycle_frames + link.frames_for(messages[-1])
    scene = clear_scene(STUDIED_LINKS[name], profile, rng, snr_db + loss_db, frames)
    scene = row.impair(scene, profile, rng).model_copy(update={"blockages": tuple(blockages)})
    radar, listener = (
        SimulatedLink(sender, scene, role="passive", seed=noise_seed, frames=frames),
        link.listener(),
    )
    heard = [
        message
        for frame in radar
        for message in listener.receive(unpack(frame.data, radar.profile), frame.index).messages
    ]
    return messages[-1] in heard, sum(one not in (*messages, OTHER_MESSAGE.encode()) for one in heard)


def count_cold_starts(snr_db: float, full_size: bool, seed: int, first: int, count: int) -> list[int]:
    """How many of these cold starts of the shared-clock link succeed. No message is sent, so none is corrupt."""
    shipped = load_profile("paper")
    link = link_for(shipped if full_size else with_samples(shipped, _COLD_START_SAMPLES))
    level_db = snr_db + integration_loss_db(shipped, link.profile)
    trials = (_rng(seed, trial, "cold start", snr_db, full_size) for trial in range(first, first + count))
    return [sum(_starts_cold(link, level_db, *trial) for trial in trials), 0]


def _starts_cold(link: Link, snr_db: float, rng: np.random.Generator, noise_seed: int) -> bool:
    """Whether the listener locks before the first data frame, within half a bin of the true range and speed.

    A lock in frame 1 can only have taken frame 0 for the beacon. A later one must also name the frames rightly.
    """
    profile, listener, frames = link.profile, link.listener(), link.data_frames.start + 1
    scene = random_scene(profile, "passive", rng, frames).model_copy(update={"random_phase": True})
    scene = at_snr(scene, profile, "passive", snr_db, 1)
    radar, kinds = SimulatedLink(link.sender(), scene, role="passive", seed=noise_seed, frames=frames), []
    for frame in radar:
        reception = listener.receive(unpack(frame.data, profile), frame.index)
        kinds.append(reception.kind)
        if kinds == [None, "training"]:
            break
    if reception.predicted is None or kinds[-2:] not in ([None, "training"], ["training", "data"]):
        return False
    return bool(np.abs(np.subtract(reception.predicted, true_bins(radar, frame.index))).max() < 0.5)
