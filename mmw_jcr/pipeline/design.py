"""The chirp designer: a profile that meets some wishes on a real kit, or the reason why none does."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pydantic import ValidationError

from mmw_jcr.config import Board, Profile, load_board, rules
from mmw_jcr.config.arguments import instance
from mmw_jcr.config.design.candidates import Document, Scheme, candidates, schemes
from mmw_jcr.config.design.text import commented_toml, summary
from mmw_jcr.config.design.wishes import FIGURES, Wishes
from mmw_jcr.config.formats.profile_toml import ProfileFile
from mmw_jcr.device.firmware.dialects import compile_profile
from mmw_jcr.device.firmware.table import Firmware, firmwares_for
from mmw_jcr.errors import ConfigError

__all__ = ["Design", "DesignConflict", "Wishes", "design"]

_CARD_SHARE = 0.8  # of the most that the DCA1000 can send
_STEPS_A_DECADE = 50
_EASINGS = (1, 4, 16, 64, 110, 300)  # in such steps, up to a factor of a million


@dataclass(frozen=True)
class Design:
    """A profile that meets some wishes.

    Attributes:
        profile: It breaks no rule of the board, the firmware or the DCA1000.
        text: The same as a TOML file, with comments.
        notes: Sentences on what it measures and which firmware runs it.
    """

    profile: Profile
    text: str
    notes: list[str]


class DesignConflict(ConfigError):
    """No chirp meets all of the wishes. The message names those that conflict, and how far each must give.

    Attributes:
        nearest: The wishes that need the smallest change and can be met, or None if none were found.
    """

    def __init__(self, message: str, nearest: Wishes | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest


class _Found(NamedTuple):
    document: Document
    profile: Profile
    firmwares: list[Firmware]


def design(wishes: Wishes) -> Design:
    """Find chirps that meet the wishes. It prefers MIMO, then the board's usual firmware, and then more TX.

    Example::

        profile = design(Wishes("awr1843boost", range_m=20, resolution_m=0.05, speed_mps=8)).profile

    Raises:
        DesignConflict: No profile meets them all.
    """
    board = load_board(instance("wishes", wishes, Wishes).board)
    options = schemes(board, wishes.mimo)
    several_tx = [scheme for scheme in options if len(scheme.table["tx"]) > 1]
    for chosen, usual in (
        (several_tx, True),
        (several_tx, False),
        (options[-1:], True),
        (options[-1:], False),
    ):
        for scheme in chosen:
            for found in _fitting(board, wishes, scheme, usual=usual):
                return _describe(found, wishes)
    raise _conflict(board, wishes)


def _firmwares(board: Board) -> list[Firmware]:
    """Those that we drive on the board, its usual one first. A board that only Studio drives has none."""
    with suppress(ConfigError):
        return list(firmwares_for(board))
    return []


def _fitting(board: Board, wishes: Wishes, scheme: Scheme, *, usual: bool = False) -> Iterator[_Found]:
    """The candidates that meet the wishes in register steps, and that chip, card and some firmware accept.

    With ``usual``, that must be the board's usual firmware, and the advice for TI's demos counts too.
    """
    known = _firmwares(board)
    refused = set()  # a firmware's limits are on a frame's size, and compiling takes long
    for document in candidates(board, wishes, scheme):
        if (size := (document["adc"]["samples"], document["frame"]["loops"])) in refused:
            continue
        try:
            profile = ProfileFile.model_validate({"board": board.name, **document}).build("design", board)
        except (ConfigError, ValidationError):  # far beyond any radar
            continue
        if not wishes.are_met_by(profile) or rules.check(profile):
            continue
        unwise = [one for one in rules.advise(profile) if usual or not one.rule.startswith("demo_")]
        if unwise or profile.data_rate_bytes_per_s > _CARD_SHARE * rules.CARD_BYTES_PER_S:
            continue
        if not known or any(_runs(profile, one) for one in (known[:1] if usual else known)):
            yield _Found(document, profile, [one for one in known if _runs(profile, one)])
        else:
            refused.add(size)


def _runs(profile: Profile, firmware: Firmware) -> bool:
    with suppress(ConfigError):
        return bool(compile_profile(profile, firmware))
    return False


def _describe(found: _Found, wishes: Wishes) -> Design:
    labels = " and on ".join(one.label for one in found.firmwares)
    notes = [*summary(found.profile), f"It runs on {labels}." if labels else "Enter it in mmWave Studio."]
    return Design(found.profile, commented_toml(found.document, found.profile, wishes, notes), notes)


def _can_meet(board: Board, wishes: Wishes) -> bool:
    options = reversed(schemes(board, wishes.mimo))  # the fewest TX are the likeliest to fit
    return any(any(_fitting(board, wishes, scheme)) for scheme in options)


def _conflict(board: Board, wishes: Wishes) -> DesignConflict:
    """Ease each wish by itself to find those that conflict, and all together if no single one is enough."""
    if wishes.mimo and not _can_meet(board, Wishes(board, 5.0, 0.2, 1.0, mimo=wishes.mimo)):  # the easiest
        other = replace(wishes, mimo=None)
        scheme = wishes.describe("mimo")
        reason = f"{board.name} cannot send {scheme} with stock firmware; leave the MIMO scheme open"
        return DesignConflict(reason, other if _can_meet(board, other) else _conflict(board, other).nearest)
    figures = [name for name in wishes.given if name in FIGURES]
    ways = {name: way for name in figures if (way := _least_easing(board, wishes, [name]))}
    offers = [way[1].describe(name) for name, way in sorted(ways.items(), key=lambda item: item[1][0])]
    if wishes.mimo and _can_meet(board, replace(wishes, mimo=None)):
        ways["mimo"] = (_EASINGS[-1], replace(wishes, mimo=None))
        offers.append("another MIMO scheme")
    if ways:
        stated = _listed([wishes.describe(name) for name in ways])
        stated += " all at once" if len(ways) > 1 else " with the other wishes"
        nearest = min(ways.values(), key=lambda way: way[0])[1]
        remedy = f"the nearest that fits has {offers[0]}" + "".join(
            f", or else {offer}" for offer in offers[1:]
        )
        return DesignConflict(f"{board.name} cannot have {stated}; {remedy}", nearest)
    stated = f"{board.name} cannot have {_listed([wishes.describe(name) for name in wishes.given])}"
    if way := _least_easing(board, wishes, figures):
        eased = _tightened(board, wishes, way[1], figures)
        changed = [eased.describe(name) for name in figures if getattr(eased, name) != getattr(wishes, name)]
        return DesignConflict(f"{stated}; the nearest that fits has {_listed(changed)}", eased)
    return DesignConflict(f"{stated}, or anything near them; check the units, which are m, m/s and Hz")


def _least_easing(board: Board, wishes: Wishes, names: list[str]) -> tuple[int, Wishes] | None:
    """The fewest steps by which those wishes must be eased, and the result; found by bisection."""

    def eased(steps: int) -> Wishes:
        return replace(wishes, **{name: _eased(wishes, name, steps) for name in names})

    low = 0
    for high in _EASINGS:
        if _can_meet(board, eased(high)):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if _can_meet(board, eased(middle)) else (middle, high)
            return high, eased(high)
        low = high
    return None


def _eased(wishes: Wishes, name: str, steps: int) -> Any:
    """The figure after that many steps towards the easy side, rounded that way to two digits."""
    direction = FIGURES[name][1]
    value = getattr(wishes, name) * 10 ** (direction * steps / _STEPS_A_DECADE)
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    rounded = float(f"{direction * math.ceil(direction * value / unit) * unit:.2g}")
    return min(max(rounded, 1.0 if name == "frame_rate_hz" else 1e-3), 1e3 if direction < 0 else 10.0)


def _tightened(board: Board, wishes: Wishes, eased: Wishes, names: list[str]) -> Wishes:
    """``eased``, with each figure taken back as far towards its wish as the others allow."""
    for name in names:
        back = replace(eased, **{name: getattr(wishes, name)})
        if _can_meet(board, back):
            eased = back
        elif way := _least_easing(board, back, [name]):
            eased = way[1]
    return eased


def _listed(parts: list[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]
