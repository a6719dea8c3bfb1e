"""Choosing the array in a file that holds the samples, and the order of its axes."""

import logging
import re
from collections.abc import Iterable

from mmw_jcr.config import Config, Profile
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.base import Request
from mmw_jcr.recording.readers.cubes.axes import Arrangement, arrange, arrangements
from mmw_jcr.recording.readers.cubes.stored import Arrays, StoredArray

log = logging.getLogger(__name__)

_SUBFRAME = re.compile(r"_subframe(\d{1,3})$")
_MOST_LISTED = 8


def fitting(array: StoredArray, name: str, request: Request, config: Config) -> list[Arrangement]:
    """The ways in which an array holds the sub-frame that it is named for, or else the first that it fits."""
    named = _SUBFRAME.search(name) or _SUBFRAME.search(request.path.stem)
    for profile in config.profiles[int(named[1]) :][:1] if named and config.profiles[1:] else config.profiles:
        if axes := request.axes or array.axes:
            if found := arrange(array.shape, array.is_complex, profile, axes):
                return [found]
        elif several := arrangements(array.shape, array.is_complex, profile):
            return several
    return []


def choose(arrays: Arrays, request: Request, config: Config) -> tuple[str, Arrangement]:
    """The name of the array that holds the samples, and how it holds them. Every inference is logged.

    Raises:
        DataError: No array fits the configuration, or several do, or its axes can be read in several ways.
    """
    path = request.path
    if request.variable is not None and "" not in arrays:
        name = request.variable.strip("/")
        if name not in arrays:
            raise DataError(
                f"{path} has no array of numbers named {name[:80]!r}; it has {_listed(arrays, arrays)}"
            )
        arrays = {name: arrays[name]}
    sizeable = {name: one for name, one in arrays.items() if max(one.shape, default=0) > 1}
    fits = {name: ways for name, one in sizeable.items() if (ways := fitting(one, name, request, config))}
    if not fits:
        raise DataError(_misfit(sizeable or arrays, request, config.profiles[0]))
    if len(fits) > 1:
        raise DataError(
            f"{path} has several arrays that fit ({_listed(arrays, fits)}); name one with --variable"
        )
    ((name, (first, *others)),) = fits.items()
    label = f"{name} in {path.name}" if name else path.name
    if others:
        doubt = f"{label} has shape {arrays[name].shape}, whose axes could be"
        if not first.is_usual:
            orders = " or ".join(map(str, [first, *others[:3]]))
            raise DataError(f"{doubt} {orders}; say which with --axes")
        log.warning(
            "%s %s as well as the usual %s, which is taken; --axes says which", doubt, others[0], first
        )
    elif not (request.axes or arrays[name].axes) and (name or not first.is_usual):
        log.info("%s is read as %s, the only order that fits the configuration", label, first)
    return name, first


def _listed(arrays: Arrays, names: Iterable[str]) -> str:
    shown = [f"{name[:80]!r} {arrays[name].shape}" for name in names]
    return ", ".join(shown[:_MOST_LISTED]) + ", ..." * (len(shown) > _MOST_LISTED) or "none"


def _misfit(arrays: Arrays, request: Request, profile: Profile) -> str:
    if not arrays:
        return (
            f"{request.path} holds no array of numbers; save the samples as one, outside any cell or object"
        )
    if len(arrays) == 1:
        (one,) = arrays.values()
        holds = f"{'complex' if one.is_complex else 'real'} numbers of shape {one.shape}"
    else:
        holds = _listed(arrays, arrays)
    return (
        f"{request.path} holds {holds}, but {profile.name} has {profile.sampling} samples with loop = "
        f"{profile.loops}, tx = {len(profile.mimo.pattern)}, rx = {len(profile.rx)} and sample = "
        f"{profile.samples}, such as (frames, {', '.join(map(str, profile.shape))}); check the configuration"
        + (f" and --axes {','.join(request.axes)}" if request.axes else ", or name the axes with --axes")
    )
