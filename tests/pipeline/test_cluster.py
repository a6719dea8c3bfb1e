"""Commands on a real Dask cluster, whose scheduler and two worker processes listen on loopback."""

import logging
import os
import platform
import time

import pytest

from mmw_jcr import JcrError
from mmw_jcr.pipeline.workers import Pool, calls
from tests.studies.test_workers import STUDY

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path_factory.mktemp("dask"),
            silence_logs=logging.CRITICAL,
        ) as started,
        distributed.Client(started, set_as_default=False) as client,
    ):
        yield client


def on_cluster(cli, cluster, *arguments):
    """The command's outcome there. Both workers must have had a share."""

    def counts():
        return cluster.run(lambda dask_worker: dask_worker.state.executed_count)

    before = counts()
    outcome = cli(*arguments, "--scheduler", cluster.scheduler.address)
    assert all(count > before[worker] for worker, count in counts().items())
    return outcome


def test_a_study(cli, cluster):
    assert on_cluster(cli, cluster, *STUDY).json == cli(*STUDY, "--workers", 1).json


def test_one_file_and_several(cli, cluster):
    for seed, name in enumerate("ab"):
        cli("simulate", "--config", "awr1642-bpm", "--frames", 10, "--seed", seed, "-o", name)
    alone = cli("process", "a", "--jsonl", "--workers", 1)
    named = [{"source": "a", **line} for line in alone.jsonl]
    assert on_cluster(cli, cluster, "process", "a", "--jsonl").jsonl == named
    alone = cli("process", "a", "missing", "b", "--jsonl", "--workers", 1)
    assert on_cluster(cli, cluster, "process", "a", "missing", "b", "--jsonl") == alone
    assert (alone.code, len(alone.out.splitlines())) == (2, 20)


def test_a_real_capture_with_a_stack(cli, cluster, shared):
    folder = shared / "field-data" / "short-frames" / "breathing"
    command = ["process", folder / "demo.bin", "--config", folder / "radar.cfg", "--jsonl", "--frames", 60]
    command += ["--stack", 16, "--remove-clutter"]
    alone = [{"source": str(command[1]), **line} for line in cli(*command, "--workers", 1).jsonl]
    assert on_cluster(cli, cluster, *command).jsonl == alone and alone[-1]["detections"]


def open_streams():
    return len(calls._streams)


def test_an_unfinished_source_is_dropped(cluster):
    with Pool(1, cluster.scheduler.address) as pool:
        assert next(pool.stream(map, time.sleep, [0, 2, 2, 2, 2])) is None
        assert any(cluster.run(open_streams).values())
    assert not any(cluster.run(open_streams).values())


def pages_faulted_by_ten_buffers():
    import resource

    bytearray(2**20)
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
    for _ in range(10):
        bytearray(2**20)
    return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="concerns glibc's allocator")
def test_a_worker_keeps_its_working_memory(cluster):
    with Pool(1, cluster.scheduler.address) as pool:
        assert pool.submit(pages_faulted_by_ten_buffers).value() < 256  # each buffer has that many


def test_a_bad_address_is_a_users_mistake(cli):
    outcome = cli(*STUDY, "--scheduler", "nonsense://127.0.0.1:1")
    assert (outcome.code, "no Dask scheduler" in outcome.err) == (2, True)


def test_a_worker_that_dies_gives_one_message(cluster):
    with (
        Pool(1, cluster.scheduler.address) as pool,
        pytest.raises(JcrError, match=r"Dask worker at .* was lost"),
    ):
        pool.submit(os._exit, 9).value()
    cluster.wait_for_workers(2, timeout=120)  # its nanny starts another
