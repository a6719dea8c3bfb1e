"""Workers that fail, die or hang, and commands that are stopped while workers run."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial

import pytest

from mmw_jcr import DataError, JcrError, RecordingWriter, SimulatedRadar, load_profile, open_results, process
from mmw_jcr.pipeline.workers import Pool, calls, core_count, local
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


def test_each_error_gives_one_message():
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


def test_one_lost_worker_fails_the_whole_pool():
    with Pool(2) as pool:
        pool.submit(time.sleep, 1000)
        pool.check()
        with pytest.raises(JcrError, match="a worker died"):
            pool.submit(os._exit, 9).value()
        with pytest.raises(JcrError, match="a worker died"):
            pool.check()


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
    with pytest.raises(JcrError, match="their source was closed"):
        list(results)

    with open_source(recording) as radar:
        for _ in process(radar, workers=2):
            break
        assert workers_of(os.getpid()) == others


@pytest.mark.parametrize(("quota", "cores"), [("max 100000", 8), ("250000 100000", 3), ("50000 100000", 1)])
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, quota, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(local, "_CPU_QUOTA", tmp_path / "cpu.max")
    assert core_count() == 8
    (tmp_path / "cpu.max").write_text(f"{quota}\n")
    assert core_count() == cores


def test_a_script_needs_no_main_guard(recording, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, sys, mmw_jcr\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print('started')\n"
        "with mmw_jcr.open_source(sys.argv[1]) as radar:\n"
        "    unfinished = mmw_jcr.process(radar, workers=2)\n"
        "    print(next(unfinished).frame)\n"
    )
    done = subprocess.run([sys.executable, script, recording], capture_output=True, text=True, timeout=150)
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\n0\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("sources", "how", "code"),
    [(1, "ctrl-c", 130), (1, "worker dies", 2), (1, "killed", -9), (2, "pipe closes", 1), (2, "ctrl-c", 130)],
)
def test_nothing_is_left_behind(recording, tmp_path, monkeypatch, sources, how, code):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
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
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background job ignores it
    with subprocess.Popen(command, **pipes, text=True, start_new_session=True, preexec_fn=heed_ctrl_c) as run:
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
    assert run.returncode == code and not any(tmp_path.iterdir())
    assert error.strip() == (
        "error: a worker died, perhaps out of memory; try fewer --workers" if code == 2 else ""
    )
    if how != "killed":  # then it is for the system to collect them
        assert not any(worker.is_running() for worker in workers)
