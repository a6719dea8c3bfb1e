"""The ``fast`` extra: numba and FFTW take over the inner loops when both are installed.

They compute the same things as the numpy code beside each call, to float32 rounding, and tests compare the two.
Nothing in them depends on timing, so every process gives the same digits. Set ``MMW_JCR_FAST=0`` to do
without them.
"""

import importlib
import logging
import os
from functools import cache
from importlib.util import find_spec
from types import ModuleType

log = logging.getLogger(__name__)


def kernels() -> ModuleType | None:
    """``mmw_jcr.fast.loops``, or None if the extra is absent or switched off."""
    return None if os.environ.get("MMW_JCR_FAST") == "0" else _load()


@cache
def _load() -> ModuleType | None:
    if not (find_spec("numba") and find_spec("pyfftw")):
        return None
    try:
        return importlib.import_module("mmw_jcr.fast.loops")
    except (ImportError, RuntimeError) as error:  # a numba too old for this numpy, or nowhere to cache
        log.warning("the fast extra does not load, so numpy does its work: %s", error)
        return None
