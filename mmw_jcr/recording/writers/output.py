"""Writing a file without ever losing an input, a recording, or an earlier output."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mmw_jcr.errors import DataError
from mmw_jcr.recording import folder
from mmw_jcr.recording.readers.frame_files import numbered_files


def protect(output: Path, inputs: Iterable[str | Path | None]) -> None:
    """Raise if writing ``output`` would replace an input, under any of its names, or a recording's file."""
    if output.is_dir():
        raise DataError(f"{output} is a folder; name a file")
    if not output.parent.is_dir():
        raise DataError(f"the folder {output.parent} does not exist")
    if not output.exists():
        return
    recorded = (
        output.name.lower() in (folder.CFG, folder.SAMPLES) and (output.parent / folder.HEADER).exists()
    )
    named = [Path(one) for one in inputs if one]
    frames = [path for one in named for _, path in numbered_files(one)]
    if recorded or any(output.samefile(one) for one in named + frames if one.is_file()):
        what = "part of a recording" if recorded else "an input"
        raise DataError(f"{output} is {what}, which is never overwritten; name another file")


@contextmanager
def replacing(output: Path) -> Iterator[Path]:
    """A file to write, which takes the name ``output`` only once it is whole."""
    partial = output.with_name(f".{output.name[:100]}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(output)
    except OSError as error:
        raise DataError(f"cannot write {output}: {error.strerror or error}") from None
    finally:
        partial.unlink(missing_ok=True)
