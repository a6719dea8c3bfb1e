"""`plan --firmware`, `send`, `receive`, `link` and `study clock`, on emulated kits."""

import threading
from pathlib import Path

import pytest

from mmw_jcr.config import load_profile
from mmw_jcr.config.documents import shipped
from mmw_jcr.emulator import EmulatedPair
from mmw_jcr.link import link_for
from mmw_jcr.pipeline import live_link
from mmw_jcr.pipeline.simulation import simulate_link
from mmw_jcr.recording import RecordingWriter
from mmw_jcr.sim import load_scene


@pytest.fixture
def short(tmp_path):
    """Writes a shipped link profile with packets of four bytes."""

    def write(name="awr1843-link", more=""):
        text = (
            (shipped("profiles") / f"{name}.toml").read_text().replace("parity_bytes = 8", "parity_bytes = 4")
        )
        (tmp_path / "short.toml").write_text(f"{text}payload_bytes = 4\n{more}")
        return tmp_path / "short.toml"

    return write


@pytest.fixture
def pair():
    def make(board="awr1843boost", firmware="studio"):
        return EmulatedPair(board, firmware, load_scene("two-kits").with_ppm(-20), flush_s=0.3)

    return make


@pytest.mark.slow
def test_text_crosses_the_emulated_link(cli):
    text = "30 bytes: aaaaaaaaaaaa é \t=1+"
    report = cli("link", "--emulate", "--ppm", 20, "--text", text, "--json").json
    assert report["sent"] == report["received"] == text
    assert report["bits_per_second"] == pytest.approx(240 / report["seconds"])
    assert (report["board"], report["firmware"]) == ("awr1843boost", "studio")
    assert report["clock_ppm"] == pytest.approx(20, abs=0.1)
    assert report["azimuth_deg"] == pytest.approx(19.5, abs=0.5)
    assert (report["range_m"], report["range_observable"]) == (None, False)
    assert {round(one["x_m"]) for one in report["tracks"]} >= {-2, 1}  # the cabinet and the listener


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "board", "firmware"),
    [("awr2944-link", "awr2944evm", "tdm"), ("awr1843-link", "awr1843boost", "sdk3")],
)
def test_two_kits_that_restart_for_each_symbol(cli, short, pair, kit_flags, name, board, firmware):
    with pair(board, firmware) as kits:
        theirs = [flag.replace("--", "--rx-") for flag in kit_flags(kits.listener)]
        outcome = cli(
            "link", "--config", short(name), "--text", "aaaa", *kit_flags(kits.sender), *theirs, "--json"
        )
        assert (outcome.json["received"], outcome.json["firmware"]) == ("aaaa", firmware)
        assert kits.sender.starts >= outcome.json["symbols"] - 1 and kits.listener.starts == 1


@pytest.mark.slow
def test_send_records_and_senses_while_another_kit_records_it(cli, short, pair, kit_flags):
    Path("message.bin").write_bytes(message := b"\x00\xff\x00\xff\x80")
    link = link_for(load_profile(short()))
    with pair() as kits, live_link.listening_radar(link, kits.listener.connection) as listener:
        listener.record(RecordingWriter("heard", link.profile, role="passive"))
        listener.start()
        sending = ["--file", "message.bin", "-o", "own", "--jsonl"]
        live = cli("send", "--config", short(), *sending, *kit_flags(kits.sender)).jsonl
        assert kits.sender.starts == 1
        assert all(line.endswith(" 0") for line in kits.listener.lines if line.startswith("chirpCfg"))
    assert cli("receive", "heard", "--save", "copy.bin").code == 0
    assert Path("copy.bin").read_bytes() == message
    stored = cli("process", "own", "--jsonl").jsonl
    assert [line["detections"] for line in stored] == [line["detections"] for line in live]
    assert sum(len(line["detections"]) == 3 for line in stored) > 0.9 * len(stored)
    assert len({line["symbol"]["delay"] for line in stored if line["symbol"]}) > 8


@pytest.mark.slow
def test_receive_listens_live(cli, short, pair, kit_flags):
    link, done = link_for(load_profile(short())), threading.Event()

    def again_and_again():
        while not done.is_set():
            yield from link.symbols(b"\x1b[2J")

    with pair() as kits, live_link.sending_radar(link, kits.sender.connection) as sender:
        thread = threading.Thread(
            target=lambda: sum(1 for _ in live_link.send(sender, link, again_and_again()))
        )
        thread.start()
        try:
            limits = ["--messages", 1, "--frames", 1000]
            outcome = cli("receive", "--config", short(), *limits, *kit_flags(kits.listener))
        finally:
            done.set()
            thread.join()
    assert (outcome.code, outcome.out) == (0, "\\x1b[2J\n")
    assert "range not observable" in outcome.err


def test_the_loop_names_a_wrong_shifter_sign(cli, emulator, kit_flags):
    kit = emulator("awr1843boost", "studio", load_scene("two-kits"), shifter_sign=1)
    outcome = cli("link", "--loop", *kit_flags(kit))
    assert outcome.code == 1 and "use --shifter-sign 1" in outcome.out


