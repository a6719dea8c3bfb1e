"""Choosing between the tracker's compiled code and its Python source.

At installation, ``tools/compile_tracker.py`` compiles the package ``core`` into the package ``compiled`` beside it.
Both give the same tracks. The source is used where no C compiler was at hand, where it has been edited since, and
where ``MMW_JCR_COMPILED=0`` asks for it.

The build runs this file before mmw-jcr's dependencies are installed, so it imports the standard library alone.
"""

import hashlib
import importlib
import logging
import os
from functools import cache
from pathlib import Path
from types import ModuleType

log = logging.getLogger(__name__)

SOURCE = Path(__file__).with_name("core")
COMPILED = Path(__file__).with_name("compiled")
STAMP = "source.sha256"


def source_digest() -> str:
    """A fingerprint of the source, which the build stores beside what it made of it."""
    digest = hashlib.sha256()
    for path in sorted(SOURCE.glob("*.py")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def is_current() -> bool:
    """Whether there is compiled code that was made from the source as it stands."""
    stamp = COMPILED / STAMP
    return stamp.is_file() and stamp.read_text() == source_digest()


def is_compiled() -> bool:
    """Whether a new ``Tracker`` runs compiled code."""
    return os.environ.get("MMW_JCR_COMPILED") != "0" and _compiled_engine() is not None


def engine_module() -> ModuleType:
    """The module ``engine``, compiled if possible."""
    return importlib.import_module(f"mmw_jcr.tracking.{'compiled' if is_compiled() else 'core'}.engine")


@cache
def _compiled_engine() -> ModuleType | None:
    if not is_current():
        if COMPILED.is_dir():
            log.warning(
                "the tracker's source has changed, so it runs slowly until mmw-jcr is installed again"
            )
        return None
    try:
        return importlib.import_module("mmw_jcr.tracking.compiled.engine")
    except Exception as error:  # as in a checkout that was last installed with another Python
        log.warning("the compiled tracker does not load, so its slower source runs: %s", error)
        return None
