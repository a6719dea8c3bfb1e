"""The links that the study of real channels compares, each on a profile that makes a trial cheap."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from mmw_jcr.config import Profile, load_profile
from mmw_jcr.config.link_settings import PilotMode
from mmw_jcr.link import no_wire_link
from mmw_jcr.link.pilot.plan import with_mode

_SHORT_CYCLE_FRAMES = 20
_SHORT_PARITY_BYTES = 4  # a tenth of the packet, as on the paper's profile


@dataclass(frozen=True)
class StudiedLink:
    """One link, and the conditions in which it is tried.

    Attributes:
        full_size: Makes the shipped profile.
        reduced: Makes a cheaper relative of that profile.
        snr_db: The usual SNRs of one of the listener's samples, on the shipped profile.
        range_m: The least and the greatest distance between the two radars.
        speed_mps: The greatest speed at which that distance changes.
        clock_ppm: The greatest difference between the two crystals.
        has_points: Whether it sends QAM points.
        has_second_sender: Whether the simulator can add a second sender to it.
    """

    full_size: Callable[[], Profile]
    reduced: Callable[[Profile], Profile]
    snr_db: tuple[float, ...]
    range_m: tuple[float, float]
    speed_mps: float
    clock_ppm: float = 0.0
    has_points: bool = True
    has_second_sender: bool = True


def with_samples(profile: Profile, samples: int) -> Profile:
    """``profile`` sampled more slowly. Its bins keep their size, and it has fewer of them in range."""
    return replace(
        profile, samples=samples, sample_rate_hz=profile.sample_rate_hz * samples / profile.samples
    )


def integration_loss_db(full_size: Profile, reduced: Profile) -> float:
    """What a sample's SNR must gain on ``reduced`` for a whole frame to have the same SNR as on ``full_size``."""
    return 10 * math.log10(math.prod(full_size.shape) / math.prod(reduced.shape))


def _short_paper(profile: Profile) -> Profile:
    assert profile.link is not None
    link = profile.link.model_copy(update={"parity_bytes": _SHORT_PARITY_BYTES})
    rx = profile.rx[:4] + profile.rx[8:12]  # four in each of the two rows
    return replace(with_samples(profile, 128), rx=rx, beacon_period=_SHORT_CYCLE_FRAMES, link=link)


def _short_packets(profile: Profile) -> Profile:
    assert profile.link is not None and profile.link.pilot is not None
    pilot = profile.link.pilot.model_copy(update={"payload_bytes": 8})
    return replace(profile, link=profile.link.model_copy(update={"pilot": pilot}))


def _pilot(mode: PilotMode) -> StudiedLink:
    return StudiedLink(
        lambda: with_mode(load_profile("awr1843-link"), mode),
        _short_packets,
        (0.0,),
        (6, 17),
        1.0,
        20.0,
        mode == "qam",
    )


STUDIED_LINKS = {
    "shared-clock": StudiedLink(
        lambda: load_profile("paper"), _short_paper, (-20.0, 0.0, 20.0), (8, 24), 10.0
    ),
    "pilot": _pilot("qam"),
    "pilot-delay": _pilot("delay"),
    "no-wire": StudiedLink(
        lambda: no_wire_link(load_profile("awr1843-no-wire")).profile,
        lambda profile: profile,
        (20.0,),
        (6, 17),
        1.0,
        100.0,
        has_points=False,
        has_second_sender=False,
    ),
}
"""Each link by the name that ``--link`` takes."""
