"""Another project's driver, xwr, captures from the emulator. It comes with the `peers` extra.

xwr's default addresses are those of a real card, so every one is given here, on loopback.
"""

import os
import socket
import sys
from contextlib import closing
from ipaddress import IPv4Address
from itertools import islice

import numpy as np
import pytest

from mmw_jcr.emulator import Emulator
from mmw_jcr.sim import Body, Scene

if sys.platform != "linux":
    pytest.skip("xwr needs Linux, and a pseudo-terminal", allow_module_level=True)
xwr = pytest.importorskip("xwr", reason="xwr is not installed; it comes with the peers extra")

HOST, CARD = "127.0.0.1", "127.0.0.2"  # xwr uses one port number at both ends
STARTS = int(os.environ.get("MMW_JCR_PEER_STARTS", "2"))
RANGE_M, AZIMUTH_DEG, SPEED_MPS = 3.0, 20.0, 1.0
CHIRPS = {
    "idle_time": 100.0,
    "adc_start_time": 5.0,
    "ramp_end_time": 40.0,
    "tx_start_time": 1.0,
    "freq_slope": 60.0,
    "adc_samples": 128,
    "sample_rate": 5000,
    "frame_length": 32,
    "frame_period": 50.0,
}
# xwr's name for a board, then ours, its start frequency in GHz, and two RX half a wavelength apart in azimuth.
BOARDS = [
    ("AWR1642", "awr1642boost", 77.0, (0, 1)),
    ("AWR1843", "awr1843boost", 77.0, (0, 1)),
    ("AWR2944", "awr2944evm", 77.0, (0, 1)),
    ("AWRL6844", "awrl6844evm", 60.0, (1, 2)),
]


def free_ports():
    with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as other:
        for udp in (one, other):
            udp.bind((HOST, 0))
        return one.getsockname()[1], other.getsockname()[1]


def capture(kit, device, start_ghz):
    """Two frames from a new instance of xwr's driver, each with axes (loop, tx, rx, sample)."""
    to = kit.connection
    network = xwr.DCAConfig(
        sys_ip=to.host,
        fpga_ip=to.card_address[0],
        config_port=to.config_port,
        data_port=to.data_port,
        timeout=20.0,
    )
    assert IPv4Address(network.sys_ip).is_loopback and IPv4Address(network.fpga_ip).is_loopback
    radar = xwr.XWRConfig(device=device, port=to.port, frequency=start_ghz, **CHIRPS)
    system = xwr.XWRSystem(radar=radar, capture=network)
    with closing(system.xwr.port), system.dca.config_socket, system.dca.data_socket:
        frames = list(islice(system.stream(), 2))
        system.stop()
    assert [frame.complete for frame in frames] == [True, True]
    words = [np.frombuffer(frame.data, "<i2").reshape(radar.raw_shape) for frame in frames]
    return [xwr.rsp.iq_from_iiqq(one) if one.shape != radar.shape else one for one in words]


def measure(cube, start_ghz, pair):
    """Range, speed and azimuth of the strongest echo, by the textbook's formulas and none of our code."""
    loops, tx_count, _, samples = cube.shape
    slope, rate = CHIRPS["freq_slope"] * 1e12, CHIRPS["sample_rate"] * 1e3
    spectrum = np.fft.fft2(cube[:, 0], (8 * loops, 8 * samples), axes=(0, 2))
    if not np.iscomplexobj(cube):
        spectrum = spectrum[..., : 4 * samples]
    power = np.square(np.abs(spectrum)).sum(axis=1)
    doppler, beat = np.unravel_index(power.argmax(), power.shape)
    wavelength = 299_792_458 / (
        start_ghz * 1e9 + slope * (CHIRPS["adc_start_time"] * 1e-6 + samples / rate / 2)
    )
    loop_s = tx_count * (CHIRPS["idle_time"] + CHIRPS["ramp_end_time"]) * 1e-6
    first, second = spectrum[doppler, pair, beat]  # as in TI's demos, phase rises with the RX to the right
    return (
        beat / (8 * samples) * rate / slope * 299_792_458 / 2,
        np.fft.fftfreq(8 * loops, loop_s)[doppler] * wavelength / 2,
        np.degrees(np.arcsin(np.angle(second / first) / np.pi)),
    )


@pytest.mark.parametrize(("device", "board", "start_ghz", "pair"), BOARDS)
def test_each_start_gives_the_scene(device, board, start_ghz, pair):
    config_port, data_port = free_ports()
    scene = Scene(targets=(Body.at(RANGE_M, AZIMUTH_DEG, SPEED_MPS, rcs_m2=0.1),))
    with Emulator(
        board, None, scene, pty=True, dca=(CARD, config_port), host=(HOST, config_port, data_port)
    ) as kit:
        for start in range(STARTS):
            for index, cube in enumerate(capture(kit, device, start_ghz)):
                range_m, speed_mps, azimuth_deg = measure(cube, start_ghz, pair)
                moved_m = SPEED_MPS * index * CHIRPS["frame_period"] / 1e3
                assert range_m == pytest.approx(RANGE_M + moved_m, abs=0.025)
                assert speed_mps == pytest.approx(SPEED_MPS, abs=0.03)
                assert azimuth_deg == pytest.approx(AZIMUTH_DEG, abs=1.5)
            assert kit.starts == start + 1
