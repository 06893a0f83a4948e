import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import DOMAIN, LINE, LINE_PLAN, TOWN, edited, shared

NO_AMBULANCE = [("a0 - ambulance", ""), ("(at a0 l0) (available a0)", "")]


def test_a_run_folder_validates_and_repeats(ambuplan):
    done = ambuplan("plan", TOWN, "--spawn", 0.5, "--spawn-limit", 5, "--seed", 3, "-o", "run", "--json")
    stored = json.loads(Path("run/result.json").read_text())
    assert (done.status, done.json["delivered"], done.json["valid"], stored["format"]) == (0, 11, True, 1)
    assert {"planner", "steps", "distance", "wait", "wait_by_priority"} < done.json.keys()
    assert {key: stored[key] for key in done.json} == done.json
    checked = ambuplan("validate", "run/domain.pddl", "run/problem.pddl", "run/plan.txt", "--json")
    assert checked.json["metric"] == pytest.approx(done.json["distance"])
    assert (
        ambuplan("plan", TOWN, "--arrivals", "run/arrivals.csv", "--seed", 3, "--json").json["plan"] == stored["plan"]
    )
    assert (
        ambuplan("plan", "run/problem.pddl", "--arrivals", "run/arrivals.csv", "--seed", 3, "--json").json["plan"]
        == stored["plan"]
    )


def test_the_summary_shows_steps_routes_and_totals(ambuplan, file):
    out = ambuplan("plan", file(LINE)).out
    assert all(words in out for words in ("1: (pick p0 a0 l1)", "a0: p0 -> h0", "Distance   5.00"))


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ([("(road l0 l1)", "")], 1, "no ambulance can reach p0 (at l1)"),
        ([("(road l1 l2)", "")], 1, "to a hospital: h0 (at l2)"),
        (NO_AMBULANCE, 1, "there is no ambulance"),
        ([("h0 - hospital", ""), ("(at h0 l2)", "")], 1, "there is no hospital"),
        ([("(distance l1 l2) 3", "(distance l1 l2) -3")], 2, "problem.pddl:5:20: (distance l1 l2) is negative"),
        ([("(= (distance l1 l2) 3)", "")], 2, "from l1 to l2 has no distance"),
        ([("(at p0 l1)", "(at p0 l9)")], 2, "unknown object 'l9'"),
        ([("(priority p0) 3", "(priority p0) 5")], 2, "use 1, 2 or 3"),
        ([(LINE, "")], 2, "the file is empty"),
        ([(LINE, LINE[:200])], 2, "cut off"),
    ],
)
def test_a_bad_problem_gets_a_reason_and_no_output(ambuplan, file, changes, status, words):
    done = ambuplan("plan", file(edited(LINE, *changes)), "-o", "run")
    assert (done.status, done.out, Path("run").exists()) == (status, "", False)
    assert words in done.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["plan", TOWN, DOMAIN], "give the domain first"),
        (["validate", TOWN, DOMAIN], "give the domain first"),
        (["validate", DOMAIN, TOWN, TOWN], "where the plan should be"),
        (["plan", TOWN.with_name("tow.pddl")], "did you mean 'town.pddl'"),
        (["plan", TOWN, "--planner", "hungarain"], "did you mean 'hungarian'"),
        (["plan", TOWN, "--spawn", 2], "spawn chance"),
        (["plan", TOWN, "--spawn", 1, "--arrivals", "x"], "not both"),
        (["plan", TOWN, "--time-limit", -1], "time limit"),
        (["plan", TOWN, "--seed", "x"], "--seed"),
        (["plan", TOWN, "-o", TOWN], "where a folder is needed"),
        (["convert", TOWN, "-o", TOWN], "also the input"),
        (["generate", "city", "--nodes", 4, "--roads", 7], "room for 6"),
    ],
)
def test_bad_usage_is_status_2_and_still_one_json_object(ambuplan, arguments, words):
    done = ambuplan(*arguments, "--json")
    assert done.status == 2 and words in done.err and words in done.json["error"]


def test_no_patients_is_an_empty_plan(ambuplan):
    ambuplan("generate", "city", "--patients", 0, "--ambulances", 0, "--hospitals", 0, "-o", "city.pddl")
    done = ambuplan("plan", "city.pddl", "-o", "run", "--json")
    assert (done.status, done.json["steps"], Path("run/plan.txt").read_text()) == (0, 0, "")


def test_an_invalid_plan_is_status_1(ambuplan, file):
    file(edited(LINE_PLAN, ("l0 l1", "l0 l2")), "plan.txt")
    done = ambuplan("validate", DOMAIN, file(LINE), "plan.txt")
    assert done.status == 1 and done.out.startswith("plan.txt:1: the plan is invalid: step 0")


def test_the_reports_files_load_and_convert(ambuplan):
    domain, problem = shared("ambulance-world/domain.pddl"), shared("ambulance-world/test3.pddl")
    done = ambuplan("plan", domain, problem, "--json")
    assert done.err.count("not legal PDDL") == 1
    assert ambuplan("convert", problem, "-o", "standard.pddl").status == 0
    assert ambuplan("plan", DOMAIN, "standard.pddl", "--json").json["plan"] == done.json["plan"]


def test_a_settings_file_does_not_replace_its_output_unasked(ambuplan, file):
    settings = file('{"nodes": 5, "roads": 6, "output": "made.pddl"}', "settings.json")
    assert ambuplan("generate", "city", settings, "--roads", 7).status == 0
    assert ambuplan("generate", "city", settings).status == 2
    assert Path("made.pddl").read_text().count("(road ") == 14


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    command = [sys.executable, "-m", "planner", "plan", TOWN, "--planner", "pso", "--json"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2))
    assert "Compiling" in first.stderr and second.stderr == ""
    assert json.loads(first.stdout) == json.loads(second.stdout)
