"""What goes wrong with real kits. The first nine classes are the faults that users report most."""

import errno
import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import tomli_w

from mmw_jcr.adc import unpack
from mmw_jcr.config import Layout
from mmw_jcr.config.formats.profile_toml import to_document
from mmw_jcr.device import Connection, LiveRadar, compile_profile
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.dca1000 import card, receiver
from mmw_jcr.device.dca1000.packets import CardCommand
from mmw_jcr.emulator import Faults
from mmw_jcr.errors import ConfigError, DeviceError
from mmw_jcr.recording.reader import Recording
from mmw_jcr.sim import Body, Scene, SimulatedRadar


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def live(profile, kit, frames=None, **changes):
    return LiveRadar(profile, replace(kit.connection, **changes), frames=frames, ring_bytes=2**23)


def data(frames):
    return [bytes(frame.data) for frame in frames]


@pytest.fixture
def toml(tmp_path):
    def write(profile):
        (tmp_path / "profile.toml").write_text(tomli_w.dumps(to_document(profile)))
        return tmp_path / "profile.toml"

    return write


def verdicts(outcome):
    return {row["check"]: (row["verdict"], row["detail"]) for row in json.loads(outcome.out)["checks"]}


class TestEveryCommandTimesOut:
    def test_the_host_lacks_the_address_and_nothing_is_sent(self, emulator, kit_flags, cli, monkeypatch):
        kit = emulator()

        class Homeless(socket.socket):
            def bind(self, address):
                raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")

        monkeypatch.setattr(card.socket, "socket", Homeless)
        outcome = cli("capture", "--config", "awr1843-tdm", *kit_flags(kit), "-o", "run")
        assert outcome.code == 2 and "does not have the address 127.0.0.1" in outcome.err
        found = verdicts(cli("doctor", *kit_flags(kit), "--json"))
        assert [found[check][0] for check in ("host address", "card", "board")] == ["failed", "skipped", "ok"]
        assert not kit.card_commands

    def test_a_taken_port_and_an_absent_card_are_told_apart(self, emulator, kit_flags, cli):
        kit = emulator()
        with card.bind(("127.0.0.1", kit.connection.data_port)), card.bind(("127.0.0.1", 0)) as mute:
            silent = f"127.0.0.1:{mute.getsockname()[1]}"
            outcome = cli("doctor", *kit_flags(kit), "--dca", silent, "--timeout", 3, "--json")
            assert mute.recv(99) == mute.recv(99) == bytes.fromhex("5aa509000000aaee")
        found = verdicts(outcome)
        assert outcome.code == 2 and found["config port"][0] == "ok"
        assert "Close mmWave Studio" in found["data port"][1] and "firewall" in found["card"][1]

    def test_the_host_cannot_be_its_own_card(self):
        with pytest.raises(ConfigError, match="cannot both be"):
            Connection(dca="127.0.0.1", host="127.0.0.1")


class TestCardAnswersButNoData:
    def test_the_cards_report_is_passed_on(self, emulator, small):
        kit = emulator(faults=Faults(no_lvds=True), flush_s=0.02)
        with live(small(), kit) as radar, pytest.raises(DeviceError, match=r"NO_LVDS_DATA.*60-pin"):
            list(radar)
        assert not kit.sending

    def test_no_samples_is_not_no_card_and_leaves_no_folder(self, emulator, kit_flags, cli, tmp_path):
        kit = emulator(faults=Faults(no_lvds=True), flush_s=60)
        outcome = cli("capture", "--config", "awr1843-tdm", *kit_flags(kit), "--timeout", 2, "-o", "run")
        assert (
            outcome.code == 2 and "the card answers and the radar has started, but no samples" in outcome.err
        )
        assert not (tmp_path / "run").exists()

    def test_a_silent_board(self, emulator, small):
        with pytest.raises(DeviceError, match=r"no prompt.*data port.*SOP"):
            live(small(), emulator(faults=Faults(silent_board=True)), timeout_s=2).open()


