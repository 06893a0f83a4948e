import csv
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import planner
from generators.rules.options import RULES
from generators.stress_cases import Sweep, stress_case


def figures(result):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in result.rows]


def test_a_sweep_is_the_same_in_one_process_on_two_and_on_dask(tmp_path, scheduler):
    ways = [{"jobs": 1}, {"jobs": 2}, {"scheduler": scheduler}]
    alone, local, remote = (planner.stress(tmp_path, cases=9, seed=5, rule_share=0, **way) for way in ways)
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
    done = ambuplan(*shlex.split("stress --cases 4 --jobs 1 --planner hungarian --rule-share 0 -o 'a sweep' --json"))
    (failure,) = done.json["failures"]
    assert (done.status, done.json["runs"], failure["case"]) == (1, 4, 2) and words in failure["error"]
    assert failure["command"] in Path("a sweep/failures.txt").read_text()
    assert ambuplan(*shlex.split(failure["command"])[1:], "--json").json["plan"] == list(seen[0].plan)


def no_plan(result):
    raise planner.NoSolution("nothing was found")


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("auto", no_plan, "nothing was found"),
        ("auto", lambda result: replace(result, planner="enhsp"), "went to the engine enhsp"),
        ("auto", lambda result: replace(result, metric=None), "the metric is given as None"),
        ("exact", lambda result: replace(result, bound=1e6), "below the bound"),
        ("hungarian", lambda result: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_failing_case_with_rules_is_saved_with_its_domain(ambuplan, monkeypatch, name, spoil, words):
    monkeypatch.setattr("planner.stress_testing.api.plan", lambda *files, **rest: spoil(planner.plan(*files, **rest)))
    done = ambuplan("stress", "--cases", 1, "--jobs", 1, "--planner", name, "--rule", "beds=3", "--json")
    (failure,) = done.json["failures"]
    assert done.status == 1 and words in failure["error"]
    command = shlex.split(failure["command"])[1:]
    assert ambuplan(*command).status == 0 and "patient" not in Path(command[1]).read_text()
    assert ambuplan("validate", *command[1:3], "stress/case-0-witness.txt").status == 0


def test_a_planner_that_cannot_take_a_rule_is_skipped(tmp_path):
    result = planner.stress(tmp_path, cases=2, planners=["auto", "pso"], rules=["destinations=1"], seed=1, jobs=1)
    counts = {name: (row["valid"], row["skipped"]) for name, row in result.planners.items()}
    assert (result.failed, counts) == (0, {"auto": (2, 0), "pso": (1, 1)})
    assert all(bool(row["skipped"]) == (row["hospitals"] > 1) for row in result.rows if row["planner"] == "pso")
    assert {row["rules"] for row in result.rows} == {"scrambled destinations=1"}


def test_a_share_of_the_cases_has_every_rule_between_them_and_the_others_stay_as_they_are():
    cases = [stress_case(Sweep(rule_share=0.3), number) for number in range(150)]
    assert 30 < sum(case.task is not None for case in cases) < 60
    assert {rule for case in cases for rule in case.rules} == set(RULES)
    for number, case in enumerate(cases):
        plain = stress_case(Sweep(), number)
        assert case.task or (case.city.network.roads, case.options) == (plain.city.network.roads, plain.options)


@pytest.mark.parametrize(("option", "value", "words"), [("--rule", "seets", "'seats'"), ("--rule-share", 2, "0 to 1")])
def test_bad_rules_are_refused(ambuplan, option, value, words):
    done = ambuplan("stress", option, value)
    assert done.status == 2 and words in done.err


def test_a_sweep_out_of_time_says_so(ambuplan):
    done = ambuplan("stress", "--time-limit", 0, "--json")
    assert done.json["cut_short"] and done.json["cases"] == 0 and "cut short" in done.err
