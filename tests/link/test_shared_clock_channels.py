"""The shared-clock listener on frames that are written here from the FMCW equations, without the simulator."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from mmw_jcr.config import LinkSettings, load_profile
from mmw_jcr.link import link_for
from mmw_jcr.link.shared_clock.blanking import without_bursts

LIGHT_MPS, WAVELENGTH_M = 299_792_458.0, 299_792_458.0 / 80e9
CYCLE = 16
PROFILE = replace(
    load_profile("paper"),
    samples=128,
    sample_rate_hz=2.5e6,
    rx=(0, 1, 2, 3, 8, 9, 10, 11),
    beacon_period=CYCLE,
)
RX = np.array([(0.5774 * across, 1.9319 * up) for up in range(2) for across in range(4)])
TX = np.array([(8 * 0.5774 * across, 2 * 1.9319 * up) for up in range(2) for across in range(2)])
CHIRP, FAST_S = np.arange(128), (4 / 60 + np.arange(128) / 128) * 51.2e-6
CHIRP_S, SLOPE = 51.2e-6 * 68 / 60, 11.71875e12


@dataclass
class Path:
    length_m: float
    speed_mps: float = 4.0
    gain: complex = 1.0
    arrival: tuple = (0.1, 0.0)  # direction cosines, across and up
    departure: tuple = (-0.2, 0.0)
    frames: range | set = range(1000)


class Air:
    """``snr_db`` is that of a whole frame; the paper's profile has 63 dB more than one of its samples."""

    def __init__(self, *paths, snr_db, seed=0, shifter_deg=0.0, profile=PROFILE, **settings):
        self.link = link_for(replace(profile, link=LinkSettings(**{"parity_bytes": 4} | settings)))
        self.sender, self.listener = self.link.sender(b"hello"), self.link.listener()
        self.paths, self.rng, self.cycle = paths, np.random.default_rng(seed), profile.beacon_period
        self.level = (10 ** (snr_db / 10) / (4 * 128 * 8 * 128)) ** 0.5
        gain_db, phase_deg = self.rng.normal(size=(2, 64, 4)) * [[[shifter_deg / 10]], [[shifter_deg]]]
        self.code_errors = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))

    def signal(self, index, path, symbol, beacon):
        delay, doppler, points = (symbol.delay, symbol.doppler, symbol.qam) if symbol else (0, 0, (1, 1, 1))
        sent = np.exp(2j * np.pi * CHIRP[:, None] * (np.arange(4) / 4 + doppler / 128)) * [1, *points]
        sent *= self.code_errors[np.rint(np.angle(sent) / (2 * np.pi) * 64).astype(int) % 64, range(4)]
        sent *= [1, 0, 0, 0] if beacon else 1
        time_s = (128 * index + CHIRP[:, None]) * CHIRP_S + FAST_S
        delay_s = (path.length_m + path.speed_mps * time_s) / LIGHT_MPS + delay / (SLOPE * 51.2e-6)
        beat = np.exp(2j * np.pi * delay_s * (79.68e9 + SLOPE * (FAST_S - delay_s / 2)))
        beat *= (self.level * path.gain * sent @ np.exp(2j * np.pi * TX @ path.departure))[:, None]
        return (
            beat.astype(np.complex64)[:, None] * np.exp(2j * np.pi * RX @ path.arrival).astype("F")[:, None]
        )

    def cube(self, index):
        cube = self.rng.standard_normal((128, 8, 256), dtype=np.float32).view(np.complex64) * 0.5**0.5
        symbol = self.sender.symbol(index)
        for path in self.paths:
            if index in path.frames:
                cube += self.signal(index, path, symbol, index % self.cycle == 0)
        return cube * np.complex64(np.exp(2j * np.pi * self.rng.random()))

    def run(self, frames, spoil=lambda index, cube: cube):
        self.heard = [self.listener.receive(spoil(i, self.cube(i)), i + 77) for i in range(frames)]
        self.wrong = [i for i, heard in enumerate(self.heard) if heard.symbol != self.sender.symbol(i)]
        self.messages = [message for heard in self.heard for message in heard.messages]
        return self


@pytest.mark.parametrize("snr_db", [33, 83])
@pytest.mark.parametrize("behind_m", [0.55, 0.8])
def test_a_guard_rail_costs_nothing_at_any_snr(snr_db, behind_m):
    rail = Path(15 + behind_m, 3.9, -0.707, arrival=(0.2, 0), departure=(-0.1, 0))
    air = Air(Path(15), rail, snr_db=snr_db).run(CYCLE)
    assert (air.wrong, air.messages) == ([], [b"hello"])
    assert air.heard[-1].direct.range_m == pytest.approx(15 + 4 * 15.5 * 128 * CHIRP_S, abs=0.15)


@pytest.mark.parametrize("snr_db", [43, 83])
def test_reads_qam_through_the_fades_of_a_ground_bounce(snr_db):
    ground = Path(15 + 8.3 * WAVELENGTH_M, 3.98, -0.9, arrival=(0.1, -0.06), departure=(-0.2, -0.06))
    assert Air(Path(15), ground, snr_db=snr_db).run(2 * CYCLE).wrong == []  # 1.3 fades of 20 dB


