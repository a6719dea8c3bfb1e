"""Finding the ``.cfg`` that a board ran while a dump was saved."""

import logging
from contextlib import suppress
from pathlib import Path

import numpy as np

from mmw_jcr.config import Board, Config
from mmw_jcr.config.boards.board import BETWEEN_BANDS_HZ
from mmw_jcr.config.boards.catalogue import BOARDS, CLUES
from mmw_jcr.config.formats.demo_lines import velocity_span_mps
from mmw_jcr.config.load import read_config
from mmw_jcr.errors import ConfigError
from mmw_jcr.recording.readers.tlv.dumps import Dump

log = logging.getLogger(__name__)

_MOST_FILES = 50
_MARGIN = 1.1  # firmware works out its bins from slightly different figures
_FAMILIES_AT_60_GHZ = {
    family for name, board in BOARDS.items() if board.is_60_ghz for family in CLUES[name].families
}


def find_config(dump: Dump, board: str | Board | None) -> Path | None:
    """The dump's configuration, or None if there is none or if several would do.

    A ``.cfg`` with the dump's own name is always taken. Otherwise it is the one that fits the packets in the
    dump's folder or, for the files of TI's visualizer, in the folder above.

    Args:
        dump: The saved packets.
        board: The board to read configurations for, or None to infer it.
    """
    path = dump.path.resolve() if dump.path.name in ("", "..") else dump.path
    named = path.parent / f"{path.name if path.is_dir() else path.stem}.cfg"
    if named.is_file():
        return named
    folder = dump.files[0].parent
    above = folder.resolve().parent if folder.name in ("", "..") else folder.parent
    for searched in (folder, above)[: 1 + dump.from_visualizer] if dump.opening else ():
        fitting = _fitting(searched, dump, board)
        if len({config.cfg_lines for config in fitting}) > 1:
            listed = ", ".join(config.path.name for config in fitting[:6])
            log.warning("several configurations fit %s (%s); name one with --config", path.name, listed)
            return None
        if fitting:
            return fitting[0].path
    return None


def _fitting(folder: Path, dump: Dump, board: str | Board | None) -> list[Config]:
    try:
        files = sorted(folder.iterdir())
    except OSError:
        return []
    # One that is named after another recording belongs to that.
    taken = {path.stem for path in files if path.suffix.lower() in (".dat", ".bin")}
    paths = [path for path in files if path.suffix.lower() == ".cfg" and path.stem not in taken]
    commands = {cloud.dialect.command for cloud in dump.opening if len(cloud.points)}
    fitting = []
    for path in [path for path in paths if path.is_file()][:_MOST_FILES]:
        with suppress(ConfigError, OSError):
            config = read_config(path, board)
            if commands <= {line.split()[0] for line in config.cfg_lines} and not misfit(config, dump):
                fitting.append(config)
    return fitting


def misfit(config: Config, dump: Dump) -> str:
    """Why the board cannot have run ``config`` while it sent the dump's first packets; empty if it can have."""
    period_s = sum(profile.frame_period_s for profile in config.profiles)
    if dump.frame_period_s and not 1 / _MARGIN < dump.frame_period_s / period_s < _MARGIN:
        return f"it has {period_s * 1e3:.4g} ms a frame, and the packets {dump.frame_period_s * 1e3:.4g} ms"
    clouds = [cloud for cloud in dump.opening if len(cloud.points)]
    reasons = []
    for cloud in clouds or dump.opening:
        header, points = cloud.header, cloud.points
        if header.subframe >= len(config.profiles):
            reasons.append(f"it has no sub-frame {header.subframe}")
            continue
        profile = config.profiles[header.subframe]
        fastest = 0.0 if points.velocity_in_bins else np.abs(points.velocity).max(initial=0.0)
        if (profile.start_frequency_hz < BETWEEN_BANDS_HZ) != (f"{header.family:x}" in _FAMILIES_AT_60_GHZ):
            reasons.append(f"an xWR{header.platform & 0xFFFF:x} does not work in its band")
        elif points.range_m.max(initial=0.0) > _MARGIN * profile.max_range_m:
            reasons.append(f"there are points beyond its maximum range of {profile.max_range_m:.3g} m")
        elif fastest > _MARGIN * velocity_span_mps(config, header.subframe) / 2:
            reasons.append("there are points beyond its maximum velocity")
    return reasons[0] if len(reasons) > 1 else ""  # a single packet may be damaged