def test_a_recording_with_no_sender_delivers_nothing(cli):
    profile = load_profile("awr1843-link")
    radar = simulate_link(profile, b"x", load_scene("two-kits").with_ppm(200), role="passive", frames=6)
    with RecordingWriter("run", profile, role="passive") as writer:
        for frame in radar:
            writer.write(frame)
    outcome = cli("receive", "run")
    assert (outcome.code, outcome.out) == (1, "") and "no sender was heard in 6 frames" in outcome.err


def test_simulate_then_process_gives_angle_and_no_range(cli, short):
    made = cli(
        "simulate", "--config", short(), "--role", "passive", "--text", "ping", "--frames", 50, "-o", "run"
    )
    assert made.code == 0, made.err
    lines = cli("process", "run", "--jsonl").jsonl
    (sender,) = lines[-1]["detections"]
    assert (sender["range_m"], sender["velocity_mps"], lines[-1]["link"]["range_observable"]) == (
        None,
        None,
        False,
    )
    assert sender["azimuth_deg"] == pytest.approx(19.5, abs=0.5)
    assert [one["text"] for line in lines for one in line["link"]["messages"]] == ["ping"]
    assert "range not observable" in cli("process", "run").out


@pytest.mark.parametrize(
    ("name", "firmware", "update", "steps"),
    [
        ("awr1843-link", "studio", "live", (64, 4, 8, 2)),
        ("awr1843-link", "sdk3", "restart", (64, 2, 2, 1)),
        ("awr1843-tdm", "studio", "live", (16, 4, 4, 1)),
        ("awr1843-ddm", "studio", "live", (16, 4, 4, 1)),
        ("awr1843-ddm", "sdk3", "restart", (16, 2, 2, 1)),
        ("iwr6843-tdm", "sdk3", "restart", (16, 2, 2, 1)),
        ("awr1642-bpm", "sdk3", "restart", (16, 2, 2, 1)),
        ("awr1642-bpm", "studio", "live", (16, 1, 1, 2)),
        ("awr2944-link", "tdm", "restart", (64, 8, 16, 1)),
        ("awr2944-ddm", "ddm", "restart", (16, 8, 4, 1)),
    ],
)
def test_plan_says_what_a_firmware_carries(cli, name, firmware, update, steps):
    plan = cli("plan", name, "--firmware", firmware, "--json").json
    assert tuple(plan[f"{one}_steps"] for one in ("delay", "doppler", "phase", "amplitude")) == steps
    assert plan["update"] == update
    assert 4 * 2 ** plan["bits_per_symbol"] == steps[0] * steps[1] * steps[2] * steps[3]
    assert plan["bits_per_second"] == pytest.approx(plan["bits_per_symbol"] / plan["symbol_period_s"])
    shown = cli("plan", name, "--firmware", firmware)
    assert "SYNC_IN" in shown.out and ("may differ by 20" in shown.err) == ("link" not in name)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("plan paper --firmware studio", "only in the simulator"),
        ("plan awr1843-link --firmware tdm", "does not stream samples on awr1843boost"),
        ("plan awr1843-link --firmware other", "unknown firmware"),
        ("plan awr1843-link --rate 1000", "167 bit/s at most"),
        ("plan awr1843-link --range 1e5", "dB short"),
        ("link --emulate", "either --text or --file"),
        ("link --emulate --text x --ppm nan", "finite number"),
        ("link --emulate --text x --scene crossing", "no listener"),
        ("link --emulate --file absent", "absent"),
        ("link --emulate --loop --text x", "takes no --text"),
        ("link --text x --host 127.0.0.1 --dca 127.0.0.2", "add --emulate"),
        (
            "link --text x --host 127.0.0.1 --dca 127.0.0.2 --port a --rx-port b --rx-dca 127.0.0.3",
            "share a UDP",
        ),
        ("receive run --save . --host 127.0.0.1 --dca 127.0.0.2", "needs a new file"),
        ("study clock --jitter-ns -1", "takes 0 to"),
    ],
)
def test_a_mistake_is_named(cli, arguments, said):
    outcome = cli(*arguments.split())
    assert outcome.code == 2 and said in outcome.err


def test_a_sender_with_other_firmware_than_the_profile_names_is_refused(cli, short, emulator, kit_flags):
    kit = emulator("awr1843boost", "sdk3")
    outcome = cli("send", "--text", "x", "--config", short(more='firmware = "studio"'), *kit_flags(kit))
    assert outcome.code == 2 and "runs studio, not sdk3" in outcome.err and kit.starts == 0


@pytest.mark.slow
def test_the_study_sets_both_schemes_on_one_channel(cli):
    from mmw_jcr.studies.clock import delivered

    rows = cli("study", "clock", "--ppm", 20, 80, "--trials", 1, "--workers", 1, "--json").json["rows"]
    assert [(row["scheme"], row["ppm"], row["delivered"]) for row in rows] == [
        ("pilot", 20, 1),
        ("paper", 20, 0),
        ("pilot", 80, 0),
        ("paper", 80, 0),
    ]
    assert Path("results/clock.png").is_file()
    assert delivered("paper", 0, 0, 2, snr_db=0.0) == 2  # on one clock it works
