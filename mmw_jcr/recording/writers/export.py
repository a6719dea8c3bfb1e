"""Exporting cubes and detections a frame at a time, in the format that the file's suffix selects."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.recording.writers import WRITERS, CubeWriter, DetectionWriter
from mmw_jcr.recording.writers.csv_rows import write_tracks
from mmw_jcr.recording.writers.output import replacing

log = logging.getLogger(__name__)

_MOST_LISTED = 10

Report = Callable[[int, int], None]
"""Called with the frames done, and their total."""

W = TypeVar("W", CubeWriter, DetectionWriter)


def _writer(kind: type[W], output: Path) -> W:
    """The writer of that kind for the file's suffix, or else the first of that kind."""
    writers = [writer for writer in WRITERS if isinstance(writer, kind)]
    return next((writer for writer in writers if writer.suffix == output.suffix.lower()), writers[0])


def cube_paths(source: StoredRadar, output: Path) -> list[Path]:
    """The files that ``export_cubes`` writes. In a format that holds one shape, each sub-frame has its own."""
    if len(source.profiles) == 1 or not _writer(CubeWriter, output).file_per_subframe:
        return [output]
    return [output.with_stem(f"{output.stem}_subframe{index}") for index in range(len(source.profiles))]


def export_cubes(
    source: StoredRadar, output: str | Path, positions: range | None = None, report: Report | None = None
) -> list[Path]:
    """Write samples in ADC counts, with axes (frame, chirp, rx, sample).

    Args:
        source: The open source of the frames.
        output: The file. Its suffix selects the format, which is ``.npy`` for an unknown one.
        positions: Which frames to write, counted from 0. The default is all.
        report: Called after each frame with the number done and the total.

    Returns:
        The files that were written. None of them gets its name until it is whole.
    """
    paths, incomplete, examples = cube_paths(source, Path(output)), 0, []
    wanted = range(source.frame_count) if positions is None else positions

    def frames() -> Iterator[Frame]:
        nonlocal incomplete
        for done, position in enumerate(wanted, 1):
            frame = source.read(position)
            if not frame.complete:
                incomplete += 1
                if incomplete <= _MOST_LISTED:
                    examples.append(str(frame.index))
            yield frame
            if report:
                report(done, len(wanted))

    with ExitStack() as stack:
        partials = [stack.enter_context(replacing(path)) for path in paths]
        _writer(CubeWriter, Path(output)).write(frames(), source.profiles, partials, len(wanted))
    if incomplete:
        listed = ", ".join(examples) + ", ..." * (incomplete > _MOST_LISTED)
        log.warning("%d of the frames lost bytes, which are zero: %s", incomplete, listed)
    return paths


def export_detections(results: Iterable[Mapping[str, Any]], output: str | Path) -> int:
    """Write the detections of each frame, and return how many there were.

    Args:
        results: Each frame's result, as ``Result.to_json`` gives it.
        output: The file. Its suffix selects the format, which is CSV for an unknown one.
    """
    with replacing(Path(output)) as partial:
        return _writer(DetectionWriter, Path(output)).write(results, partial)


def export_tracks(results: Iterable[Mapping[str, Any]], output: str | Path) -> int:
    """Write the tracks of each frame as CSV, and return the number of rows.

    Args:
        results: Each frame's result, as ``Result.to_json`` gives it.
        output: The file.
    """
    with replacing(Path(output)) as partial:
        return write_tracks(results, partial)
