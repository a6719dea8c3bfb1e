"""The one way to load a configuration, whatever its format."""

from dataclasses import dataclass
from pathlib import Path

from mmw_jcr.config.boards import Board, get_board
from mmw_jcr.config.documents import locate, read_toml, shipped
from mmw_jcr.config.profile import Profile
from mmw_jcr.config.profile_file import ProfileFile


@dataclass(frozen=True)
class Config:
    """A loaded configuration file."""

    path: Path
    profiles: tuple[Profile, ...]  # one for each sub-frame
    cfg_lines: tuple[str, ...] = ()  # the commands of a TI ``.cfg``, as written; empty for other formats


def load_config(config: str | Path, board: str | Board | None = None) -> Config:
    """Load a shipped profile by name, or a file. Use this where sub-frames or the file's lines matter."""
    path = locate(config, shipped("profiles"), "profile")
    chosen = get_board(board) if isinstance(board, str) else board
    return Config(path, (read_toml(ProfileFile, path).build(path.stem, chosen),))


def load_profile(config: str | Path, board: str | Board | None = None) -> Profile:
    """Load a shipped profile by name, or a file. Of several sub-frames, this gives the first."""
    return load_config(config, board).profiles[0]
