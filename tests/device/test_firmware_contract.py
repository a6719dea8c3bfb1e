"""What every entry of the firmware table must do, and what the public constructors refuse."""

import math
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mmw_jcr
from mmw_jcr.config import BOARDS, Chirp, ChirpTable, Mimo, load_profile
from mmw_jcr.device import Connection, Firmware, LiveRadar, compile_profile
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.uart.console import check_line
from mmw_jcr.emulator import Emulator, Faults
from mmw_jcr.emulator.firmware.table import IMAGES
from mmw_jcr.errors import ConfigError

PROFILES = [load_profile(path) for path in sorted((Path(__file__).parents[2] / "profiles").glob("*.toml"))]


def runs(profile, firmware, table=None):
    try:
        return bool(compile_profile(profile, firmware, table))
    except ConfigError:
        return False


def shipped_for(firmware):
    return next(one for one in PROFILES if runs(one, firmware))


@pytest.mark.parametrize("firmware", Firmware)
class TestEachFirmware:
    def test_it_is_recognised_and_starts_and_stops_twice(self, firmware, emulator):
        profile = shipped_for(firmware)
        kit = emulator(profile.board, firmware, faults=Faults(no_lvds=True))
        board, lines = (
            BoardControl.connect(replace(kit.connection, firmware=None)),
            compile_profile(profile, firmware),
        )
        assert board.identity.firmware is firmware and board.identity.board.chip == profile.board.chip
        assert firmware.image.baud == kit.baud and lines[-1] == firmware.image.start_line
        with closing(board.console):
            for _ in range(2):
                if board.needs_reset(lines):
                    board.reset(kit.reset)
                    board.await_boot()
                board.stop()
                board.configure(lines)
                board.start()
                assert kit.sending[0].profile.shape == profile.shape
            board.stop()
        assert not kit.sending and kit.starts == 2

    def test_its_lines_are_safe_and_its_boards_exist(self, firmware):
        for line in compile_profile(shipped_for(firmware), firmware):
            check_line(line)
        assert set(firmware.image.platforms.values()) <= set(BOARDS) and firmware in IMAGES

    def test_it_sends_what_it_claims_to(self, firmware):
        profile, control = shipped_for(firmware), firmware.image.control
        assert runs(replace(profile, mimo=Mimo((Chirp(()),))), firmware) == control.can_mute
        plain = ChirpTable.plain(profile)
        odd = np.arange(profile.chirps)[:, None] % 2 * plain.enable
        for steps in (2, 64):
            table = replace(plain, phase_cycles=plain.phase_cycles + odd / steps)
            assert runs(profile, firmware, table) == (control.phase_steps(profile.board) >= steps)
        quieter = replace(
            plain, backoff_db=plain.backoff_db + 3 * (np.arange(profile.chirps)[:, None] // 2 % 2)
        )
        assert runs(profile, firmware, quieter) == (control.profiles > 1)


def test_nothing_outside_the_folder_asks_which_firmware_it_has():
    member = re.compile(rf"\bFirmware\.({'|'.join(one.name for one in Firmware)})\b")
    sources = Path(mmw_jcr.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if member.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        *((Connection, {"data_port": port}) for port in (0, 65536, 4098.5, "4098", True, 4096)),
        *((Connection, {"timeout_s": time_s}) for time_s in (math.nan, 0, math.inf, "1")),
        *((Connection, {"firmware": name}) for name in ("sdk9", 3)),
        (Connection, {"packet_delay_us": math.nan}),
        (Connection, {"character_delay_s": math.nan}),
        (Connection, {"dca": "127.0.0.2:99999"}),
        (Connection, {"host": 5}),
        (Connection, {"port": 4}),
        *((LiveRadar, {"config": "awr1843-tdm", "frames": count}) for count in (-1, 0, 1.5, math.nan)),
        (LiveRadar, {"config": "awr1843-tdm", "role": "Passive"}),
        (LiveRadar, {"config": "awr1843-tdm", "connection": "COM4"}),
        (LiveRadar, {"config": "awr1843-tdm", "demo_lines": "radar.cfg"}),
        (LiveRadar, {"config": 7}),
        (Emulator, {"firmware": "sdk9"}),
        (Emulator, {"flush_s": math.nan}),
        (Emulator, {"role": "Passive"}),
        (Emulator, {"tcp_port": 70000}),
        (Emulator, {"host": ("127.0.0.1", -1, 0)}),
        (Emulator, {"dca": "127.0.0.1"}),
        (Emulator, {"scene": "crossing"}),
        (Emulator, {"seed": -1}),
        (Faults, {"assert_at": -1}),
    ],
)
def test_bad_values_are_refused_at_once(make, settings):
    with pytest.raises(ConfigError):
        make(**settings)


def test_the_driver_does_not_use_the_clock_that_has_16_ms_steps_on_windows():
    sources = (Path(mmw_jcr.__file__).parent / "device").rglob("*.py")
    assert [path.name for path in sources if "time.monotonic" in path.read_text(encoding="utf-8")] == []
