import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from mmw_jcr.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


def pytest_addoption(pluginmanager):
    """Where Qt cannot load, pytest-qt would stop the whole run. Only the window's tests need it."""
    try:
        import PyQt5.QtWidgets  # noqa: F401
    except ImportError:
        pluginmanager.set_blocked("pytest-qt")


@pytest.fixture(scope="session")
def shared():
    """The folder of field data and published tables, which the repository does not hold."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("MMW_JCR_SHARED", default))
    if not (folder / "field-data").is_dir():
        pytest.skip(f"no field data in {folder}; set MMW_JCR_SHARED")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def jsonl(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `mmw-jcr` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