class TestRadarRejectsItsConfiguration:
    def test_the_line_is_quoted_with_the_firmwares_version(self, emulator, small, tmp_path):
        lines = compile_profile(small())
        lines.insert(-1, "CQRxSatMonitor 0 3")
        (tmp_path / "short.cfg").write_text("\n".join(lines))
        kit = emulator(faults=Faults(stray_bytes=True))
        with live(tmp_path / "short.cfg", kit) as radar, pytest.raises(DeviceError) as refusal:
            radar.start()
        assert "'CQRxSatMonitor 0 3'" in str(refusal.value) and "SDK 3.5.0.4" in str(refusal.value)
        assert "sensorStart" not in kit.lines

    def test_other_channels_need_a_reset_which_the_card_can_give(self, emulator, small):
        kit = emulator()
        with closing((sensor := BoardControl.connect(kit.connection)).console):
            sensor.configure(compile_profile(small()))
            sensor.start()
            sensor.configure(compile_profile(small(rx=(0, 1))))
            with pytest.raises(DeviceError, match=r"needs a reset.*channelCfg"):
                sensor.start()
        with live(small(rx=(0, 1)), kit, frames=1, reset=True) as radar:
            assert len(list(radar)) == 1

    def test_a_broken_rule_stops_before_any_hardware(self, emulator, small):
        kit = emulator()
        with pytest.raises(ConfigError, match="end of sampling"):
            live(small(samples=512), kit).open()
        assert not kit.lines and not kit.card_commands


class TestFramesDrift:
    def test_a_radar_left_running_is_stopped_and_the_card_starts_first(self, emulator, small):
        order = []

        def sampler(sending, index):
            order.append(kit.card_commands[-1][2])
            return SimulatedRadar(small()).frame(index).data

        kit = emulator(sampler=sampler)
        with (
            closing(card.CaptureCard(kit.connection)) as old,
            closing((sensor := BoardControl.connect(kit.connection)).console),
        ):
            old.open()
            old.prepare(2, 16, 25)
            sensor.configure(compile_profile(small()))
            sensor.start()
            until(lambda: order)
            old.command(CardCommand.START_RECORD)
        before = len(kit.card_commands)
        with live(small(), kit, frames=4) as radar:
            assert small().frame_bytes % 1456 and data(radar) == data(SimulatedRadar(small(), frames=4))
        sent = [request[2] for request in kit.card_commands[before:]]
        assert list(dict.fromkeys(sent[2:])) == [0x02, 0x06, 0x01, 0x09, 0x03, 0x0B, 0x05]
        assert sent[-1] == 0x06
        assert order[-1] == 0x05


class TestOddFileSizes:
    def test_the_file_is_whole_frames_of_the_configured_shape(
        self, emulator, kit_flags, cli, small, toml, tmp_path
    ):
        profile = toml(small(samples=100, rx=(0, 2, 3)))
        result = cli(
            "capture", "--config", profile, *kit_flags(emulator()), "--frames", 3, "-o", "run", "--json"
        ).json
        assert (result["recorded_frames"], result["lost_bytes"], result["firmware"]) == (3, 0, "sdk3")
        assert (tmp_path / "run/adc_data.bin").stat().st_size == 3 * 12 * 3 * 100 * 4


class TestMirroredRange:
    def test_the_wires_layout_replaces_a_recorders(self, emulator, small):
        profile = small(layout=Layout(q_first=False, reordered=True))
        scene = Scene(targets=(Body.at(20 * profile.range_resolution_m, rcs_m2=100.0),))
        with live(profile, emulator(scene=scene), frames=1) as radar:
            cube = unpack(next(iter(radar)).data, radar.profile)
        assert np.abs(np.fft.fft(cube)).sum(axis=(0, 1)).argmax() == 20 and radar.profile.layout == Layout()


