"""`doctor --report`, and the replay of each archive in `reports/`. An owner's archive needs only copying there."""

import json
import threading
import zipfile
from collections import deque
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import serial

from mmw_jcr.config.formats.profile_toml import to_toml
from mmw_jcr.device import Connection, LiveRadar
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.dca1000.card import bind
from mmw_jcr.device.uart.replies import Reply
from mmw_jcr.emulator import Faults
from mmw_jcr.emulator.uart import SocketLine
from mmw_jcr.recording.reader import Recording
from mmw_jcr.recording.replay import Replay
from mmw_jcr.sim import SimulatedRadar

ARCHIVES = sorted(Path(__file__).with_name("reports").glob("*.zip"))


class Report:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            self.files = {name: archive.read(name) for name in archive.namelist()}
        self.summary = json.loads(self.files["report.json"])
        self.verdicts = {check["check"]: check["verdict"] for check in self.summary["checks"]}

    def exchanges(self, part):
        """Each message to the "board" or the "card", with all that came back before the next."""
        pairs = []
        for row in map(json.loads, self.files["dialogue.jsonl"].splitlines()):
            data = bytes.fromhex(row["hex"]) if "hex" in row else row["text"].encode("latin-1")
            if row["direction"] == f"to {part}":
                pairs.append([data, b""])
            elif row["direction"] == f"from {part}" and pairs:
                pairs[-1][1] += data
        return pairs

    def recording(self, folder):
        for name, content in self.files.items():
            if name.startswith("recording/"):
                (folder / Path(name).name).write_bytes(content)
        with Replay(Recording(folder), None) as replay:
            return replay.profile, [bytes(frame.data) for frame in replay]


@contextmanager
def played_board(exchanges):
    """A serial port on which each line gets the bytes that the report's board sent, in their order."""
    answers, line, done = {}, SocketLine("127.0.0.1", 0), threading.Event()
    for said, answer in exchanges:
        answers.setdefault(said, deque()).append(answer)

    def serve():
        typed = b""
        while not done.is_set():
            *rows, typed = (typed + line.read(0.02)).split(b"\n")
            for queue in (answers[row + b"\n"] for row in rows):
                line.write(queue.popleft() if len(queue) > 1 else queue[0])

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield line.name
    finally:
        done.set()
        thread.join()
        line.close()


@pytest.mark.parametrize("path", ARCHIVES, ids=lambda path: path.stem)
class TestReplay:
    @pytest.fixture
    def report(self, path):
        report = Report(path)
        if not report.summary["capture"]:
            pytest.skip("this kit never got as far as a capture")
        return report

    @pytest.fixture
    def twin(self, report, emulator):
        capture = report.summary["capture"]
        return lambda **settings: emulator(capture["board"], capture["firmware"], pty=False, **settings)

    def test_the_driver_understands_the_boards_own_bytes(self, report):
        capture = report.summary["capture"]
        with played_board(report.exchanges("board")) as port:
            board = BoardControl.connect(Connection(port=port, dca="127.0.0.2", host="127.0.0.1"))
            with closing(board.console):
                board.configure(report.files["recording/radar.cfg"].decode().splitlines()[1:])
                board.start()
        assert (board.identity.firmware, board.identity.details) == (capture["firmware"], capture["version"])

    def test_the_emulated_board_gives_the_same_verdicts(self, report, twin):
        kit = twin(faults=Faults(no_lvds=True))
        with serial.serial_for_url(kit.connection.port, timeout=30) as port:
            for said, answer in report.exchanges("board"):
                if theirs := Reply.parse(line := said.decode().strip(), answer.partition(b":/>")[0]):
                    port.write(said)
                    ours = Reply.parse(line, port.read_until(b":/>"))
                    assert (line, ours.code, ours.unknown) == (line, theirs.code, theirs.unknown)
        assert kit.starts == 1

    def test_the_emulated_card_gives_the_same_replies(self, report, twin):
        to = twin().connection
        with bind((to.host, to.config_port)) as udp:
            udp.settimeout(30)
            for request, replies in report.exchanges("card"):
                udp.sendto(request, to.card_address)
                reply = udp.recv(64)
                assert reply in replies or request[2] == 0x0E or not replies  # FPGA versions differ

    def test_its_frames_pass_through_the_driver_again(self, report, twin, tmp_path):
        profile, frames = report.recording(tmp_path)
        kit = twin(sampler=lambda sending, index: frames[index % len(frames)])
        with LiveRadar(profile, kit.connection, frames=len(frames), ring_bytes=2**23) as radar:
            assert [frame.data for frame in radar] == frames
        assert len(frames) == report.summary["capture"]["counters"]["recorded_frames"] > 0


def test_a_report_holds_the_dialogue_and_three_frames_but_no_folder(
    cli, emulator, kit_flags, small, tmp_path
):
    kit, config = emulator(), tmp_path / "Ada Example" / "secret project" / "mine.toml"
    config.parent.mkdir(parents=True)
    config.write_bytes(to_toml([small()]).encode())
    mended = config.with_name("mended.cfg")
    out = cli(
        "doctor", *kit_flags(kit), "--config", config, "--mend", mended, "--report", "kit.zip", "--json"
    ).json
    report = Report(tmp_path / "kit.zip")
    assert out["report"] == "kit.zip" and report.verdicts["capture"] == "ok" and not kit.sending
    assert [b"flushCfg\n", b"flushCfg\nDone\n\rmmwDemo:/>"] in report.exchanges("board")
    assert [bytes.fromhex("5aa50e000000aaee"), bytes.fromhex("5aa50e000204aaee")] in report.exchanges("card")
    assert report.recording(tmp_path)[1] == [frame.data for frame in SimulatedRadar(small(), frames=3)]
    assert report.summary["versions"].keys() >= {"mmw-jcr", "python", "system", "pyserial"}
    everything = b"".join(report.files.values())
    assert b"are in mended.cfg" in everything
    assert not any(word.encode() in everything for word in ("Ada", "secret", tmp_path.name))


@pytest.mark.parametrize(
    ("faults", "flags", "failed"),
    [
        (Faults(silent_board=True), ["--timeout", 0.2], "board"),
        (Faults(no_lvds=True), [], "capture"),
        (Faults(), ["--port", "/home/Ada/no-such-port"], "board"),
        (Faults(), ["--config", "/home/Ada/missing.cfg"], None),
    ],
)
def test_a_report_is_written_when_the_kit_fails(cli, emulator, kit_flags, tmp_path, faults, flags, failed):
    assert cli("doctor", *kit_flags(emulator(faults=faults)), *flags, "--report", "kit.zip").code == 2
    report = Report(tmp_path / "kit.zip")
    assert report.verdicts[failed] == "failed" if failed else "missing.cfg" in report.summary["error"]
    assert b"Ada" not in b"".join(report.files.values())


def test_a_report_never_replaces_a_file(cli, emulator, kit_flags, tmp_path):
    kit = emulator()
    (tmp_path / "kit.zip").write_text("mine")
    outcome = cli("doctor", *kit_flags(kit), "--report", "kit.zip")
    assert outcome.code == 2 and "name a new file" in outcome.err
    assert (tmp_path / "kit.zip").read_text() == "mine" and not kit.lines
