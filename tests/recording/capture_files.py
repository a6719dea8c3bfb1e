"""Captures as other tools write them, built byte by byte from the formats' descriptions."""

import io
import struct

import dpkt
import numpy as np

CFG = """\
% Platform:xWR18xx
dfeDataOutputMode 1
channelCfg 15 5 0
adcCfg 2 1
adcbufCfg -1 0 1 1 1
profileCfg 0 77 100 6 60 0 0 30 0 64 5000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
frameCfg 0 1 8 0 50 1 0
"""
CHIRP_BYTES, FRAME_BYTES = 1024, 16384


def scene(frames=5, chirps=16, samples=64):
    """Whole counts of a few near targets in noise: (frame, chirp, rx, sample)."""
    rng = np.random.default_rng(1)
    shape = (frames, chirps, 4, samples)
    cubes = 3 * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))
    for place, size in ((0.02, 900), (0.06, 600), (0.11, 700), (0.29, 300)):
        cubes += size * np.exp(2j * np.pi * (place * np.arange(samples) + rng.random((4, 1))))
    return np.rint(cubes).astype(np.complex64)


def wire(cubes):
    """The demo's two-lane order: Q0 Q1 I0 I1."""
    pairs = cubes.reshape(-1, 2)
    return np.hstack([pairs.imag, pairs.real]).astype("<i2").tobytes()


def reordered(data):
    return np.frombuffer(data, "<i2").reshape(-1, 4)[:, [0, 2, 1, 3]].tobytes()


def packets(data, first=0):
    """(sequence, byte count, payload) of each packet."""
    starts = range(0, len(data), 1456)
    return [(n, first + at, data[at : at + 1456]) for n, at in enumerate(starts, 1 - (-first // 1456))]


def records(sent):
    return b"".join(
        struct.pack("<II", n, len(data)) + at.to_bytes(6, "little") + data for n, at, data in sent
    )


def datagrams(sent):
    return [struct.pack("<I", n) + at.to_bytes(6, "little") + data for n, at, data in sent]


def ip(payload, port=4098):
    udp = dpkt.udp.UDP(sport=1024, dport=port, ulen=8 + len(payload), data=payload)
    return bytes(dpkt.ip.IP(src=bytes([127, 0, 0, 2]), dst=bytes([127, 0, 0, 1]), p=17, data=udp))


LINKS = {
    "ethernet": (1, bytes(12) + b"\x08\x00"),
    "vlan": (1, bytes(12) + b"\x81\x00\x00\x05\x08\x00"),
    "cooked": (113, bytes(14) + b"\x08\x00"),
    "cooked2": (276, b"\x08\x00" + bytes(18)),
    "loopback": (0, b"\x02\0\0\0"),
    "raw": (101, b""),
}


def pcap(ip_packets, link="ethernet", writer=dpkt.pcap.Writer, **options):
    file, (kind, header) = io.BytesIO(), LINKS[link]
    out = writer(file, snaplen=65535, linktype=kind, **options)
    for packet in ip_packets:
        out.writepkt((header + packet).ljust(60, b"\0"), ts=1.0)
    return file.getvalue()


def hsi_block(data, *, software=False, parameters=False, samples=64):
    """One chirp, or the software's block, with its header, in the order of the chip's memory."""
    if parameters:
        size = len(data) // 4
        data = b"".join(b"\x11\x22\x33\x44" + data[n * size : (n + 1) * size] for n in range(4))
    padding = -(52 + len(data)) % (256 if software else 16)
    length = 52 + padding + len(data) - 16
    content = 5 if software else 2 if parameters else 1
    header = bytes.fromhex("c90ccc09" if software else "dc0ada0c") * 2
    header += struct.pack("<HHIHH", length & 0xFFF, length >> 12, 0, 0x0748, (52 + padding) // 2)
    header += struct.pack("<6B3H", 2, 2, 0, 2, 15, content, 1, 0 if software else 2 * samples, 2 * parameters)
    return header.ljust(52, b"\0") + b"\x0f" * padding + data


def with_hsi(cubes, *, software=False, parameters=False):
    """On the wire, where headers are spread over the lanes like samples."""
    blocks = []
    for frame, cube in enumerate(cubes):
        blocks += [hsi_block(reordered(wire(chirp)), parameters=parameters) for chirp in cube]
        blocks += [hsi_block(b"\x01" * 300 * (frame + 1), software=True)] if software else []
    return reordered(b"".join(blocks))


def tlv_packet(frame, points, version=0x03050004, subframe=0):
    items = struct.pack("<II", 1, 16 * len(points)) + np.array(points, "<f4").tobytes()
    items += struct.pack("<II", 7, 4 * len(points)) + struct.pack("<hh", 215, 400) * len(points)
    items += struct.pack("<II", 99, 3) + b"abc"
    length = -(-(40 + len(items)) // 32) * 32
    header = struct.pack("<8I", version, length, 0xA1843, frame, 0, len(points), 3, subframe)
    return (bytes([2, 1, 4, 3, 6, 5, 8, 7]) + header + items).ljust(length, b"\x0f")
