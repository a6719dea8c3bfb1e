"""The table of links, and the calls that find a profile's link in it."""

from mmw_jcr.config import LinkSettings, Profile
from mmw_jcr.config.arguments import check_positive, check_type, choice
from mmw_jcr.config.burst_settings import BurstMode
from mmw_jcr.link.base import KitLink, Link, LinkReport
from mmw_jcr.link.burst.link import BurstLink
from mmw_jcr.link.burst.profiles import without_wire
from mmw_jcr.link.pilot.link import PilotLink
from mmw_jcr.link.shared_clock.link import SharedClockLink

LINKS: dict[str, type[Link]] = {
    "antenna": SharedClockLink,
    "frame": SharedClockLink,
    "pilot": PilotLink,
    "burst": BurstLink,
}
"""The kind of link for each value of ``reference`` in a profile's ``[link]`` table."""

_USUAL_KIT_LINK: type[KitLink] = PilotLink


def link_kind(profile: Profile) -> type[Link]:
    """The class of the profile's link, or that of the default ``[link]`` table if it has none."""
    check_type("profile", profile, Profile, remedy="load_profile makes one")
    profile.board.require_link()
    return LINKS[(profile.link or LinkSettings()).reference]


def link_for(profile: Profile) -> Link:
    """The link that a profile's ``[link]`` table describes, from which both ends are made.

    Example::

        link = link_for(load_profile("awr1843-link"))
        sender, listener = link.sender(), link.listener()

    Raises:
        ConfigError: The profile has no ``[link]`` table, or its chirps cannot carry that link.
    """
    return link_kind(profile)(profile)


def kit_link(profile: Profile, firmware: str | None = None) -> KitLink:
    """A link between two kits: the profile's own if stock firmware can send it, and otherwise the pilot link.

    Args:
        profile: Any profile. Run the link's ``profile`` on the boards, since it may differ from this one.
        firmware: The sender's. If None, it is the one that the profile names, or else the one that carries
            most on that board.
    """
    kind = link_kind(profile)
    check_type("firmware", firmware, str, None)
    return (kind if issubclass(kind, KitLink) else _USUAL_KIT_LINK).fitted(profile, firmware)


def no_wire_link(profile: Profile, firmware: str | None = None, mode: BurstMode | None = None) -> KitLink:
    """A link between two free-running kits on stock firmware, with no trigger wire.

    Args:
        profile: Any profile of a real board. Its ramp and sampling stay, and its frame is fitted to the link.
        firmware: The sender's. If None, it is the one that the profile names, or else the board's with the
            longest chirp table.
        mode: "fast", in which the sender stops while it takes each table, or "sensing", in which it never
            stops. If None, it is the profile's own, or else "fast".
    """
    link_kind(profile)
    check_type("firmware", firmware, str, None)
    choice("mode", mode, ("fast", "sensing", None))
    return BurstLink(without_wire(profile, firmware, mode))


def link_report(
    profile: Profile,
    firmware: str | None = None,
    *,
    range_m: float | None = None,
    bits_per_second: float | None = None,
) -> LinkReport:
    """What a profile's link carries and how far.

    Args:
        profile: The chirps. With no ``[link]`` table, the default one is assumed.
        firmware: If given, the report is on the link that this firmware can send to another kit.
        range_m: A distance that the link must reach.
        bits_per_second: A rate, before coding, that the link must carry.

    Raises:
        ConfigError: The link falls short of the range or the rate.
    """
    kind = link_kind(profile)
    check_type("firmware", firmware, str, None)
    for name, value in (("range_m", range_m), ("bits_per_second", bits_per_second)):
        if value is not None:
            check_positive(name, value)
    if firmware is not None and not issubclass(kind, KitLink):
        kind = _USUAL_KIT_LINK
    return kind.report(profile, firmware, range_m, bits_per_second)
