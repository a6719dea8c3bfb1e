"""The DCA1000's packets, and what its link can carry."""

import logging
import math
import struct
from enum import IntEnum, IntFlag

import construct as c

from mmw_jcr.adc.wire import PAYLOAD_BYTES
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)


class CardCommand(IntEnum):
    RESET_FPGA = 0x01
    RESET_RADAR = 0x02
    SET_MODES = 0x03
    START_RECORD = 0x05
    STOP_RECORD = 0x06
    ALIVE = 0x09
    STATUS = 0x0A
    SET_PACKETS = 0x0B
    VERSION = 0x0E


class Status(IntFlag):
    """What the card reports unasked."""

    NO_LVDS_DATA = 1 << 0
    NO_HEADER = 1 << 1
    EEPROM_FAILURE = 1 << 2
    MODE_FAILURE = 1 << 6
    DDR_FULL = 1 << 7
    RECORD_COMPLETED = 1 << 8
    LVDS_BUFFER_FULL = 1 << 9


_HEAD, _FOOT = c.Const(0xA55A, c.Int16ul), c.Const(0xEEAA, c.Int16ul)
_REQUEST = c.Struct(_HEAD, "code" / c.Int16ul, "payload" / c.Prefixed(c.Int16ul, c.GreedyBytes), _FOOT)
_REPLY = c.Struct(_HEAD, "code" / c.Int16ul, "status" / c.Int16ul, _FOOT, c.Terminated)
_MODES = c.Struct(
    "raw" / c.Const(1, c.Int8ul),
    "lanes" / c.Mapping(c.Int8ul, {4: 1, 2: 2}),
    "capture" / c.Const(1, c.Int8ul),
    "ethernet" / c.Const(2, c.Int8ul),
    "bits" / c.Mapping(c.Int8ul, {12: 1, 14: 2, 16: 3}),
    "timer_s" / c.Const(30, c.Int8ul),
)
_PACKETS = c.Struct("size" / c.Const(1470, c.Int16ul), "delay_ticks" / c.Int16ul, c.Padding(2))

DATA_HEADER = struct.Struct("<4xIH")
"""Skips the sequence number; then the low 32 and high 16 bits of the payload's byte offset in the stream."""

FLUSH_S = 2.0  # a remainder shorter than a packet waits this long in the card

DELAY_RANGE_US = (5, 500)
_LONGEST_CHOSEN_US = 50  # longer delays add latency and spare the host little
_WIRE_US = 12
_COMFORTABLE_LOAD = 0.8


def request(command: CardCommand, payload: bytes = b"") -> bytes:
    return bytes(_REQUEST.build({"code": command, "payload": payload}))


def modes_payload(lanes: int, bits: int) -> bytes:
    return bytes(_MODES.build({"lanes": lanes, "bits": bits}))


def packets_payload(delay_us: float) -> bytes:
    return bytes(_PACKETS.build({"delay_ticks": round(delay_us * 1000 / 8)}))


def parse_reply(datagram: bytes) -> tuple[int, int] | None:
    """The code and status of a reply or status packet; None for anything else."""
    try:
        reply = _REPLY.parse(datagram)
    except c.ConstructError:
        return None
    return reply.code, reply.status


def fpga_version(status: int) -> tuple[int, int, bool]:
    """Major, minor, and whether it is the playback image."""
    return status & 0x7F, status >> 7 & 0x7F, bool(status >> 14 & 1)


def capacity_bytes_per_s(delay_us: float) -> float:
    return PAYLOAD_BYTES * 1e6 / (_WIRE_US + delay_us)


def choose_delay_us(rate_bytes_per_s: float, asked_us: float | None = None) -> float:
    """The longest packet delay that carries the rate with a fifth to spare. Raises if the rate cannot fit."""
    shortest = DELAY_RANGE_US[0]
    roomy = math.floor(_COMFORTABLE_LOAD * PAYLOAD_BYTES * 1e6 / rate_bytes_per_s - _WIRE_US)
    delay_us = asked_us or min(max(roomy, shortest), _LONGEST_CHOSEN_US)
    capacity = capacity_bytes_per_s(delay_us)
    figures = (
        f"the radar makes {rate_bytes_per_s / 1e6:.1f} MB/s, and the DCA1000 carries {capacity / 1e6:.1f} MB/s "
        f"at a packet delay of {delay_us:g} us"
    )
    if rate_bytes_per_s > capacity:
        remedy = (
            "shorten the delay" if delay_us > shortest else "lengthen the frame period or use fewer chirps"
        )
        raise ConfigError(f"{figures}; {remedy}")
    if rate_bytes_per_s > _COMFORTABLE_LOAD * capacity * (1 + 1e-9):
        log.warning("%s, which leaves little to spare", figures)
    return delay_us