@pytest.mark.parametrize(("order", "error_deg"), [(4, 10), (16, 5)])
def test_shifter_errors_at_a_high_snr(order, error_deg):
    assert Air(Path(15), snr_db=83, shifter_deg=error_deg, qam_order=order).run(CYCLE).wrong == []


@pytest.mark.parametrize(("gain", "tx_only"), [(0.18, True), (0.18, False), (30, False)])
def test_locks_past_a_nearer_radar(gain, tx_only):
    air, other = Air(Path(20), snr_db=70), Path(9, -2, gain, arrival=(-0.33, 0))
    air.run(6, lambda index, cube: cube + air.signal(index, other, None, tx_only))
    assert [heard.locked for heard in air.heard] == [False] + [True] * 5
    assert air.heard[1].direct.range_m == pytest.approx(20, abs=0.1)
    assert gain > 1 or air.wrong == []


@pytest.mark.parametrize("lost", [1, 2])
def test_acquires_from_a_later_training_frame(lost):
    """The first training frames are 8 dB down, so only a search that is told where to look finds them."""
    weak = Path(15, gain=0.4, frames=range(1, lost + 1))
    air = Air(Path(15, frames={0, *range(lost + 1, 9)}), weak, snr_db=22.5).run(6)
    assert (air.heard[1].locked, air.heard[lost + 1].locked, air.wrong) == (False, True, [])


def test_regains_a_moved_sender_without_its_beacon():
    """The blockage outlasts the second cycle's beacon, and the sender has braked meanwhile."""
    after = Path(15.1, 2.0, arrival=(0.15, 0), departure=(-0.15, 0), frames=range(CYCLE + 2, 99))
    air = Air(Path(15, frames=range(5)), after, snr_db=60).run(2 * CYCLE)
    assert (air.wrong, air.messages) == (list(range(5, CYCLE)), [b"hello"])
    assert air.heard[-1].track.id == 1


def test_a_plain_radar_in_the_senders_sidelobes_is_not_taken_for_it():
    air, other = Air(Path(10.1), snr_db=63), Path(8.4, gain=0.3)
    assert air.run(6, lambda index, cube: cube + air.signal(index, other, None, True)).wrong == []


def test_a_blockage_that_ends_in_the_last_training_frame():
    def blocked(index, cube):
        if index == CYCLE + 3:
            cube[:-6] = air.rng.standard_normal((122, 8, 256), dtype=np.float32).view(np.complex64) * 0.5**0.5
        return cube

    air = Air(Path(15, frames={*range(14), *range(CYCLE + 3, 99)}), snr_db=43)
    assert air.run(CYCLE + 8, blocked).wrong == [14, 15]


def test_returns_from_a_reflection_to_the_direct_path():
    air = Air(Path(15, frames=range(8, 99)), Path(19, gain=0.3, arrival=(0.5, 0)), snr_db=60).run(CYCLE + 6)
    assert air.heard[5].direct.range_m == pytest.approx(19.2, abs=0.1)
    assert air.heard[-1].direct.range_m == pytest.approx(15.6, abs=0.1)
    assert max(air.wrong, default=0) < CYCLE


def test_never_joins_two_senders_packets_into_one_message():
    air = Air(Path(15, frames=range(CYCLE)), snr_db=60)
    air.sender, other = air.link.sender(b"a" * 20), air.link.sender(b"b" * 20)
    assert air.link.cycles_for(b"a" * 20) == 2

    def second_sender(index, cube):
        signal = air.signal(index, Path(22, -3, arrival=(-0.3, 0)), other.symbol(index), index % CYCLE == 0)
        return cube + signal * (index >= CYCLE)

    air.run(2 * CYCLE, second_sender)
    assert [packet.payload[:1] for heard in air.heard for packet in heard.packets] == [b"a", b"b"]
    assert air.messages == []


def test_bursts_are_blanked_and_their_gaps_are_not_taken_for_a_shorter_path():
    def burst(index, cube):
        cube[:, :, 58:68] += 1e5 * np.exp(1j * np.arange(10) ** 2).astype(np.complex64)
        return cube

    air = Air(Path(15), snr_db=83).run(8, burst)
    assert air.wrong == []
    assert air.heard[1].direct.range_m == pytest.approx(15.04, abs=0.05)
    clean = air.cube(8)
    assert without_bursts(clean)[0] is clean
    assert without_bursts(burst(8, clean))[1] == 10 / 128


@pytest.mark.parametrize("speed_mps", [0.0, 4.0])
def test_the_track_has_a_height_and_says_whether_it_moves(speed_mps):
    track = Air(Path(20, speed_mps, arrival=(0.1, 0.15)), snr_db=60).run(6).heard[-1].track
    slant_m = 20 + speed_mps * 5.5 * 128 * CHIRP_S
    expected = slant_m * np.array([0.1, (1 - 0.1**2 - 0.15**2) ** 0.5, 0.15])
    assert (track.x_m, track.y_m, track.z_m) == pytest.approx(expected, abs=0.03)
    assert track.moving == bool(speed_mps)
