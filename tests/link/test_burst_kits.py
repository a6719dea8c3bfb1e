"""The link with no trigger wire through the commands, and through two emulated kits' UART and UDP drivers."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from mmw_jcr import load_profile, load_scene
from mmw_jcr.device.uart.console import Console
from mmw_jcr.emulator import Emulator, FreeRunningPair
from mmw_jcr.link import no_wire_link
from mmw_jcr.pipeline import live_link


def test_the_emulator_counts_the_wire_and_the_firmware_for_each_line():
    with Emulator("awr1843boost", "sdk3", timed_lines=True) as kit:
        console = Console(kit.connection.port)
        console.open()
        console.ask("flushCfg")
        before_s = kit.line_time_s
        console.ask("flushCfg")
        console.close()
        sent, answered = len("flushCfg\n"), len("Done\n\rmmwDemo:/>")
        assert kit.line_time_s - before_s == pytest.approx((sent + answered) * 10 / 115_200 + 1.7e-3)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["fast", "sensing"])
def test_a_message_crosses_between_free_running_kits(mode):
    link = no_wire_link(replace(load_profile("awr1843-no-wire"), rx=(0, 1)), mode=mode)
    scene, message = load_scene("two-kits").with_ppm(100), b"no wire \xff"
    with (
        FreeRunningPair("awr1843boost", "studio", scene, seed=5, flush_s=0.2) as kits,
        live_link.sending_radar(link, kits.sender.connection) as sender,
        live_link.listening_radar(link, kits.listener.connection) as listener,
    ):
        done = live_link.exchange(link, sender, listener, message, lambda *_: None, kits.sender_time_s)
        lines, starts = kits.sender.lines, kits.sender.starts
    assert done.heard.messages == [message]
    assert done.heard.to_json()["clock_ppm"] == pytest.approx(100, abs=2)
    assert all(
        line.split()[6] == "1" for line in lines if line.startswith("frameCfg")
    )  # the software trigger
    if mode == "sensing":
        assert starts == 1
    else:  # each of its chirp entries took at least 2 ms
        assert done.kit_seconds > 480 * 2e-3


def test_a_listeners_recording_is_read_alone(cli, tmp_path):
    made = cli(
        "simulate",
        "--config",
        "awr1843-no-wire",
        "--role",
        "passive",
        "--text",
        "Hi",
        "--frames",
        "4",
        "-o",
        tmp_path / "a",
    )
    assert made.code == 0
    assert cli("receive", tmp_path / "a").out == cli("receive", tmp_path / "a", "--no-wire").out == "Hi\n"


def test_plan_and_the_refusals(cli):
    fast, sensing = (
        cli("plan", "awr1843-no-wire", *flag, "--json").json for flag in ((), ("--keep-sensing",))
    )
    assert (fast["bits_per_symbol"], sensing["bits_per_symbol"], sensing["sensing_share"]) == (2880, 18, 1)
    assert "in the fast mode" in cli("plan", "awr1843-tdm", "--no-wire").out
    assert "use the fast mode" in cli("plan", "awr2944-no-wire", "--keep-sensing").err
    assert cli("link", "--emulate", "--no-wire", "--loop").code == 2
    assert cli("link", "--emulate", "--no-wire", "--delay-only", "--text", "x").code == 2


def test_the_simulated_lines_in_the_docs_carry_a_message(capsys):
    text = (Path(__file__).parents[2] / "docs" / "no-wire.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[-1], {})
    assert capsys.readouterr().out == "b'Hello'\n"
