"""Which board a TI configuration is for. The files rarely say, so it is read from clues."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from mmw_jcr.config.boards.board import BOARDS, Board
from mmw_jcr.config.formats.chip_setup import Setup
from mmw_jcr.config.profile import Profile
from mmw_jcr.config.rules import check
from mmw_jcr.errors import ConfigError

_CHIP = re.compile(
    r"(?:(?<![a-z])[aix]w?r|platform\W{0,9})(12|14|16|18|22|24|29|2x|64|68)(?:\d\d|xx|4x|(?![\da-z]))p?"
    r"|(?<![\da-z.])(14|16|18|22|29|68)(?:4[234])(?![\d.])"
)
_FAMILIES = {
    "12": "awr2243boost",
    "14": "iwr1443boost",
    "16": "awr1642boost",
    "18": "awr1843boost",
    "22": "awr2243boost",
    "29": "awr2944evm",
    "2x": "awr2944evm",
    "64": "iwr6843isk",
    "68": "iwr6843isk",
}
_ON_PACKAGE = {"awr1843boost": "awr1843aop", "iwr6843isk": "iwr6843aop"}
_OTHER_ANTENNAS = re.compile(r"(?:68xx|6843|1642)[-_ ]?ods")


@dataclass(frozen=True)
class Inferred:
    profiles: tuple[Profile, ...]
    reason: str
    sure: bool


def board_named(text: str, *, bare: bool = False) -> str | None:
    """The board in a text such as ``xWR68xx_AOP``. With ``bare``, a number such as 1843 is enough."""
    lower = text[:300].lower()
    for found in _CHIP.finditer(lower):
        name = _FAMILIES.get(found[1] or (found[2] if bare else ""))
        if name:
            return _ON_PACKAGE.get(name, name) if re.match(r"[-_ ]?aop", lower[found.end() :]) else name
    return None


def infer_board(setup: Setup, file_name: str, build: Callable[[Board], tuple[Profile, ...]]) -> Inferred:
    """The profiles on the board that the file names; failing that, on the one that fits it best."""
    start_hz = min(ramp.start_hz for ramp in setup.ramps.values()) if setup.ramps else 77e9
    fitting, failure = {}, None
    for name in _by_habit(setup):
        if (start_hz < 70e9) == (BOARDS[name].vco_bands_hz[0][0] < 70e9):
            try:
                fitting[name] = build(BOARDS[name])
            except ConfigError as error:
                failure = failure or error
    if not fitting:
        raise failure or ConfigError("no board fits")
    clues = [(text, board_named(text)) for text in setup.named[:500]]
    clues.append((file_name, board_named(file_name, bare=True)))
    for text, named in clues:
        if named in fitting and (named == "awr2944evm" or setup.likely != ["awr2944evm"]):
            if _OTHER_ANTENNAS.search(f"{text} {file_name}".lower()):
                setup.warn(f"{file_name}: an ODS board's antennas are not {named}'s, so angles will be wrong")
            return Inferred(
                fitting[named], "from the file's name" if text is file_name else "named in the file", True
            )
    for name in setup.likely:
        if name in fitting:
            return Inferred(fitting[name], "from the file's commands", name not in _ON_PACKAGE)
    name = min(fitting, key=lambda name: sum(len(check(profile)) for profile in fitting[name]))
    return Inferred(fitting[name], "the likeliest that can run these chirps", False)


def _by_habit(setup: Setup) -> list[str]:
    """The boards, with those first on which people usually choose such settings."""
    first = ["awr1843boost", "iwr6843isk"]
    if setup.layout.get("interleaved") or setup.layout.get("lanes") == 4:
        first = ["iwr1443boost", "awr2243boost"]
    elif setup.sampling == "real":
        first = ["awr2944evm"]
    elif setup.tx_mask == 3:  # on three-TX boards the azimuth pair is TX0 and TX2
        first = ["awr1642boost"]
    return list(dict.fromkeys([*first, "awr1843boost", *BOARDS]))
