"""The two kinds of writer: one for ADC cubes, and one for detections."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmw_jcr.adc import Frame
from mmw_jcr.config import Profile


@dataclass(frozen=True)
class CubeWriter:
    """A file format that holds ADC samples.

    Attributes:
        suffix: The suffix that selects it, in lower case.
        write: Called with the frames, one profile for each sub-frame, the files to write, and the number of
            frames. It takes the frames one at a time, so that memory does not grow with their number.
        file_per_subframe: Whether a file holds one shape only, so that each sub-frame needs its own.
    """

    suffix: str
    write: Callable[[Iterable[Frame], Sequence[Profile], Sequence[Path], int], None]
    file_per_subframe: bool = False


@dataclass(frozen=True)
class DetectionWriter:
    """A file format that holds detections.

    Attributes:
        suffix: The suffix that selects it, in lower case.
        write: Called with each frame's result, as ``Result.to_json`` gives it, and the file to write. It
            returns the number of detections written.
        check: Raises a JcrError if a library that the format needs is missing.
    """

    suffix: str
    write: Callable[[Iterable[Mapping[str, Any]], Path], int]
    check: Callable[[], None] = lambda: None
