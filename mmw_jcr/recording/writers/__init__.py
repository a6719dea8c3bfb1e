"""Exports for other programs. A new format is one module in this folder and one line in ``WRITERS``."""

from pathlib import Path

from mmw_jcr.errors import ConfigError
from mmw_jcr.recording.writers import clouds, csv_rows, mat, npy, ros
from mmw_jcr.recording.writers.base import CubeWriter, DetectionWriter

__all__ = ["WRITERS", "CubeWriter", "DetectionWriter", "suffixes", "writer_for"]

WRITERS: tuple[CubeWriter | DetectionWriter, ...] = (
    npy.NPY,
    mat.MAT,
    csv_rows.CSV,
    clouds.PLY,
    clouds.PCD,
    ros.MCAP,
)


def writer_for(path: str | Path) -> CubeWriter | DetectionWriter:
    """The writer that a file's suffix selects. Its class says whether it takes cubes or detections.

    Raises:
        ConfigError: No writer has that suffix. The message lists those that exist.
    """
    for writer in WRITERS:
        if writer.suffix == Path(path).suffix.lower():
            return writer
    raise ConfigError(f"cannot tell what to write to {path}; end its name with {suffixes()}")


def suffixes(kind: type = object) -> str:
    """The suffixes of the writers of one class, or of all, as words for a message: ``.npy or .mat``."""
    *others, last = (writer.suffix for writer in WRITERS if isinstance(writer, kind))
    return f"{', '.join(others)} or {last}" if others else last
