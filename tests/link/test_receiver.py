from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.config import LinkSettings, Mimo, load_profile
from mmw_jcr.dsp.scale import to_bins
from mmw_jcr.link import LinkPlan, SharedClockListener, Transmitter
from mmw_jcr.link.shared_clock.demodulator import Demodulator, DirectPath
from mmw_jcr.link.tdm import TdmModem
from mmw_jcr.sim import Body, Manoeuvre, Scene, SimulatedRadar
from mmw_jcr.studies.setups import at_snr

SMALL = replace(load_profile("paper"), samples=128, sample_rate_hz=2.5e6, rx=(0, 1, 2, 3), beacon_period=20)
TEXT = bytes(range(0, 256, 32))


def road(*others, speed=11.0, y=8.0, **fields):
    listener = Body(position_m=(-3, y), velocity_mps=(0.5, speed), radar="passive", facing_deg=180)
    return Scene(vehicles=(listener, *others), **fields)


class Link:
    def __init__(self, scene=None, profile=SMALL, **settings):
        self.plan = LinkPlan(replace(profile, link=LinkSettings(parity_bytes=8, **settings)))
        self.sender, self.receiver = Transmitter(self.plan, repeat=TEXT), SharedClockListener(self.plan)
        self.radar = SimulatedRadar(
            self.plan.profile, scene or road(), role="passive", tables=self.sender.table
        )
        self.heard = {}

    def cube(self, index):
        return unpack(self.radar.frame(index).data, self.plan.profile)

    def run(self, indices, offset=1007):
        """The listener counts frames from its own start, so its index says nothing about the cycle."""
        for index in indices:
            if index % 20:  # the sender has been through the start of this cycle, heard or not
                self.sender.symbol(index - index % 20 + self.plan.data_places.start)
            self.heard[index] = self.receiver.receive(self.cube(index), index + offset)
        return self

    @property
    def wrong(self):
        return [index for index, heard in self.heard.items() if heard.symbol != self.sender.symbol(index)]

    @property
    def damaged_packets(self):
        return sum(packet.damaged for heard in self.heard.values() for packet in heard.packets)

    @property
    def messages(self):
        return [message for heard in self.heard.values() for message in heard.messages]


@pytest.mark.slow
@pytest.mark.parametrize("order", [4, 16, 64])
@pytest.mark.parametrize("reference", ["antenna", "frame"])
@pytest.mark.parametrize("beacon_data", [False, True])
def test_every_modulation_on_a_moving_link(order, reference, beacon_data):
    link = Link(qam_order=order, reference=reference, beacon_data=beacon_data).run(range(41))
    assert link.wrong == []
    assert link.messages == [TEXT, TEXT]
    assert (link.heard[20].symbol is not None) == beacon_data
    truth, track = link.radar.truth(40)[0], link.heard[40].track
    assert (track.x_m, track.y_m, track.vx_mps, track.vy_mps) == pytest.approx(
        (truth.x_m, truth.y_m, truth.vx_mps, truth.vy_mps), abs=0.03
    )


@pytest.mark.parametrize("beacon_data", [False, True])
@pytest.mark.parametrize("speed", [-29.0, -9.0, 0.0, 20.0])
def test_acquires_in_any_sub_band(speed, beacon_data):
    link = Link(road(speed=speed, y=25), beacon_data=beacon_data).run(range(8))
    assert link.wrong == []
    assert link.heard[7].direct.velocity_mps == pytest.approx(link.radar.truth(7)[0].velocity_mps, abs=0.05)


@pytest.mark.parametrize("name", ["awr1843-ddm", "awr2944-ddm"])
def test_real_boards_steps(name):
    profile = replace(load_profile(name), beacon_period=20, frame_period_s=0.02)
    link = Link(road(tx_power_dbm=-20, speed=9), profile).run(range(20))
    assert (link.wrong, link.messages) == ([], [TEXT])


def test_only_the_antenna_reference_survives_a_random_carrier_phase():
    assert Link(road(random_phase=True)).run(range(20)).wrong == []
    assert len(Link(road(random_phase=True), reference="frame").run(range(20)).wrong) > 8


def test_weak_signal():
    scene = at_snr(
        road(random_phase=True, y=20, speed=3), SMALL, "passive", -23
    )  # as -38 dB on the paper's frame
    link = Link(scene).run(range(40))
    assert (link.wrong, link.messages) == ([], [TEXT, TEXT])


def test_joins_mid_stream_at_the_next_beacon():
    link = Link().run(range(7, 40))
    assert link.wrong == list(range(7, 20))
    assert [heard.locked for heard in link.heard.values()] == [False] * 14 + [True] * 19
    assert link.messages == [TEXT]


def test_noise_alone_never_locks():
    link = Link(road(tx_power_dbm=-200)).run(range(30))
    assert not any(heard.locked or heard.packets for heard in link.heard.values())