class TestScatteredLoss:
    def test_damage_is_zero_filled_and_flagged_and_the_rest_is_exact(self, emulator, small):
        kit = emulator(faults=Faults(lost_packets=(1, 20), reorder=0.2, duplicate=0.2))
        with live(small(), kit, frames=5) as radar:
            frames = list(radar)
        expected = bytearray(b"".join(data(SimulatedRadar(small(), frames=5))))
        expected[:1456] = expected[19 * 1456 : 20 * 1456] = bytes(1456)
        assert b"".join(data(frames)) == expected
        assert [frame.lost_bytes for frame in frames] == [1456, 0, 1456, 0, 0]
        counters = radar.counters
        assert (counters.lost_packets, counters.damaged_frames) == (2, 2)
        assert counters.reordered_packets and counters.discarded_packets

    def test_a_rate_beyond_the_delay_is_refused_beforehand(self, emulator, kit_flags, cli):
        kit = emulator()
        outcome = cli(
            "capture", "--config", "awr1843-tdm", *kit_flags(kit), "--packet-delay-us", 200, "-o", "run"
        )
        assert outcome.code == 2 and "15.7 MB/s" in outcome.err and not kit.card_commands

    def test_a_small_buffer_is_reported(self, emulator, kit_flags, cli, monkeypatch):
        monkeypatch.setattr("mmw_jcr.device.doctor.enlarge_buffer", lambda udp: 212_992)
        outcome = cli("doctor", *kit_flags(emulator()), "--config", "awr1843-tdm")
        assert outcome.code == 0 and "208 KiB where 1536 KiB is wanted" in outcome.out
        assert receiver.buffer_advice(212_992, 100_000) is None

    def test_ddr_full_ends_the_run_before_frames_go_astray(self, emulator, small):
        frames = []
        with live(small(), emulator(faults=Faults(ddr_full_at=4))) as radar:
            with pytest.raises(DeviceError, match=r"DDR_FULL.*packet delay"):
                frames.extend(radar)
            assert not radar.running
        assert len(frames) <= 4 and data(frames) == data(SimulatedRadar(small(), frames=len(frames)))


class TestEndOfAFiniteRun:
    def test_the_last_packet_comes_two_seconds_late(self, emulator, small):
        with live(small(frames=3), emulator(flush_s=2.0)) as radar:
            assert data(radar) == data(SimulatedRadar(small(), frames=3))

    def test_a_lost_last_packet_ends_cleanly_and_alike_each_time(self, emulator, small):
        with live(small(frames=2), emulator(faults=Faults(lost_packets=(17,)))) as radar:
            for _ in range(2):
                assert [frame.lost_bytes for frame in radar] == [0, 2 * 12_288 - 16 * 1456]


class TestNoTimestampsAndNoBoard:
    def test_emulate_then_capture_gives_clock_times(self, cli, small, toml, tmp_path):
        with (
            card.bind(("127.0.0.1", 0)) as a,
            card.bind(("127.0.0.1", 0)) as b,
            card.bind(("127.0.0.1", 0)) as c,
        ):
            dca, config_port, data_port = (str(one.getsockname()[1]) for one in (a, b, c))
        ports = ["--dca", f"127.0.0.1:{dca}", "--config-port", config_port, "--data-port", data_port]
        command = [sys.executable, "-m", "mmw_jcr", "emulate", "--json", "--seconds", "120", *ports]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as emulate:
            try:
                flags, start_s = json.loads(emulate.stdout.readline())["flags"], time.time()
                outcome = cli("capture", "--config", toml(small()), *flags, "--frames", 3, "-o", "run")
            finally:
                emulate.terminate()
        assert outcome.code == 0 and "3 frames, 0 damaged" in outcome.out
        times = [Recording(tmp_path / "run").unix_s(position) for position in range(3)]
        assert start_s <= times[0] <= times[1] <= times[2] <= time.time()


