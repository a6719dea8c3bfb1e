"""A user's own ``.cfg`` is checked against the firmware before any of it is sent."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from mmw_jcr.config import load_config, load_profile
from mmw_jcr.device import LiveRadar, compile_profile
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.doctor import diagnose
from mmw_jcr.device.plan import Plan
from mmw_jcr.errors import ConfigError


def write(path, lines):
    path.write_text("\n".join(lines))
    return path


def test_a_missing_line_is_named_and_added_and_the_mended_file_is_offered(
    emulator, kit_flags, cli, small, tmp_path
):
    kit = emulator()
    lacking = write(
        tmp_path / "radar.cfg", [line for line in compile_profile(small()) if "calibData" not in line]
    )
    flags = ["--config", lacking, *kit_flags(kit)]
    found = json.loads(cli("doctor", *flags, "--mend", "mended.cfg", "--json").out)["checks"][-1]
    assert found["verdict"] == "warning" and "added 'calibData 0 0 0'" in found["detail"]
    assert list(diagnose(kit.connection, tmp_path / "mended.cfg"))[-1].verdict == "ok"
    again = cli("doctor", *flags, "--mend", lacking)
    assert again.code == 2 and "calibData" not in lacking.read_text()
    outcome = cli("capture", *flags, "--frames", 2, "-o", "run")
    assert outcome.code == 0 and "calibData" in outcome.err and "2 frames" in outcome.out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("frameCfg 0 2 64", "frameCfg 0 2 80", "256 x 128.*Studio CLI"),
        ("clutterRemoval -1 0", "beamSteering 3", "no command for 'beamSteering 3'"),
    ],
)
def test_what_cannot_be_mended_is_refused_before_it_is_sent(emulator, tmp_path, old, new, message):
    kit, lines = emulator(), compile_profile(load_profile("awr1843-tdm"))
    path = write(tmp_path / "radar.cfg", [line.replace(old, new) for line in lines])
    assert list(diagnose(kit.connection, path))[-1].verdict == "failed"
    with pytest.raises(ConfigError, match=message):
        LiveRadar(path, kit.connection).open()
    assert "flushCfg" not in kit.lines


@pytest.mark.parametrize("firmware", ["sdk3", "studio"])
def test_sdk_2_lines_and_a_cfar_wider_than_the_frame_are_replaced(emulator, small, tmp_path, firmware):
    shaping = [line for line in compile_profile(small(), "studio") if line != "sensorStart"]
    old = [
        "peakGrouping -1 1 0 0 1 63",
        "cfarCfg -1 0 0 8 4 4 0 5120",
        "cfarCfg -1 1 0 8 4 4 1 15 1",
        "bpmCfg -1 0 0 1",
    ]
    kit = emulator(firmware=firmware)
    with LiveRadar(
        write(tmp_path / "radar.cfg", shaping + old), kit.connection, frames=1, ring_bytes=0
    ) as radar:
        assert len(list(radar)) == 1
    assert not set(old) & set(kit.lines) and set(shaping) <= set(kit.lines)


@pytest.mark.parametrize(
    ("name", "board", "mended"),
    [
        ("xwr16-sdk1-bpm", "awr1642boost", True),
        ("xwr16-sdk2-visualizer", "awr1642boost", True),
        ("xwr16-sdk3-best-range", "awr1642boost", False),
        ("xwr18-sdk3-best-velocity-resolution", "awr1843boost", False),
        ("xwr18-sdk3-range-doppler", "awr1843boost", True),
        ("xwr18aop-range", "awr1843aop", False),
        ("xwr68aop-visualizer", "iwr6843aop", True),  # it has a bpmCfg
        ("awr2944-1tx", "awr2944evm", False),
    ],
)
def test_real_files_start_and_only_those_of_other_releases_are_mended(emulator, shared, name, board, mended):
    kit, config = emulator(board), load_config(shared / f"field-data/cfg/{name}.cfg", board)
    control = BoardControl.connect(kit.connection)
    with closing(control.console):
        control.learn_commands()
        script = Plan.load(config, None, -1).script(control.identity, kit.connection, None, ())
        kit.faults = replace(kit.faults, no_lvds=True)
        control.configure(script.lines)
        control.start()
    assert bool(script.notes) == mended, script.notes
    assert [one.profile.shape for one in kit.sending] == [one.shape for one in config.profiles]
