"""Reading the files that people edit, and wording their mistakes."""

import codecs
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from mmw_jcr.errors import ConfigError


class Section(BaseModel):
    """Base of every table in a TOML file: immutable, finite numbers only, no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


M = TypeVar("M", bound=BaseModel)


def shipped(folder: str) -> Path:
    """The ``profiles`` or ``firmware_cfg`` folder: inside an installed package, or beside a checkout's."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "data" / folder
    return inside if inside.is_dir() else package.parent / folder


def locate(name: str | Path, folder: Path, what: str) -> Path:
    """Resolve a path, or the name of a TOML file shipped in ``folder``."""
    if Path(name).is_file():
        return Path(name)
    known = {path.stem: path for path in sorted(folder.glob("*.toml"))}
    if str(name) in known:
        return known[str(name)]
    raise ConfigError(f"{str(name)!r} is neither a file nor a shipped {what} ({', '.join(known)})")


def read_text(path: Path) -> str:
    """The text of a configuration file."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    return raw.decode("utf-8-sig", errors="replace")


def validate(model: type[M], document: Any, origin: str) -> M:
    """Check a parsed document against its model; ``origin`` names it in the message."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        raise ConfigError(f"{origin}: {'; '.join(faults)}") from None


def read_toml(model: type[M], path: Path) -> M:
    """Read a TOML file into its model."""
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: {error}") from None
    return validate(model, document, str(path))