def test_an_assertion_ends_the_capture_and_keeps_its_frames(emulator, kit_flags, cli, small, toml, tmp_path):
    kit = emulator(faults=Faults(assert_at=4))
    outcome = cli("capture", "--config", toml(small()), *kit_flags(kit), "-o", "run")
    assert (
        outcome.code == 2
        and "Exception: ./mss/mss_main.c" in outcome.err
        and "4 frames before" in outcome.err
    )
    assert data(Recording(tmp_path / "run")) == data(SimulatedRadar(small(), frames=4))


def test_samples_outlive_the_usb_cable_and_the_card_stops_the_radar(emulator, small, caplog):
    kit = emulator()
    with live(small(), kit) as radar:
        frames = iter(radar)
        next(frames)
        kit.unplug()
        later = radar.counters.frames + 10
        assert next(frame for frame in frames if frame.index == later).complete
    assert "unplugged" in caplog.text and not kit.sending


def test_a_dead_receiving_process_is_noticed(emulator, small):
    kit = emulator()
    with live(small(), kit) as radar:
        frames = iter(radar)
        radar._acquisition.receiver._process.kill()
        with pytest.raises(DeviceError, match="receiver process has ended"):
            list(frames)
    assert not kit.sending


def test_a_recording_is_never_overwritten(emulator, kit_flags, cli, tmp_path):
    (tmp_path / "adc_data.bin").write_bytes(b"precious")
    kit = emulator()
    outcome = cli("capture", "--config", "awr1843-tdm", *kit_flags(kit), "-o", tmp_path)
    assert outcome.code == 2 and (tmp_path / "adc_data.bin").read_bytes() == b"precious" and not kit.lines


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and file size limits")
@pytest.mark.parametrize("ending", ["ctrl-c", "kill -9", "kill -9 of every process", "full disk"])
def test_however_a_capture_ends_its_whole_frames_open(emulator, kit_flags, small, toml, tmp_path, ending):
    import os

    kit, folder, size = emulator(), tmp_path / "run", small().frame_bytes
    script = "from mmw_jcr.cli import main; import signal; signal.signal(2, signal.default_int_handler)\n"
    if ending == "full disk":  # a limit on file sizes that spares the ring, which is a file too
        script += (
            "from mmw_jcr.device import LiveRadar; import resource\n"
            "LiveRadar.__init__.__kwdefaults__['ring_bytes'] = 0\n"
            f"resource.setrlimit(resource.RLIMIT_FSIZE, ({size * 60 + 99},) * 2)\n"
        )
    flags = ["capture", "--config", toml(small()), *kit_flags(kit), "-o", folder]
    command = [sys.executable, "-c", script + "main()", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as capture:
        try:
            until(
                lambda: (
                    (folder / "adc_data.bin").exists() and (folder / "adc_data.bin").stat().st_size > 4 * size
                )
            )
            if ending == "kill -9":
                capture.kill()
            elif ending != "full disk":
                os.killpg(capture.pid, signal.SIGINT if ending == "ctrl-c" else signal.SIGKILL)
            err = capture.communicate(timeout=60)[1]  # the pipe closes only when the receiver has exited too
        finally:
            capture.kill()
    recording = Recording(folder)
    assert recording.frame_count == (folder / "adc_data.bin").stat().st_size // size >= 4
    assert data(recording) == data(SimulatedRadar(small(), frames=recording.frame_count))
    assert "Traceback" not in err
    if ending == "full disk":
        assert capture.returncode == 2 and "60 frames are safe" in err and not kit.sending
    if ending == "ctrl-c":
        assert capture.returncode == 0 and not kit.sending


def test_a_script_needs_no_main_guard(emulator, tmp_path):
    to = emulator().connection
    (tmp_path / "script.py").write_text(
        "from mmw_jcr.device import Connection, LiveRadar\n"
        f"to = Connection({to.port!r}, {to.dca!r}, {to.host!r}, {to.config_port}, {to.data_port})\n"
        "with LiveRadar('awr1843-tdm', to, frames=2) as radar:\n"
        "    print([frame.index for frame in radar])\n"
    )
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=60
    )
    assert done.stdout == "[0, 1]\n", done.stderr
