"""The one codec between a frame's bytes and its cube, for every layout.

From cube to bytes, the chip orders the channels, puts I or Q first, and spreads the samples over its
lanes. A recorder may then reorder or offset the words. ``unpack`` undoes each step in reverse.
"""

import math
import warnings
from functools import cache, cached_property
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from mmw_jcr import fast
from mmw_jcr.adc import rdif
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Layout, Profile
from mmw_jcr.config.arguments import byte_count
from mmw_jcr.config.profile import checked_profile
from mmw_jcr.errors import DataError

Words = NDArray[np.int16]

PAIRS = Layout(q_first=False, reordered=True)
"""I, Q, I, Q: the card's reordering undoes what the lanes did, so the words are in a cube's own order."""

_SIGN_BIT = np.int16(-0x8000)
_BLOCK_WORDS = 2**16
_MOST_ROUNDING_ERROR = 0.01  # of the cube's power, which is reached at about 3 counts RMS


class SignalLossWarning(UserWarning):
    """``pack`` had to change a cube by so much that its detections may differ."""


class ExactBytes(bytes):
    """A frame's bytes that also carry the cube from which they were rounded. ``pack_exactly`` makes them.

    ``unpack`` and the signal chain use that cube, so an array with more than 16 bits of range loses nothing.
    """

    cube: Cube
    layout: Layout


def _exact_cube(data: object, profile: Profile) -> Cube | None:
    if isinstance(data, ExactBytes) and (data.cube.shape, data.layout) == (profile.shape, profile.layout):
        return data.cube if np.iscomplexobj(data.cube) == profile.is_complex else None
    return None


