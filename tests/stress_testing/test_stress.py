import csv
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import planner


def figures(result):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in result.rows]


def test_a_sweep_is_the_same_in_one_process_on_two_and_on_dask(tmp_path, scheduler):
    ways = [{"jobs": 1}, {"jobs": 2}, {"scheduler": scheduler}]
    alone, local, remote = (planner.stress(tmp_path, cases=9, seed=5, **way) for way in ways)
    assert figures(alone) == figures(local) == figures(remote)
    assert (remote.runs, remote.failed, len({row["shape"] for row in remote.rows})) == (36, 0, 9)
    assert len(list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))) == 36
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("quality.png", "time.png"))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda result: 1 / 0, "ZeroDivisionError"),
        (lambda result: replace(result, plan=result.plan[:-1]), "saved plan is invalid"),
        (lambda result: replace(result, distance=result.distance + 1), "metric"),
    ],
)
def test_a_failing_case_is_saved_with_its_command_and_the_sweep_goes_on(ambuplan, monkeypatch, spoil, words):
    seen = []

    def faulty(problem, *rest, **options):
        result = planner.plan(problem, *rest, **options)
        if problem.stem != "case-2":
            return result
        seen.append(result)
        return spoil(result)

    monkeypatch.setattr("planner.stress_testing.api.plan", faulty)
    done = ambuplan("stress", "--cases", 4, "--jobs", 1, "--planner", "hungarian", "-o", "a sweep", "--json")
    (failure,) = done.json["failures"]
    assert (done.status, done.json["runs"], failure["case"]) == (1, 4, 2) and words in failure["error"]
    assert failure["command"] in Path("a sweep/failures.txt").read_text()
    assert ambuplan(*shlex.split(failure["command"])[1:], "--json").json["plan"] == list(seen[0].plan)


def test_a_sweep_out_of_time_says_so(ambuplan):
    done = ambuplan("stress", "--time-limit", 0, "--json")
    assert done.json["cut_short"] and done.json["cases"] == 0 and "cut short" in done.err
