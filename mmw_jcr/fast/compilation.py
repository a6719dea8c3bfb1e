"""The two parts that are compiled at installation, and whether they can be used.

``tools/compile.py`` builds each into a folder ``compiled`` beside its source. The Python code runs in its place
where no C compiler was at hand, where the source has been edited since, and where ``MMW_JCR_COMPILED=0`` says so.

The build runs this file before mmw-jcr's dependencies are installed, so it imports the standard library alone.
"""

import hashlib
import importlib
import logging
import os
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

log = logging.getLogger(__name__)

ROOT = Path(__file__).resolve().parents[2]
STAMP = "source.sha256"  # the file in which the build stores the digest of what it compiled


class Part(NamedTuple):
    """Something that is compiled.

    Attributes:
        name: What a message calls it.
        source: The folder of its source.
        module: The module to import from what was built.
    """

    name: str
    source: Path
    module: str

    @property
    def compiled(self) -> Path:
        return self.source.with_name("compiled")

    def digest(self) -> str:
        """A fingerprint of the source."""
        digest = hashlib.sha256()
        for path in sorted(self.source.iterdir()):
            if path.suffix in (".py", ".c", ".h"):
                digest.update(path.name.encode() + path.read_bytes())
        return digest.hexdigest()

    def is_current(self) -> bool:
        """Whether it has been compiled from the source as it stands."""
        stamp = self.compiled / STAMP
        return stamp.is_file() and stamp.read_text() == self.digest()

    def load(self) -> ModuleType | None:
        """The compiled module, or None if the Python code is to run."""
        return None if os.environ.get("MMW_JCR_COMPILED") == "0" else _load(self)


KERNELS = Part("the signal chain's kernels", ROOT / "mmw_jcr" / "fast" / "c", "mmw_jcr.fast.compiled.kernels")
TRACKER = Part("the tracker", ROOT / "mmw_jcr" / "tracking" / "core", "mmw_jcr.tracking.compiled.engine")


def is_compiled() -> bool:
    """Whether both parts run as compiled code."""
    return bool(KERNELS.load() and TRACKER.load())


@cache
def _load(part: Part) -> ModuleType | None:
    if not part.is_current():
        if part.compiled.is_dir():
            log.warning("the source of %s has changed, so it is slow until you install again", part.name)
        return None
    try:
        return importlib.import_module(part.module)
    except Exception as error:  # as in a checkout that was last installed with another Python
        log.warning("the compiled code of %s does not load, so slower code runs: %s", part.name, error)
        return None
