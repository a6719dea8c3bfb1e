"""The public API, the examples that use it, and what the package may import."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mmw_jcr
from tools.list_interface import interface
from tools.list_outputs import CASES, output_of

ROOT = Path(__file__).parents[1]
PROMISED = (ROOT / "tests" / "samples" / "interface.txt").read_text().splitlines()
POSIX_ONLY = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}


def python(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text()
    for name in mmw_jcr.__all__:
        assert getattr(mmw_jcr, name).__name__ == name
        assert re.search(rf"`{name}\b", page), name
    with pytest.raises(AttributeError):
        mmw_jcr.Sensor  # noqa: B018


def promised_output(case):
    return {line for line in PROMISED if line.startswith(f"mmw-jcr {case}: ")}


def test_no_promised_argument_attribute_or_flag_has_gone_or_changed():
    assert {"mmw-jcr process [--jsonl]", "mmw_jcr.Result.link.bounces"} <= set(PROMISED)
    assert not set(PROMISED).difference(interface(), *map(promised_output, CASES))


@pytest.mark.parametrize("case", CASES)
def test_no_promised_json_key_or_csv_column_has_gone(case):
    assert promised_output(case), "add this case's lines with `python -m tools.list_interface`"
    assert not promised_output(case) - set(output_of(case))


def test_every_command_that_prints_json_has_a_case():
    flags = (re.fullmatch(r"mmw-jcr (.*) \[--json(l?)\]", line) for line in interface())
    assert not {f"{flag[1]} --json{flag[2]}" for flag in flags if flag} - set(CASES)


def test_the_command_collects_garbage_once_it_has_started():
    watch = (
        "import atexit, gc; atexit.register(lambda: print(gc.isenabled())); from mmw_jcr.__main__ import run"
    )
    assert python("-c", f"{watch}; run()", "inspect", "paper").endswith("True\n")


def test_capture_and_process_examples(tmp_path):
    assert "frame 9: targets at 10." in python(ROOT / "examples" / "capture.py", tmp_path / "run")
    last = python(ROOT / "examples" / "process_recording.py", tmp_path / "run").splitlines()[-3:]
    assert [line[:15] for line in last] == [f"0.45 s: track {n}" for n in (1, 2, 3)]


@pytest.mark.slow
def test_message_example():
    assert python(ROOT / "examples" / "send_message.py", "hello") == "'hello' from 8.9 m away\n"


def test_no_wire_example():
    assert python(ROOT / "examples" / "no_wire.py", "hello").startswith("b'hello' arrived")


def test_no_module_imports_anything_posix_only_on_loading():
    for path in (ROOT / "mmw_jcr").rglob("*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = {getattr(node, "module", None), *(alias.name for alias in node.names)}
                assert not names & POSIX_ONLY, path


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