def unpack(data: bytes | bytearray | memoryview, profile: Profile) -> Cube:
    """Decode one frame's bytes into a new cube.

    Args:
        data: The bytes, such as ``Frame.data``. There must be ``profile.frame_bytes`` of them.
        profile: Gives the cube's shape and the order of the bytes.

    Returns:
        ADC counts with axes (chirp, rx, sample) and the chirps in transmit order. They are complex64, as
        I + jQ, or float32 for real sampling.

    Raises:
        DataError: The size does not fit the profile.
    """
    size = byte_count("the frame's data", data)
    if size != checked_profile(profile).frame_bytes:
        raise DataError(f"a frame of {profile.name} has {profile.frame_bytes} bytes, not {size}")
    if (exact := _exact_cube(data, profile)) is not None:
        return exact.copy()
    _check(profile)
    layout = profile.layout
    words: Words = np.frombuffer(data, dtype="<i2")
    if layout.offset_binary:
        words = words ^ _SIGN_BIT
    card_lanes = 4 if layout.junk_lanes else layout.lanes
    if layout.reordered and not (profile.is_complex and _in_pairs(layout)):
        words = spread(words, card_lanes)
    if layout.junk_lanes:
        words = words.reshape(-1, 4)[:, :2].reshape(-1)
    if layout.lanes_reversed:
        words = words.reshape(-1, layout.lanes)[:, ::-1].reshape(-1)
    if layout.rdif:
        words = rdif.from_lanes(words, layout.rdif_swizzle)
    if spare := 16 - profile.adc_bits:
        words = (words << spare) >> spare  # short samples arrive without their sign extended
    if profile.is_complex:
        stream = np.empty(len(words) // 2, dtype=np.complex64)
        group = 2 * layout.lanes
        rows = words.reshape(-1, group * math.gcd(len(words) // group, 1024))
        _decode(rows, layout, stream, fast.kernels() or fast.extra())
    else:
        stream = words.astype(np.float32)
    chirps, rx, samples = profile.shape
    if layout.interleaved:
        cube = stream.reshape(chirps, samples, profile.rx_slots).swapaxes(1, 2)[:, :rx]
    else:
        cube = stream.reshape(-1, rx, layout.chirps_per_block, samples).swapaxes(1, 2)
    return np.ascontiguousarray(cube).reshape(profile.shape)


class Channels:
    """A cube, or a frame's bytes, read a few RX at a time.

    In the common layouts each RX is decoded only when asked for, straight into the caller's buffer. That
    saves writing the whole cube to memory and reading it back.
    """

    def __init__(self, source: Cube | bytes | bytearray | memoryview, profile: Profile) -> None:
        self.profile, layout = profile, profile.layout
        self._words: Words | None = None
        self._kernels = fast.kernels()
        if isinstance(source, np.ndarray):
            if source.shape != profile.shape:
                raise DataError(f"{profile.name} has cubes of shape {profile.shape}, not {source.shape}")
            self.cube = source
            return
        if isinstance(source, ExactBytes):
            self.cube = unpack(source, profile)
            return
        self._data = source
        whole_groups = profile.is_complex and profile.samples % layout.lanes == 0
        if (
            whole_groups
            and profile.adc_bits == 16
            and _is_plain(layout)
            and memoryview(source).nbytes == profile.frame_bytes
        ):
            self._words = np.frombuffer(source, dtype="<i2").reshape(*profile.shape[:2], -1)

    @cached_property
    def cube(self) -> Cube:
        return unpack(self._data, self.profile)

    def read(self, chirps: slice, rx: slice, out: Cube | None = None) -> Cube:
        """Some samples, with axes (rx, chirp, sample), in ``out`` if given. Its rows may be longer than a chirp."""
        source = (self.cube if self._words is None else self._words)[chirps, rx].swapaxes(0, 1)
        if out is None:
            kind = np.complex64 if self.profile.is_complex else np.float32
            out = np.empty((*source.shape[:2], self.profile.samples), dtype=kind)
        if self._words is None:
            out[..., : self.profile.samples] = source
        else:
            for rows, channel in zip(source, out, strict=True):
                _decode(rows, self.profile.layout, channel, self._kernels or fast.extra())
        return out

    def read_windowed(
        self, chirps: slice, rx: slice, windows: tuple[NDArray[np.floating], ...], out: Cube
    ) -> bool:
        """Do ``read`` and the windowing in one pass, and return True; or return False if no kernel can.

        The float32 ``windows`` have a weight for each chirp, and one for each I and each Q of a chirp.
        """
        kernels, layout, parts = self._kernels, self.profile.layout, out[..., : self.profile.samples]
        if kernels and self._words is not None and layout.lanes == 2 and not _in_pairs(layout):
            for rows, channel in zip(
                self._words[chirps, rx].swapaxes(0, 1), parts.view(np.float32), strict=True
            ):
                kernels.decode_two_lanes(rows, layout.q_first, channel, *windows)
            return True
        if kernels and self._words is None and self.cube.dtype == np.complex64 and self.cube.flags.carray:
            for rows, channel in zip(self.cube[chirps, rx].swapaxes(0, 1), parts, strict=True):
                kernels.copy_windowed(rows.view(np.float32), channel.view(np.float32), *windows)
            return True
        return False


def pack(cube: Cube, profile: Profile) -> bytes:
    """Encode a cube of ADC counts as one frame's bytes. This is the inverse of ``unpack``.

    A frame holds whole counts, from -32768 to 32767 with 16 bits. A cube at another scale need not be packed
    to be processed: ``detect``, ``range_doppler_map`` and a ``Pipeline`` take it as it is.

    Args:
        cube: ADC counts with axes (chirp, rx, sample). They are rounded, and clipped to the ADC's width.
        profile: Gives the cube's shape, the ADC's width and the order of the bytes.

    Raises:
        DataError: The shape is wrong, a sample is NaN or infinite, the cube is complex but the profile is
            real, or the cube is so small that every sample would round to zero.

    Warns:
        SignalLossWarning: Samples are clipped, rounding adds an error of over 1 % of the cube's power, or
            the cube is real but the profile is complex.
    """
    parts = _parts(cube, checked_profile(profile))
    top = 2 ** (profile.adc_bits - 1)
    rounded = np.rint(parts)
    counts = np.clip(rounded, -top, top - 1).astype(np.int16)
    peak = float(np.abs(parts).max())
    rescale = f"scale it to ADC counts (full scale is {top}), or process the cube itself, without packing it"
    if peak and not counts.any():
        raise DataError(
            f"the cube's largest value is {peak:.3g}, so every sample would round to 0; {rescale}"
        )
    if (counts != rounded).any():
        _warn(f"the cube has samples beyond the ADC's {profile.adc_bits} bits, which are clipped; {rescale}")
    elif np.square(parts - rounded).sum() > _MOST_ROUNDING_ERROR * np.square(parts).sum():
        _warn(f"the cube is so small that rounding it to whole counts buries weak targets; {rescale}")
    if peak and profile.is_complex and not np.iscomplexobj(cube):
        _warn("the cube is real but the profile is complex, so Q is zero and each target gets a mirror image")
    return pack_counts(counts, profile)


def pack_exactly(cube: Cube, profile: Profile) -> bytes:
    """Like ``pack``, but ``unpack`` gives the cube back as it is, even with fractions or beyond 16 bits.

    Args:
        cube: Finite values with axes (chirp, rx, sample), as a contiguous array of complex64 or float32. It is
            kept, and must not be changed afterwards.
        profile: Gives the cube's shape and the order of the bytes, with samples of 16 bits.
    """
    parts = cube.view(np.float32)
    counts = np.rint(parts).clip(-(2**15), 2**15 - 1).astype(np.int16)
    if np.array_equal(counts, parts):
        return pack_counts(counts, profile)
    data = ExactBytes(pack_counts(counts, profile))
    data.cube, data.layout = cube, profile.layout
    return data


def _warn(message: str) -> None:
    # The text holds no figure of the frame, so Python shows it once for a loop over many frames.
    warnings.warn(message, SignalLossWarning, stacklevel=3)


def _parts(cube: Cube, profile: Profile) -> NDArray[np.floating]:
    """A checked cube as floats, with a last axis (I, Q) for complex sampling."""
    if not isinstance(cube, np.ndarray) or cube.dtype.kind not in "iufc":
        raise DataError(
            f"a cube is a numpy array of numbers, not {getattr(cube, 'dtype', type(cube).__name__)}"
        )
    if cube.shape != profile.shape or (np.iscomplexobj(cube) and not profile.is_complex):
        raise DataError(
            f"{profile.name} takes {profile.sampling} cubes of shape {profile.shape} (chirp, rx, sample), "
            f"not {cube.dtype} of shape {cube.shape}"
        )
    parts = np.stack([cube.real, cube.imag], axis=-1) if profile.is_complex else cube
    if not np.isfinite(parts).all():
        raise DataError("the cube holds NaN or infinite samples")
    return parts.astype(np.result_type(parts, np.float32), copy=False)


def pack_counts(counts: Words, profile: Profile) -> bytes:
    """Like ``pack``, for int16 counts that fit the ADC: (chirp, rx, sample), then (I, Q) if complex."""
    _check(profile)
    layout = profile.layout
    chirps, rx, samples = profile.shape
    # An I/Q pair moves as one 32-bit item until the lanes split it.
    items = np.ascontiguousarray(counts).view(np.int32 if profile.is_complex else np.int16)
    if layout.interleaved:
        ordered = np.zeros((chirps, samples, profile.rx_slots), dtype=items.dtype)
        ordered[:, :, :rx] = items.reshape(profile.shape).swapaxes(1, 2)
    else:
        ordered = items.reshape(-1, layout.chirps_per_block, rx, samples).swapaxes(1, 2)
    words = np.ascontiguousarray(ordered).view(np.int16).reshape(-1)
    if profile.is_complex:
        words = spread(words, layout.lanes, swap=layout.q_first)
    if layout.rdif:
        words = rdif.to_lanes(words, layout.rdif_swizzle)
    elif profile.adc_bits < 16 and not profile.board.is_low_power:  # those chips extend the sign
        words = words & np.int16(2**profile.adc_bits - 1)
    if layout.lanes_reversed:
        words = words.reshape(-1, layout.lanes)[:, ::-1].reshape(-1)
    if layout.junk_lanes:
        words = np.pad(words.reshape(-1, 2), ((0, 0), (0, 2)), constant_values=-1).reshape(-1)
    if layout.reordered:
        words = gather(words, 4 if layout.junk_lanes else layout.lanes)
    if layout.offset_binary:
        words = words ^ _SIGN_BIT
    return words.astype("<i2", copy=False).tobytes()


def spread(words: Words, lanes: int, *, swap: bool = False) -> Words:
    """Each group of ``lanes`` pairs becomes its first parts, then its second parts (or the reverse)."""
    return _permute(words, [2 * lane + (part ^ swap) for part in (0, 1) for lane in range(lanes)])


def gather(words: Words, lanes: int) -> Words:
    """The inverse of ``spread``."""
    return _permute(words, _gathered(lanes, False))


@cache
def _gathered(lanes: int, swap: bool) -> list[int]:
    """The order that undoes ``spread``."""
    return [(part ^ swap) * lanes + lane for lane in range(lanes) for part in (0, 1)]


def _permute(words: Words, order: list[int]) -> Words:
    """A copy in which word ``order[i]`` of each group along the last axis has gone to position i.

    Column copies within a block that stays in the cache beat a transposed copy severalfold.
    """
    out = words.copy()
    source, target = (each.reshape(*words.shape[:-1], -1, len(order)) for each in (words, out))
    step = max(_BLOCK_WORDS // math.prod(source.shape[1:]), 1)
    for start in range(0, len(source), step):
        for destination, origin in enumerate(order):
            if destination != origin:
                target[start : start + step, ..., destination] = source[start : start + step, ..., origin]
    return out


@cache
def _is_plain(layout: Layout) -> bool:
    """Whether each chirp of each RX is a row of its own, in which at most the lanes have moved the words."""
    return vars(layout) == vars(Layout(lanes=layout.lanes, q_first=layout.q_first)) or _in_pairs(layout)


@cache
def _in_pairs(layout: Layout) -> bool:
    return vars(layout) == vars(PAIRS)


def _decode(rows: Words, layout: Layout, out: Cube, loops: ModuleType | None) -> None:
    """Rows of lane-spread words become the rows of ``out``, which is complex64."""
    parts = out.view(np.float32).reshape(len(rows), -1)
    if _in_pairs(layout):
        parts[:, : rows.shape[1]] = rows
        return
    if loops and layout.lanes == 2:
        loops.decode_two_lanes(rows, layout.q_first, parts)
        return
    order, step = _gathered(layout.lanes, layout.q_first), max(_BLOCK_WORDS // rows.shape[1], 1)
    for first in range(0, len(rows), step):
        parts[first : first + step, : rows.shape[1]] = _permute(rows[first : first + step], order)


def _check(profile: Profile) -> None:
    layout = profile.layout
    if layout.rdif and (profile.is_complex or profile.adc_bits != 12 or layout.lanes != 4):
        raise DataError("RDIF carries real samples of 12 bits on 4 lanes; for others set layout.rdif = false")
    if layout.junk_lanes and layout.lanes != 2:
        raise DataError("junk lanes occur only when a 2-lane radar is recorded on 4 lanes")
    if not layout.interleaved and profile.chirps % layout.chirps_per_block:
        raise DataError(f"{profile.chirps} chirps do not divide into blocks of {layout.chirps_per_block}")
    rows = 2 if profile.is_complex or layout.reordered else 1
    words = profile.frame_bytes // (4 if layout.junk_lanes else 2)
    if words % (rows * layout.lanes):
        raise DataError(f"a frame of {words} words does not fill {layout.lanes} lanes evenly")
