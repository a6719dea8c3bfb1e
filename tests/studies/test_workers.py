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


def test_results_do_not_depend_on_the_number_of_workers(cli):
    alone = cli(*STUDY, "--workers", 1).json
    assert 0 < alone["rows"][0]["ser"] < 1
    assert cli(*STUDY, "--workers", 2).json == alone
    assert cli(*STUDY, "--workers", 1, "--seed", 1).json != alone
