"""Which axis of an array is which, from the configuration's sizes or from the user."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.config import Profile
from mmw_jcr.config.arguments import refusal
from mmw_jcr.recording.readers.cubes.stored import Index

# What each axis runs through, slowest first.
_PARTS = {
    "frame": (),
    "chirp": ("loop", "tx"),
    "loop": ("loop",),
    "tx": ("tx",),
    "channel": ("tx", "rx"),
    "rx": ("rx",),
    "sample": ("sample",),
    "stream": ("loop", "tx", "sample"),
    "iq": ("iq",),
}
_CUBE = ("loop", "tx", "rx", "sample", "iq")
_USUAL = (("chirp", "rx", "sample"), ("loop", "channel", "sample"), ("loop", "tx", "rx", "sample"))
_RUNNING = ("frame", "chirp", "loop", "stream")  # the axes along which frames can follow one another
_MOST_AXES = 6


def parse_axes(axes: str | Sequence[str]) -> tuple[str, ...]:
    """The names in ``sample,loop,rx,tx`` or in a list of them, checked. Letter case and a plural do not matter."""
    words = axes.split(",") if isinstance(axes, str) else axes if isinstance(axes, list | tuple) else ()
    names = tuple(str(word).strip().lower().removesuffix("s") for word in words)
    parts = [part for name in names for part in _PARTS.get(name) or (name,)]
    if not names or not set(names) <= set(_PARTS) or len(set(parts)) < len(parts):
        wanted = f"names from {', '.join(_PARTS)} that cover nothing twice, such as sample,loop,rx,tx"
        raise refusal("the axes", wanted, axes)
    return names


@dataclass(frozen=True)
class Arrangement:
    """One way in which an array holds the frames of a profile.

    Attributes:
        profile: The profile.
        names: The name of each axis, or "" for an axis of length 1 that means nothing.
        frames: How many frames the array then holds.
        frame_axis: The axis along which they follow one another, or None if there is one frame.
    """

    profile: Profile
    names: tuple[str, ...]
    frames: int
    frame_axis: int | None

    def __str__(self) -> str:
        return ",".join(name for name in self.names if name)

    @property
    def is_usual(self) -> bool:
        """Whether the axes are in the order of transmission, as ``export`` writes them."""
        named = tuple(name for name in self.names if name)
        order = [part for name in named for part in _PARTS[name] or (name,)]
        return order == sorted(order, key=("frame", *_CUBE).index)

    def index(self, position: int) -> Index:
        """The slices that select one frame."""
        slices = [slice(None)] * len(self.names)
        if self.frame_axis is not None:
            step = _length(self.names[self.frame_axis], self.profile)
            slices[self.frame_axis] = slice(position * step, (position + 1) * step)
        return tuple(slices)

    def cube(self, block: NDArray[Any]) -> NDArray[Any]:
        """What ``index`` selects, as a new cube of float64 or complex128 with axes (chirp, rx, sample)."""
        sizes, parts = _sizes(self.profile), [part for name in self.names if name for part in _PARTS[name]]
        ordered = block.reshape([sizes[part] for part in parts]).transpose(
            [parts.index(part) for part in _CUBE if part in parts]
        )
        values = np.array(ordered, complex if np.iscomplexobj(block) else float, order="C")
        return (values.view(complex) if "iq" in parts else values).reshape(self.profile.shape)


def _sizes(profile: Profile) -> dict[str, int]:
    counts = profile.loops, len(profile.mimo.pattern), len(profile.rx), profile.samples, 2
    return dict(zip(_CUBE, counts, strict=True))


def _length(name: str, profile: Profile) -> int:
    """The length of an axis in one frame."""
    return math.prod(_sizes(profile)[part] for part in _PARTS.get(name, ()))


def arrange(
    shape: tuple[int, ...], is_complex: bool, profile: Profile, names: tuple[str, ...]
) -> Arrangement | None:
    """The arrangement with those names for the axes, or None if it does not fit.

    Args:
        shape: The array's shape. Axes of length 1 need no name, and MATLAB drops those at the end.
        is_complex: Whether the array is complex. A real one holds complex samples along an axis ``iq``.
        profile: Gives the sizes.
        names: As ``parse_axes`` gives them. With no ``frame``, frames may follow one another along the chirps.
    """
    if len(names) != len(shape):
        long = [name for name in names if _length(name, profile) > 1]
        if len(long) < sum(size > 1 for size in shape):
            long = [name for name in names if name in long or name == "frame"]
        if len(long) != sum(size > 1 for size in shape):
            return None
        names = tuple(long.pop(0) if size > 1 else "" for size in shape)
    covered = {part for name in names if name for part in _PARTS[name]}
    needed = {part for part, size in _sizes(profile).items() if size > 1 and part != "iq"}
    if not needed <= covered or is_complex + ("iq" in covered) != profile.is_complex:
        return None
    axis = next((names.index(name) for name in _RUNNING if name in names), None)
    frames = 1 if axis is None else shape[axis] // _length(names[axis], profile)
    wanted = tuple(_length(name, profile) * (frames if at == axis else 1) for at, name in enumerate(names))
    return Arrangement(profile, names, frames, axis) if frames and wanted == shape else None


def arrangements(shape: tuple[int, ...], is_complex: bool, profile: Profile) -> list[Arrangement]:
    """Every different way in which an array of that shape can hold the profile's frames, with the usual first."""
    found: dict[tuple[str, ...], Arrangement] = {}
    for names in _orders(shape, profile):
        one = arrange(shape, is_complex, profile, names)
        # Unasked, only a stream is cut into frames: any other axis that is too long hints at a wrong configuration.
        if one and (one.frames == 1 or {"frame", "stream"} & set(names)):
            parts = (part for name in names for part in _PARTS[name] or (name,))
            found.setdefault(tuple(part for part in parts if _sizes(profile).get(part) != 1), one)
    return sorted(found.values(), key=lambda one: not one.is_usual)


def _orders(shape: tuple[int, ...], profile: Profile) -> Iterator[tuple[str, ...]]:
    count = sum(size > 1 for size in shape)
    for cube, frame, iq in product(_USUAL, ((), ("frame",)), ((), ("iq",))):
        names = [*frame, *(name for name in (*cube, *iq) if _length(name, profile) > 1)]
        if len(names) == count <= _MOST_AXES:
            yield from permutations(names)
    if count == 2 and len(profile.rx) > 1:  # TI's readDCA1000.m gives one long row for each RX
        yield from (("rx", "stream"), ("stream", "rx"))
