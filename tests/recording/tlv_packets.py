"""Packets of TI's people-tracking firmware, built from the published layouts without our reader's help."""

import struct

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
UNITS = struct.pack("<5f", 0.01, 0.01, 0.00028, 0.00025, 0.04)
POINT = bytes.fromhex("05f6e803401ff401")  # elevation 0.05, azimuth -0.10, 0.28 m/s, 2 m, an SNR of 20
CFG = """\
channelCfg 15 7 0
adcCfg 2 1
profileCfg 0 60.5 30 20 60 0 0 50 1 100 2500 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 2
chirpCfg 2 2 0 0 0 0 0 4
frameCfg 0 2 64 0 40 1 0
trackingCfg 1 2 800 30 46 96 40
"""


def track(number, position=(0.5, 2.0, -0.25), velocity=(0.75, -1.0, 0.0)):
    return struct.pack("<I27f", number, *position, *velocity, *range(21))


def packet(frame, tlvs, points, *, padded=True, platform=0xA6843, cycles=0, subframe=0):
    """With the 40-byte header, whose TLV lengths count the payload alone."""
    body = b"".join(struct.pack("<II", kind, len(payload)) + payload for kind, payload in tlvs.items())
    length = 40 + len(body) + (-(40 + len(body)) % 32) * padded
    header = struct.pack("<8I", 0x03050004, length, platform, frame, cycles, points, len(tlvs), subframe)
    return (MAGIC + header + body).ljust(length, b"\xbe")


def low_power(frame, *, padded=True):
    """An xWRL6432's packet with one compressed point of major motion and one of minor motion."""
    units = struct.pack("<4f2H", 0.001, 0.01, 0.25, 1.0, 1, 1)
    points = struct.pack("<4h2B4h2B", 3000, 4000, 0, -150, 80, 30, 0, 1000, 1000, 0, 40, 20)
    tlvs = {301: units + points, 302: bytes(64), 308: track(1)}
    return packet(frame, tlvs, 2, padded=padded, platform=0xA6432, subframe=2**32 - 1)


def old_packet(frame, tlvs, *, padded=False):
    """With the 48-byte header, which has a checksum, and whose TLV lengths count their own eight bytes."""
    body = b"".join(struct.pack("<II", kind, len(payload) + 8) + payload for kind, payload in tlvs.items())
    length = 48 + len(body) + (-(48 + len(body)) % 32) * padded
    header = MAGIC + struct.pack(
        "<9IH", 0x03050004, length, 0xA6843, frame, 0, 78, 21000, 950, 4400, len(tlvs)
    )
    total = sum(struct.unpack("<23H", header))
    return (header + struct.pack("<H", ~(total + (total >> 16)) & 0xFFFF) + body).ljust(length, b"\0")


def person(frame, point=POINT, **header):
    """One point, and the board's track 7."""
    tlvs = {1020: UNITS + point, 1010: track(7), 1012: bytes(12), 1011: b"\x07", 1021: b"\1\0\0\0"}
    return packet(frame, tlvs, 1, **header)


def old_person(frame, point=POINT, **header):
    return old_packet(frame, {6: UNITS + point, 7: track(7), 8: b"\x07", 11: b"\1\0\0\0"}, **header)