def test_an_idle_sender_gives_no_symbols():
    link = Link(beacon_data=True)
    link.sender = Transmitter(link.plan)
    link.radar = SimulatedRadar(link.plan.profile, road(), role="passive", tables=link.sender.table)
    link.run(range(25))
    assert link.heard[24].locked
    assert not any(heard.symbol or heard.packets for heard in link.heard.values())


def test_coasts_over_missed_and_silent_frames():
    link = Link().run([*range(8), 9, 10])
    link.receiver.receive(np.zeros(SMALL.shape, dtype=np.complex64), 11 + 1007)
    link.run([*range(12, 28), *range(37, 60)])
    assert link.wrong == []
    assert link.messages == [TEXT, TEXT]  # the second cycle lost too much
    assert link.damaged_packets == 1
    assert link.heard[59].track.id == 1


def test_a_wrong_symbol_costs_only_itself():
    link = Link().run(range(9))
    stray = SimulatedRadar(
        link.plan.profile, road(y=30.2, speed=-3), role="passive", tables=link.sender.table
    )
    heard = link.receiver.receive(unpack(stray.frame(9).data, SMALL), 9 + 1007)
    assert heard.symbol not in (None, link.sender.symbol(9))
    link.run(range(10, 20))
    assert (link.wrong, link.messages) == ([], [TEXT])
    assert link.heard[19].packets[0].corrected_bytes > 0


def test_recovers_a_lost_track_at_the_next_beacon():
    link = Link().run(range(10))
    link.radar.scene = road(y=14, speed=-4)
    link.run(range(10, 40))
    assert max(link.wrong) < 20
    assert (link.messages, link.damaged_packets, link.heard[39].track.id) == ([TEXT], 1, 2)


def test_recovers_when_the_sender_restarts_its_cycle():
    link = Link().run(range(12)).run(range(40, 100), offset=1007 - 28)
    assert link.wrong == [] or max(link.wrong) < 60
    assert link.messages[-2:] == [TEXT, TEXT]


def test_holds_a_braking_sender():
    brake = Manoeuvre(start_s=0.08, duration_s=1, acceleration_mps2=(0, -8))
    scene = Scene(vehicles=(road().vehicles[0].model_copy(update={"manoeuvres": (brake,)}),))
    assert Link(scene).run(range(60)).wrong == []


@pytest.mark.parametrize(("rcs_m2", "stronger"), [(10, False), (2e4, True)])
def test_tells_the_direct_path_from_a_bounce_and_reports_it(rcs_m2, stronger):
    wall = Body(position_m=(6, 11), rcs_m2=rcs_m2)
    link = Link(road(wall, y=22, speed=4, tx_power_dbm=-5)).run(range(20))
    assert link.wrong == []
    heard, truth = link.heard[15], link.radar.truth(15)
    assert heard.direct.range_m == pytest.approx(truth[0].range_m, abs=0.1)
    (bounce,) = heard.bounces
    assert (bounce.snr_db > heard.direct.snr_db - 3.5) == stronger
    assert bounce.range_m == pytest.approx(np.hypot(6, 11) + truth[1].range_m, abs=0.1)
    assert (bounce.velocity_mps, bounce.azimuth_rad) == pytest.approx(
        (truth[1].velocity_mps, truth[1].azimuth_rad), abs=0.05
    )


@pytest.mark.parametrize(
    ("spacing", "error_bins", "holds"), [(1, 0.4, True), (1, 0.7, False), (2, 0.9, True), (4, -1.8, True)]
)
def test_spacing_buys_tolerance_of_prediction_error(spacing, error_bins, holds):
    link = Link(
        Scene(vehicles=[Body.at(20, radar="passive", facing_deg=180)]),
        delay_spacing=spacing,
        doppler_spacing=spacing,
    )
    range_bins, doppler_bins = to_bins(SMALL, 10, 0)
    channel = DirectPath(range_bins + error_bins, doppler_bins - error_bins, np.full(4, 0.5), np.ones(4))
    demodulator = Demodulator(link.plan)
    right = [
        demodulator.decide(demodulator.find(link.cube(i), channel), channel).symbol == link.sender.symbol(i)
        for i in range(4, 20)
    ]
    assert all(right) if holds else not any(right)


@pytest.mark.parametrize("name", ["paper", "awr1843-tdm"])
def test_a_symbol_on_every_chirp(name):
    profile = replace(SMALL, mimo=Mimo.tdm(range(4)), beacon_period=0, link=LinkSettings(qam_order=16))
    if name != "paper":
        profile = load_profile(name)
    modem, radar = (
        TdmModem(profile),
        SimulatedRadar(profile, road(speed=3, y=20, tx_power_dbm=0), role="passive"),
    )
    channel = modem.acquire(unpack(radar.frame(0).data, profile)).later(profile, 1)
    sent = np.random.default_rng(0).integers(1 << modem.bits_per_chirp, size=profile.chirps)
    np.testing.assert_array_equal(
        modem.demodulate(unpack(radar.frame(1, modem.table(sent)).data, profile), channel), sent
    )
