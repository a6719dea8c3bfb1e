"""The order of the chirps and RX within a frame. A wrong one leaves range alone, but smears Doppler."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_jcr.arrays import Cube, Indices
from mmw_jcr.config import Profile
from mmw_jcr.config.formats.chip_setup import chirps_per_block
from mmw_jcr.errors import ConfigError
from mmw_jcr.recording.readers.layout.excerpts import with_layout
from mmw_jcr.recording.readers.layout.spectra import FEWEST_LOOPS, EchoCells, db, doppler_power, range_spectra
from mmw_jcr.recording.readers.layout.tone_fit import clean_words

log = logging.getLogger(__name__)

RowOrder = tuple[str, ...]
"""``loop``, ``tx`` and ``rx`` in the order of a file, slowest first. A row is one chirp of one RX."""

TRANSMIT_ORDER: RowOrder = ("loop", "tx", "rx")

# Scripts that sort a frame before they save it. Doppler cannot tell TX from RX, so TX is taken to be the slower.
_SORTED: tuple[RowOrder, ...] = (("tx", "rx", "loop"), ("tx", "loop", "rx"), ("rx", "loop", "tx"))
_RANGE_BINS = 8
_SHARPER_DB = 1.0  # in level and focus together; noise, or a peak's place between bins, makes up to 0.7 dB
_OVERRULE_NATS, _DOUBT_NATS = 60.0, 15.0
_PADDING = 8
_MODEL_ERROR = 0.02  # the share of an echo that one steady speed is not expected to explain


def row_numbers(profile: Profile, order: RowOrder) -> Indices:
    """Where in a frame of that order each row lies, for the rows in transmit order."""
    sizes = {"loop": profile.loops, "tx": len(profile.mimo.pattern), "rx": len(profile.rx)}
    numbers = np.arange(profile.chirps * len(profile.rx)).reshape([sizes[name] for name in order])
    return numbers.transpose([order.index(name) for name in TRANSMIT_ORDER]).ravel()


def can_be_sorted(profile: Profile) -> bool:
    """Whether each row of a frame is one run of bytes, so that rows can be moved without decoding them."""
    layout = profile.layout
    return not layout.interleaved and profile.samples % (layout.lanes * (2 - profile.is_complex)) == 0


def given_row_order(axes: tuple[str, ...]) -> RowOrder:
    """The order of the rows that ``--axes`` states for a file of 16-bit words."""
    parts = {"chirp": ("loop", "tx"), "channel": ("tx", "rx")}
    names = [part for name in axes for part in parts.get(name, (name,))]
    names = names[names[0] == "frame" : -1 if names[-1] == "iq" else None]
    if names[-1:] != ["sample"] or sorted(names[:-1]) != sorted(TRANSMIT_ORDER):
        raise ConfigError(
            "for a file of raw words, --axes takes loop, tx and rx in any order and then sample, such as "
            "tx,rx,loop,sample; use --interleaved if the RX alternate sample by sample"
        )
    return tuple(names[:-1])


def find_chirp_order(
    profile: Profile, given: Mapping[str, Any], cubes: list[Cube]
) -> tuple[Profile, RowOrder]:
    """The profile with the capture's chirps a block, and the order of its rows. A change gets a warning.

    Args:
        profile: Has the word order of the capture.
        given: The ``Layout`` fields that the user has set, which are always kept.
        cubes: The first loops of a few frames, with axes (chirp, rx, sample) and the rows as they lie in the
            file. Orders that span a frame are tried only if these are whole frames.
    """
    slots, stated = len(profile.mimo.pattern), profile.layout.chirps_per_block
    chirps = len(cubes[0]) if cubes else 0
    if profile.layout.interleaved or "chirps_per_block" in given or chirps < FEWEST_LOOPS * slots:
        return profile, TRANSMIT_ORDER
    rows = np.arange(chirps * len(profile.rx))
    readings = {
        (block, TRANSMIT_ORDER): rows.reshape(-1, len(profile.rx), block).swapaxes(1, 2).ravel()
        for block in dict.fromkeys([stated, 1, chirps_per_block(profile, 0)])
        if chirps % block == 0
    }
    if chirps == profile.chirps and can_be_sorted(profile):
        readings |= {(1, order): row_numbers(profile, order) for order in _SORTED}
    if (stated, TRANSMIT_ORDER) not in readings:
        return profile, TRANSMIT_ORDER
    # What is plainly worse in one frame cannot hold in all.
    first = _leads(cubes[0], list(readings.values()), slots)
    unblanked = {key: lead[2] for key, lead in zip(readings, first, strict=True) if sum(lead[:2]) > -3}
    readings = {key: readings[key] for key in unblanked}
    if len(readings) == 1:
        return profile, TRANSMIT_ORDER
    # A faint burst is alike in all RX, so it passes for a slow target once RX are read as loops.
    cubes = [
        (one.view(np.float32) * clean_words(one, slots).view(np.float32)).view(one.dtype) for one in cubes
    ]
    leads = np.array([_leads(cube, list(readings.values()), slots) for cube in cubes])
    level_db, focus_db, nats = np.moveaxis(leads, -1, 0)  # each with axes (frame, reading)
    gain = np.where((level_db + focus_db).mean(axis=0) > 0, nats.sum(axis=0), 0)
    clear = np.all((nats > 0) & (level_db + focus_db >= _SHARPER_DB), axis=0) & (gain >= _OVERRULE_NATS)
    if clear.any():  # the blanking was made under a wrong order, so it must not choose among the better ones
        gain = np.maximum(list(unblanked.values()), 1.0) * clear
    # A still scene fits several readings. The first of them is taken, since blocks are the commonest.
    best = int(np.argmax(gain >= 0.95 * gain.max()))
    block, order = list(readings)[best]
    flag = f"--chirps-per-block {block}" if order == TRANSMIT_ORDER else f"--axes {','.join(order)},sample"
    if not clear.any():
        if gain[best] >= _DOUBT_NATS:
            log.warning(
                "Doppler is somewhat sharper with %s; if targets have ghosts in speed, use that", flag
            )
        return profile, TRANSMIT_ORDER
    if order == TRANSMIT_ORDER:
        log.warning(
            "Doppler is sharper with %d chirps a block than with the configuration's %d, so %d is used; "
            "--chirps-per-block overrides this",
            *(block, stated, block),
        )
    else:
        log.warning(
            "Doppler shows that each frame was sorted before it was saved, so it is read as with %s; if angles "
            "look wrong, give the order yourself",
            flag,
        )
    return with_layout(profile, chirps_per_block=block), order


def _leads(cube: Cube, readings: list[Indices], slots: int) -> list[tuple[float, float, float]]:
    """Each reading's lead over the first within the strongest range bins: in level, in focus and in likelihood."""
    spectra = range_spectra(cube).reshape(len(readings[0]), -1)
    spectra = spectra[:, np.argsort(np.sum(np.abs(spectra) ** 2, axis=0))[-_RANGE_BINS:]]
    scores = []
    for rows in readings:
        chirps = spectra[rows].reshape(*cube.shape[:2], -1)
        power = doppler_power(chirps, slots)
        scores.append(
            (float(db(power).mean()), EchoCells.of(power, slots * cube.shape[1]), _misfit(chirps, slots))
        )
    level_db, peaks, misfit = scores[0]
    return [(level_db - one[0], one[1].focus_over_db(peaks), misfit - one[2]) for one in scores]


def _misfit(spectra: Cube, slots: int) -> float:
    """The negative log-likelihood of one speed in each range bin, for spectra with axes (chirp, rx, range)."""
    from scipy import fft

    loops = spectra.reshape(len(spectra) // slots, -1, spectra.shape[-1])
    power = np.sum(np.abs(fft.fft(loops, _PADDING * len(loops), axis=0)) ** 2, axis=1, dtype=float)
    peak, columns = power.argmax(axis=0), np.arange(power.shape[1])
    before, at, after = (power[(peak + step) % len(power), columns] for step in (-1, 0, 1))
    explained = at + (after - before) ** 2 / (8 * (2 * at - before - after) + 1e-9)  # a parabola's top
    left = (1 + _MODEL_ERROR) * np.sum(np.abs(loops) ** 2, axis=(0, 1)) - explained / len(loops)
    # The window makes neighbouring range bins share their noise, so each counts half.
    return float(loops[..., 0].size / 2 * np.log(np.maximum(left, 1.0), dtype=float).sum())
