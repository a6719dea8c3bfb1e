"""Workers that fail, die or hang, and commands that are stopped while workers run."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from mmw_jcr import DataError, JcrError, RecordingWriter, SimulatedRadar, load_profile, open_results
from mmw_jcr.pipeline.workers import Pool, calls
from mmw_jcr.pipeline.workers.spool import Spool
from mmw_jcr.recording import open_source

psutil = pytest.importorskip("psutil")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Its lines fill a pipe many times over, so a command cannot finish unless they are read."""
    profile = replace(load_profile("awr1843-tdm"), loops=8, samples=64)
    frame, folder = SimulatedRadar(profile).frame(0), tmp_path_factory.mktemp("long") / "run"
    with RecordingWriter(folder, profile) as writer:
        for index in range(600):
            writer.write(replace(frame, index=index, time_s=index * profile.frame_period_s))
    return folder


def workers_of(pid):
    return [child for child in psutil.Process(pid).children() if "serve()" in child.cmdline()[-1]]


def test_errors_and_a_death_each_give_one_message():
    with Pool(1) as pool:
        assert pool.submit(print, "a stray line").value() is None
        with pytest.raises(DataError, match="nowhere does not exist"):
            pool.submit(open_source, "nowhere").value()
        with pytest.raises(JcrError, match="a worker failed with ZeroDivisionError"):
            pool.submit(divmod, 1, 0).value()
        items = pool.stream(map, int, ["1", "2", "three"])
        assert (next(items), next(items)) == (1, 2)
        with pytest.raises(JcrError, match="three"):
            next(items)
        for call in (pool.submit(os._exit, 9), pool.submit(len, bytes(2**22))):
            with pytest.raises(JcrError, match="a worker died"):
                call.value()


def test_a_worker_that_hangs_is_ended(monkeypatch):
    monkeypatch.setattr(calls, "STALL_TIMEOUT_S", 0.05)
    with Pool(1) as pool, pytest.raises(JcrError, match=r"no answer for 0\.05 s"):
        pool.submit(time.sleep, 1000).value()


def test_a_spool_keeps_the_order_and_reuses_its_file():
    spool, taken = Spool(), []
    for batch in range(50):
        for number in range(3):
            spool.append(calls.pickle.dumps(f"{batch:2} {number}"))
        taken += [spool.take() for _ in range(3)]
    spool.end()
    assert taken == sorted(set(taken)) and not spool.wait(0.01)
    assert spool._file.seek(0, os.SEEK_END) < 100
    spool.close()


def test_leaving_a_source_early_stops_its_workers(recording):
    others = workers_of(os.getpid())
    with open_results(recording) as source:
        results = source.results(workers=2)
        next(results)
        assert len(workers_of(os.getpid())) == len(others) + 2
    assert workers_of(os.getpid()) == others


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("sources", "how", "code"),
    [(1, "ctrl-c", 130), (1, "worker dies", 2), (1, "killed", -9), (2, "pipe closes", 1)],
)
def test_no_process_is_left_behind(recording, sources, how, code):
    command = [
        sys.executable,
        "-m",
        "mmw_jcr",
        "process",
        *[recording] * sources,
        "--jsonl",
        "--workers",
        "2",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, text=True, start_new_session=True) as run:
        try:
            assert '"frame": 0' in run.stdout.readline()
            workers = workers_of(run.pid)
            assert len(workers) == 2
            if how == "ctrl-c":
                os.killpg(run.pid, signal.SIGINT)
            elif how == "pipe closes":
                run.stdout.close()
            else:
                for victim in [run] if how == "killed" else workers:
                    victim.kill()
            error = run.communicate(timeout=60)[1]  # the workers hold standard error open too
        finally:
            run.kill()
    assert run.returncode == code
    assert error.strip() == (
        "error: a worker died, perhaps out of memory; try fewer --workers" if code == 2 else ""
    )
    if how != "killed":  # then it is for the system to collect them
        assert not any(worker.is_running() for worker in workers)
