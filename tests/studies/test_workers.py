import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from mmw_jcr.studies.workers import Workers

STUDY = ("study", "ser", "--bandwidth", 80, "--snr", -40, -38, "--trials", 30, "--json")


def test_an_interrupted_run_resumes(tmp_path):
    calls, jobs = [], [{"n": n} for n in range(5)]

    def square(n):
        calls.append(n)
        if calls == [0, 1, 2]:
            raise KeyboardInterrupt
        return n * n

    journal = tmp_path / "journal"
    with pytest.raises(KeyboardInterrupt):
        Workers(1, journal=journal).map(square, jobs)
    with journal.open("a") as file:
        file.write('\n["cut sho')
    assert Workers(1, journal=journal).map(square, jobs) == [0, 1, 4, 9, 16]
    assert calls == [0, 1, 2, 2, 3, 4]


@pytest.fixture
def scheduler(tmp_path):
    """A real Dask scheduler and two workers, each a process, on loopback."""
    distributed = pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    common = [
        "--scheduler-file",
        str(file),
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
    with ExitStack() as stack:
        for command in (["scheduler", "--port", "0"], worker, worker):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *command, *common],
                stderr=subprocess.DEVNULL,
                cwd=tmp_path.parent,
            )
            stack.callback(process.wait, 30)
            stack.callback(process.kill)
        deadline = time.monotonic() + 90
        while not file.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        assert file.exists()
        client = stack.enter_context(distributed.Client(scheduler_file=str(file), set_as_default=False))
        client.wait_for_workers(2, timeout=90)
        yield client


def test_results_do_not_depend_on_where_they_run(cli, scheduler):
    address = scheduler.scheduler.address
    alone = cli(*STUDY, "--workers", 1).json
    assert 0 < alone["rows"][0]["ser"] < 1
    assert cli(*STUDY, "--workers", 2).json == alone
    assert cli(*STUDY, "--scheduler", address).json == alone
    assert all(scheduler.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert cli(*STUDY, "--workers", 1, "--seed", 1).json != alone

    for name in ("a", "b"):
        cli("simulate", "--config", "awr1642-bpm", "--frames", 2, "-o", name)
    here = cli("process", "a", "b", "--jsonl", "--workers", 1).jsonl
    assert cli("process", "a", "b", "--jsonl", "--scheduler", address).jsonl == here


def test_a_bad_scheduler_address_is_a_users_mistake(cli):
    pytest.importorskip("distributed")
    outcome = cli(*STUDY, "--scheduler", "nonsense://127.0.0.1:1")
    assert (outcome.code, "no Dask scheduler" in outcome.err) == (2, True)
