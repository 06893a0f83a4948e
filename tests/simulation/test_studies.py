"""Whole studies: their results, their files, and how they survive trouble."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import planner
from generators import generate_town
from planner.location.options import MODELS
from tests.helpers import edited, shared
from tests.maps import SMALL_TOWN
from tests.simulation.runs import rows_of

SCENARIO = SMALL_TOWN / "scenario.toml"
SHORT = {"days": 5, "replications": 3}


@pytest.fixture
def town(tmp_path):
    """A copy, with changes to one of its files."""
    shutil.copytree(SMALL_TOWN, tmp_path / "town")

    def change(name, *changes):
        (tmp_path / "town" / name).write_text(edited((tmp_path / "town" / name).read_text(), *changes))
        return tmp_path / "town" / "scenario.toml"

    return change


def test_the_example_town_is_what_its_generator_makes():
    town = generate_town(log_days=0)
    assert {name: (SMALL_TOWN / name).read_text() for name in town} == town


@pytest.mark.usefixtures("brief_tuning")
def test_the_files_and_the_json_agree(ambuplan):
    done = ambuplan("simulate", SCENARIO, "--days", 10, "--replications", 3, "-o", "out", "--json").json
    calls, table = rows_of(Path("out/calls.csv")), rows_of(Path("out/policies.csv"))
    assert list(done["policies"]) == ["static", "dmexclp", "auto"]
    assert json.loads(Path("out/result.json").read_text())["policies"] == done["policies"]
    for name, whole in done["policies"].items():
        for level, own in {"all": whole, **whole["by_priority"]}.items():
            rows = [row for row in calls if row["policy"] == name and level in ("all", row["priority"])]
            response, late, km = (np.array([float(row[key]) for row in rows]) for key in ("response_min", "late", "km"))
            keys = "calls", "late_fraction", "mean_response_min", "p90_response_min", "distance_km"
            expected = len(rows), late.mean(), response.mean(), np.percentile(response, 90), km.sum()
            listed = next(row for row in table if (row["policy"], row["priority"]) == (name, level))
            assert (
                [own[key] for key in keys] == [float(listed[key]) for key in keys] == pytest.approx(expected, rel=1e-3)
            )
            assert level == "all" or ((response > done["inputs"]["targets_min"][level]) == late).all()
    same = ("replication", "time_min", "priority", "point", "hospital")
    seen = [[[row[key] for key in same] for row in calls if row["policy"] == name] for name in done["policies"]]
    assert seen[0] == seen[1] == seen[2]
    curve = [row["late_fraction"] for row in done["fleet_sizes"] if row["policy"] == "static"]
    assert curve == sorted(curve, reverse=True) and curve[1] == done["policies"]["static"]["late_fraction"]
    assert "report.html" in ambuplan("view", "out").err


def test_better_policies_are_better_with_intervals():
    result = planner.simulate(SCENARIO, policies=["static", "static:best", "dmexclp", "auto", "roadside", "auto:1"])
    change = {(row["policy"], row["against"]): row["late_change_ci"][1] for row in result.differences}
    pairs = ("static:best", "static"), ("dmexclp", "static"), ("auto", "dmexclp"), ("roadside", "auto")
    assert all(change[pair] < 0 for pair in pairs)
    moves = {name: own["idle_relocations"] for name, own in result.policies.items()}
    assert moves["dmexclp"] == 0 and moves["auto:1"] < moves["auto"] / 5


def test_auto_cuts_late_calls_in_auckland_by_a_fifth():
    result = planner.simulate(shared("auckland/scenario.toml"), replications=6, seed=1)
    change = {row["against"]: row["late_change_ci"][1] for row in result.differences if row["policy"] == "auto"}
    assert change["static"] < -0.2 and change["dmexclp"] < 0
    assert [result.inputs[key] for key in ("stations", "hospitals", "ambulances")] == [14, 4, 16]


def test_posts_come_from_any_model_of_locate(tmp_path):
    files = {"roads": "roads.osm", "sites": "stations.csv", "demand": "demand.csv"}
    posts = planner.locate("p-median", p=6, **{key: SMALL_TOWN / name for key, name in files.items()})
    posts.save(tmp_path)
    names = [*(f"static:{model}" for model in MODELS), f"static:{tmp_path}"]
    found = planner.simulate(SCENARIO, policies=names, **SHORT).policies
    assert sorted(found["static:p-median"]["homes"]) == sorted(found[names[-1]]["homes"]) == posts.sites
    assert all(own["ambulances"] == 6 for own in found.values())


def test_a_policy_in_python_can_repeat_dmexclp(file):
    policy = file(
        "def redeploy(s):\n"
        "    if s.freed is not None:\n"
        "        covers = s.reach_min <= s.radius_min\n"
        "        others = covers[[post for a, post in s.posts.items() if a != s.freed]].sum(axis=0)\n"
        "        return {s.freed: (covers @ (s.demand * 0.3**others)).argmax()}\n",
        "mine.py",
    )
    ours, theirs = planner.simulate(SCENARIO, policies=["dmexclp:0.3", str(policy)], **SHORT).policies.values()
    keys = "late_fraction", "mean_response_min", "distance_km", "relocations"
    assert [ours[key] for key in keys] == pytest.approx([theirs[key] for key in keys], rel=1e-6)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def redeploy(s):\n    print('hi')\n    return 1 / 0\n", "mine.py:3: the policy fails with ZeroDivisionError"),
        ("def redeploy(s:\n", "mine.py:1: the policy fails with SyntaxError"),
        ("def redeploy(s):\n    return {0: 99}\n", "stations from 0 to 7"),
        ("x = 1\n", "no function redeploy"),
    ],
)
def test_a_faulty_policy_is_bad_input(ambuplan, file, source, words, jobs):
    done = ambuplan("simulate", SCENARIO, "--policy", file(source, "mine.py"), "--jobs", jobs, "--json")
    assert done.status == done.json["status"] == 2 and words in done.err


@pytest.mark.parametrize("where", ["local", "dask"])
@pytest.mark.usefixtures("brief_tuning")
def test_workers_give_the_same_result_though_one_is_killed(file, tmp_path, where, request):
    dying = file(
        "import os, pathlib\n"
        "def redeploy(s):\n"
        f"    mark = pathlib.Path({str(tmp_path / 'armed')!r})\n"
        "    if s.time_min > 3000 and mark.exists():\n"
        "        mark.unlink(missing_ok=True)\n"
        "        os._exit(1)\n",
        "dying.py",
    )
    options = {"policies": ["auto", str(dying)], **SHORT}
    alone = planner.simulate(SCENARIO, jobs=1, **options)
    armed = file("", "armed")
    way = {"jobs": 2} if where == "local" else {"scheduler": request.getfixturevalue("scheduler")}
    assert planner.simulate(SCENARIO, **way, **options) == alone and not armed.exists()


@pytest.mark.usefixtures("brief_tuning")
def test_an_interrupted_study_resumes_unless_its_input_changed(town, tmp_path):
    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    path = town("scenario.toml")
    options = {"policies": ["static", "auto"], "fleet_sizes": [], "output": tmp_path / "out", **SHORT}
    whole, calls = planner.simulate(path, **options), (tmp_path / "out" / "calls.csv").read_bytes()
    for changes in ((), [("on_scene_min = 15", "on_scene_min = 16")]):
        with pytest.raises(KeyboardInterrupt):
            planner.simulate(path, progress=interrupt, **options)
        again = planner.simulate(town("scenario.toml", *changes), **options)
        same = again.policies == whole.policies, (tmp_path / "out" / "calls.csv").read_bytes() == calls
        assert (again.resumed, *same) == ((0, False, False) if changes else (4, True, True))
        assert not (tmp_path / "out" / ".ambuplan-resume").exists()


@pytest.mark.usefixtures("brief_tuning")
def test_out_of_time_there_is_still_one_replication(ambuplan):
    done = ambuplan("simulate", SCENARIO, "--time-limit", 0, "--json")
    assert done.json["cut_short"] and done.json["settings"]["replications"] == 1 and "cut short" in done.err
    assert done.json["policies"]["auto"]["late_fraction_ci"] is None


def test_a_study_that_is_cut_short_leaves_a_finished_one_alone(ambuplan):
    command = "simulate", SCENARIO, "--policy", "static", "--days", 2, "--fleet-sizes", 6, "-o", "out"
    ambuplan(*command)
    before = Path("out/result.json").read_text()
    assert "stays until" in ambuplan(*command, "--seed", 1, "--time-limit", 0).err
    assert Path("out/result.json").read_text() == before
    assert ambuplan(*command, "--seed", 1, "--json").json["resumed"] == 1
    ambuplan(*command, "--calls", SMALL_TOWN / "calls.csv")
    assert "written over" in ambuplan(*command, "--calls", "out/calls.csv").err


@pytest.mark.parametrize(
    ("change", "days"),
    [
        (lambda rows: rows, 7),
        (lambda rows: [re.sub(r"(:\d\d),", r"\1+13:00,", row) for row in rows], 7),
        (lambda rows: [row for row in rows if "2024-01-02 18" <= row.split(",")[1] < "2024-01-04 18"], 2),
    ],
)
def test_a_log_covers_its_own_days(file, change, days):
    header, *rows = (SMALL_TOWN / "calls.csv").read_text().splitlines()
    log = file("\n".join([header.replace("priority", "rank"), *change(rows)]), "log.csv")
    result = planner.simulate(SCENARIO, policies="static", calls=log, replications=1)
    assert result.settings["days"] == pytest.approx(days, abs=0.05)
    assert result.policies["static"]["calls"] == len(change(rows)) and "they are drawn" in result.warnings[0]


def test_few_calls_give_a_wide_interval(town):
    path = town("scenario.toml", ("calls_per_day = 72", "calls_per_day = 3"), ("target_min = 8", "target_min = 12"))
    result = planner.simulate(path, policies=["static", "dmexclp"], days=2, replications=2)
    own = result.policies["static"]
    assert own["late_fraction_ci"] == pytest.approx(
        tuple(binomtest(0, own["calls"]).proportion_ci(method="wilson")), abs=1e-9
    )
    assert result.differences[0]["late_change_ci"] is None


def test_a_log_is_replayed_as_it_is_with_its_own_names_for_priorities(town, tmp_path):
    path = town("scenario.toml", ("level = 3", 'level = 3\nname = "1"'), ("level = 1\n", 'level = 1\nname = "3"\n'))
    result = planner.simulate(
        path, policies="static", calls=SMALL_TOWN / "calls.csv", replications=1, output=tmp_path / "out"
    )
    given, found = rows_of(SMALL_TOWN / "calls.csv"), rows_of(tmp_path / "out" / "calls.csv")
    assert [(r["id"], r["time"].replace(" ", "T"), r["priority"]) for r in given] == [
        (r["call"], r["time"], r["priority"]) for r in found
    ]
    assert result.policies["static"]["by_priority"]["1"]["calls"] == sum(row["priority"] == "1" for row in given)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        (
            "scenario.toml",
            ("calls_per_day", "call_per_day"),
            "scenario.toml:7: unknown key 'call_per_day'; did you mean",
        ),
        ("scenario.toml", ("share = 0.7", "share = 70"), "scenario.toml:11: transport_share is 70"),
        ("scenario.toml", ("share = 0.3", "share = 0.4"), "add up to 1.1"),
        ("scenario.toml", ("[6, 5, ", "["), "weekly_profile has 22 values"),
        ("scenario.toml", ("roads.osm", "road.osm"), "did you mean 'roads.osm'"),
        ("scenario.toml", ("target_min = 20", "target_min = 20\nreassign = false"), "move it above"),
        ("ambulances.csv", ("a2,s2", "a2,s22"), "ambulances.csv:3: unknown station 's22'"),
        ("stations.csv", ("s1,4", "s1,x"), "stations.csv: left out 1 row without a usable position (line 2)"),
        ("stations.csv", ("latitude,longitude", "longitude,latitude"), "wrong way round"),
    ],
)
def test_bad_scenarios(ambuplan, town, name, change, words):
    done = ambuplan("simulate", town(name, change), "-o", "out")
    assert done.status == 2 and words in done.err and not Path("out").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--policy", "dmexlcp"], "did you mean 'dmexclp'"),
        (["--policy", "dmexclp:2"], "a busy share"),
        (["--policy", "static:nowhere"], "nowhere: no such file"),
        (["--days", 0], "--days above 0"),
        (["--fleet-sizes", "0..3"], "--fleet-sizes"),
        (["--jobs", 2, "--scheduler", "tcp://127.0.0.1:1"], "not both"),
    ],
)
def test_bad_options(ambuplan, options, words):
    done = ambuplan("simulate", SCENARIO, *options)
    assert done.status == 2 and words in done.err
