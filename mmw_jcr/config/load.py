"""The one way to load a configuration, whatever its format."""

import logging
from pathlib import Path

from mmw_jcr.config.arguments import check_shifter_sign, path_of
from mmw_jcr.config.boards.board import SHIFTER_SIGN, Board
from mmw_jcr.config.boards.catalogue import load_board
from mmw_jcr.config.documents import locate, read_text, shipped
from mmw_jcr.config.formats.base import Config, ConfigText
from mmw_jcr.config.formats.table import CONFIG_FORMATS
from mmw_jcr.config.profile import Profile

log = logging.getLogger(__name__)

_WRONG_UNIT_RATIO = 10  # no firmware exceeds a limit by so much, but ksps written as Msps does


def load_config(
    config: str | Path, board: str | Path | Board | None = None, *, shifter_sign: int = SHIFTER_SIGN
) -> Config:
    """Load a shipped profile by name, a file or a recording's settings, with sub-frames and the file's lines.

    The arguments are those of ``load_profile``.
    """
    path_of("the configuration", config)
    folder = shipped("profiles")
    if (header := Path(config, "recording.json")).is_file() and not (folder / f"{config}.toml").is_file():
        config = header
    loaded = read_config(locate(config, folder, "profile"), board, shifter_sign)
    for level, message in loaded.notices:
        log.log(level, "%s", message)
    for misfit in dict.fromkeys(filter(None, map(_misfit, loaded.profiles))):
        log.warning("%s %s; if a unit or the board is wrong, so are the results", loaded.path.name, misfit)
    return loaded


def _misfit(profile: Profile) -> str:
    """Why no such board can have run this profile, however its firmware bends the rules."""
    board, start_hz = profile.board, profile.start_frequency_hz
    low_hz, high_hz = board.vco_bands_hz[0][0], board.vco_bands_hz[-1][1]
    if board.ideal:
        return ""
    if not 0.95 * low_hz < start_hz < 1.05 * high_hz:
        return (
            f"starts at {start_hz / 1e9:.4g} GHz, but {board.name} covers {low_hz / 1e9:g}-{high_hz / 1e9:g}"
        )
    for what, value, limit, unit, scale in (
        ("sample rate", profile.sample_rate_hz, board.max_real_rate_hz, "Msps", 1e6),
        ("slope", profile.slope_hz_per_s, board.max_slope_hz_per_s, "MHz/us", 1e12),
    ):
        if abs(value) > _WRONG_UNIT_RATIO * limit:
            return f"has a {what} of {value / scale:.6g} {unit}, but {board.name} reaches {limit / scale:g}"
    if profile.sampling_s > _WRONG_UNIT_RATIO * profile.ramp_end_s:
        return f"samples for {profile.sampling_s * 1e6:.6g} us of a ramp of {profile.ramp_end_s * 1e6:.6g} us"
    if profile.slow_time.duration_s > _WRONG_UNIT_RATIO * profile.frame_period_s:
        chirps_ms, period_ms = profile.slow_time.duration_s * 1e3, profile.frame_period_s * 1e3
        return f"has {chirps_ms:.6g} ms of chirps in a frame period of {period_ms:.6g} ms"
    if profile.is_complex and not board.max_complex_rate_hz:
        return f"has complex samples, but {board.name} gives only real ones"
    return ""


def load_profile(
    config: str | Path, board: str | Path | Board | None = None, *, shifter_sign: int = SHIFTER_SIGN
) -> Profile:
    """Load a radar configuration. Its format is recognised from its contents.

    Args:
        config: A shipped profile's name, a recording's folder, or a file: a TOML profile, a TI ``.cfg``, or
            mmWave Studio's JSON, XML, log or Lua script.
        board: A shipped board's name, the path of a board file, or a ``Board``. If it is None, the board is
            the one that the file names, or else it is inferred and the guess is logged.
        shifter_sign: The phase of the beat signal over the phase programmed into a TX shifter, +1 or -1.
            It applies to TI's formats.

    Returns:
        The profile in SI units, with the values that the chip's registers really give. Of several
        sub-frames it is the first; ``mmw_jcr.config.load_config`` gives them all.

    Raises:
        ConfigError: The file cannot be read or has a mistake, whose line the message gives.

    A text file may have a byte-order mark, UTF-16 or UTF-32, any line end, tabs, the comment marks ``%``, ``#``,
    ``//``, ``;`` and ``/* */``, and pasted ``mmwDemo:/>`` prompts. Text that is not Unicode is read as
    Windows-1252.
    """
    return load_config(config, board, shifter_sign=shifter_sign).profiles[0]


def read_config(
    path: Path, board: str | Path | Board | None = None, shifter_sign: int = SHIFTER_SIGN
) -> Config:
    """Like ``load_config`` for a path, but silent. The format is told by content, not by name."""
    check_shifter_sign(shifter_sign)
    chosen = load_board(board) if board is not None else None
    file = ConfigText(path, read_text(path), chosen, shifter_sign)
    return next(one for one in CONFIG_FORMATS if one.recognises(file)).read(file)
