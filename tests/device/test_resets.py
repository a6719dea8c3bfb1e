"""Resets, restarts and stops, on an emulator that boots and stops as TI's firmware does."""

import itertools
import threading
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.config import ChirpTable, load_board
from mmw_jcr.device import LiveRadar, compile_profile
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.dca1000.card import bind
from mmw_jcr.emulator import Faults
from mmw_jcr.errors import DeviceError
from mmw_jcr.sim import SimulatedRadar

RESET_RADAR = bytes.fromhex("5aa502000000aaee")


def live(profile, kit, frames=None, **changes):
    return LiveRadar(profile, replace(kit.connection, **changes), frames=frames, ring_bytes=2**23)


def data(frames):
    return [bytes(frame.data) for frame in frames]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("firmware", ["sdk3", "studio"])
def test_an_open_radar_starts_again_after_an_assertion_and_after_the_reset_button(emulator, small, firmware):
    kit = emulator(firmware=firmware, faults=Faults(assert_at=1), boot_s=0.2)
    with live(small(), kit, frames=3) as radar:
        with pytest.raises(DeviceError, match="Exception"):
            list(radar)
        kit.faults = Faults()
        assert len(list(radar)) == 3
        kit.reset()
        resets = kit.card_commands.count(RESET_RADAR)
        assert len(list(radar)) == len(list(radar)) == 3
        assert kit.card_commands.count(RESET_RADAR) == resets
    assert kit.lines.count("channelCfg 15 7 0") == (3 if firmware == "studio" else 4)


def test_other_channels_get_a_reset_unasked_and_a_fresh_board_gets_none(emulator, small):
    kit = emulator()
    with live(small(rx=(0, 1)), kit, frames=1) as radar:
        assert len(list(radar)) == 1 and RESET_RADAR not in kit.card_commands
    with live(small(rx=(2, 3)), kit, frames=1) as radar:
        assert data(radar) == data(SimulatedRadar(small(rx=(2, 3)), frames=1))
        radar.retune(small(rx=(0, 3)))
        assert data(radar) == data(SimulatedRadar(small(rx=(0, 3)), frames=1))
    assert kit.card_commands.count(RESET_RADAR) == 2


def test_a_board_that_another_program_left_hanging_is_reset(emulator, small):
    kit, lines = emulator(), compile_profile(small())
    with closing((board := BoardControl.connect(kit.connection)).console):
        board.configure(lines)
        board.start()
        board.configure([line.replace("channelCfg 15", "channelCfg 3") for line in lines])
        with pytest.raises(DeviceError, match="needs a reset"):
            board.start()
    with live(small(), kit, frames=1, timeout_s=2) as radar:
        assert len(list(radar)) == 1


def test_a_frame_that_studio_cuts_short_misaligns_nothing(emulator, small):
    profile, numbers = (
        small(idle_s=4e-3, frame_period_s=0.05),
        itertools.count(1),
    )  # chirping 97 % of the time
    kit = emulator(firmware="studio", sampler=lambda *_: bytes([next(numbers) % 256]) * profile.frame_bytes)
    plain = ChirpTable.plain(profile)
    with live(profile, kit) as radar:
        frames = iter(radar)
        seen = [next(frames)]
        reader = threading.Thread(target=seen.extend, args=(frames,))
        reader.start()
        radar.transmit(replace(plain, enable=np.roll(plain.enable, 1, axis=0)))  # this needs a restart
        wanted = radar.counters.frames + 2
        until(lambda: len(seen) >= wanted or not reader.is_alive())
        radar.stop()
        reader.join()
        assert len(seen) >= wanted
        radar.retune(profile)
        radar.start()
    assert kit.starts == 3 and all(frame.complete and len(set(frame.data)) == 1 for frame in seen)


@pytest.mark.slow
@pytest.mark.parametrize("firmware", ["sdk3", "studio"])
def test_a_triggered_radar_stops_and_starts_again_without_another_pulse(emulator, small, firmware, caplog):
    kit = emulator(firmware=firmware, external_trigger=True)
    with live(small(trigger="hardware"), kit) as radar:
        for run in (1, 2):
            frames = iter(radar)
            kit.sync_in()
            assert next(frames).complete and kit.starts == run
            radar.stop()
            assert not kit.sending
    assert "could not be stopped" not in caplog.text


def test_a_dropped_radar_stops_and_frees_its_ports(emulator, small):
    kit = emulator()
    radar = live(small(), kit)
    radar.open()
    radar.start()
    del radar
    assert not kit.sending
    for port in (kit.connection.config_port, kit.connection.data_port):
        bind((kit.connection.host, port)).close()
    BoardControl.connect(kit.connection).console.close()


def test_a_board_of_ones_own_runs_live(emulator, tmp_path, small):
    (tmp_path / "mine.toml").write_text(
        'format_version = 1\nbased_on = "iwr6843aop"\nrx_signs = [1, 1, -1, -1]\n'
    )
    profile, kit = small("iwr6843-tdm", load_board(tmp_path / "mine.toml")), emulator(tmp_path / "mine.toml")
    with live(profile, kit, frames=1) as radar:
        assert (
            data(radar) == data(SimulatedRadar(profile, frames=1))
            and radar.identity.platform == "xWR68xx_AOP"
        )
    assert "compRangeBiasAndRxChanPhase 0" + " 1 0 1 0 -1 0 -1 0" * 3 in kit.lines


def test_the_awr2944p_ddm_demo_is_reset_for_each_run(emulator, small):
    board = replace(load_board("awr2944evm"), name="mine", chip="AWR2944P")
    kit = emulator(board, "ddm")
    with live(small("awr2944-ddm", board), kit, frames=1) as radar:
        assert len(list(radar)) == len(list(radar)) == 1 and radar.identity.platform == "AWR2X44P"
    assert kit.card_commands.count(RESET_RADAR) == 1
