"""MATLAB files up to ``-v7``, which include our own export. ``hdf5`` reads those of ``-v7.3``."""

from functools import cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from mmw_jcr.config.matlab import Variable, is_level_5, read_variables
from mmw_jcr.recording.readers.base import SampleFormat
from mmw_jcr.recording.readers.cubes.source import open_arrays
from mmw_jcr.recording.readers.cubes.stored import Arrays, Index, StoredArray

_EXPORTED_AXES = ("frame", "chirp", "rx", "sample")


def list_arrays(path: Path) -> Arrays:
    """The file's numeric variables by name, with the fields of single structs as ``outer.inner``."""
    variables = read_variables(path)

    def is_exported(name: str) -> bool:
        return name.startswith("adc") and f"profile{name[3:]}.tx_masks" in variables

    return {
        name: _stored(one, _EXPORTED_AXES if is_exported(name) else None) for name, one in variables.items()
    }


def _stored(variable: Variable, axes: tuple[str, ...] | None) -> StoredArray:
    parts = cache(variable.parts)

    def take(index: Index) -> NDArray[Any]:
        real, *imaginary = parts()
        return real[index] + 1j * imaginary[0][index] if imaginary else real[index]

    return StoredArray(variable.shape, variable.is_complex, take, axes)


MAT = SampleFormat(
    "MATLAB file",
    lambda request: is_level_5(request.head),
    lambda request: open_arrays(request, list_arrays(request.path)),
    (".mat",),
    derived=True,
)
