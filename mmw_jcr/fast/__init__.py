"""Quicker twins of the signal chain's inner loops. Each gives what the numpy code beside its call does.

The kernels in ``c`` are compiled at installation. The ``fast`` extra adds FFTW, with numba for the loops round it,
and needs no compiler. ``MMW_JCR_COMPILED=0`` and ``MMW_JCR_FAST=0`` switch them off.
"""

import importlib
import logging
import os
from functools import cache
from importlib.util import find_spec
from types import ModuleType

from mmw_jcr.fast.compilation import KERNELS

log = logging.getLogger(__name__)


def kernels() -> ModuleType | None:
    """The C kernels, or None if they were not compiled or are switched off."""
    return KERNELS.load()


def extra() -> ModuleType | None:
    """``mmw_jcr.fast.loops``, or None if the extra is absent or switched off."""
    return None if os.environ.get("MMW_JCR_FAST") == "0" else _load_extra()


@cache
def _load_extra() -> ModuleType | None:
    if not (find_spec("numba") and find_spec("pyfftw")):
        return None
    try:
        return importlib.import_module("mmw_jcr.fast.loops")
    except (ImportError, RuntimeError) as error:  # a numba too old for this numpy, or nowhere to cache
        log.warning("the fast extra does not load, so numpy does its work: %s", error)
        return None
