import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from benchmarks.val_agreement import VAL
from generators import CitySettings, generate_city, generate_task
from generators.rules.options import CONFLICTS, RULES
from generators.stress_cases import Sweep, stress_case
from planner.pddl.plan_file import parse_plan
from planner.pddl.source import Source
from planner.pddl.validator import validate_plan
from planner.world.load import make_task

CITY = CitySettings(nodes=15, ambulances=3, hospitals=3, patients=12, one_way=0.3, seed=1)
DURATIVE = [rule for rule in RULES if rule not in ("seat-chain", "fuel", "clock", "makespan")]
CLOCKED = [rule for rule in RULES if rule not in ("seats", "refuel", "makespan")]


def verdict(task, problem=None, plan=None):
    parsed = make_task(Source(problem or task.problem), Source(task.domain))
    assert not parsed.warnings
    return validate_plan(parsed, parse_plan(Source(plan or task.witness)))


@pytest.mark.parametrize("rules", [*([rule] for rule in RULES), DURATIVE, CLOCKED], ids="+".join)
def test_the_witness_is_valid_with_the_same_metric_under_any_names(rules):
    plain, scrambled = (verdict(generate_task(CITY, rules, scramble=choice)) for choice in (False, True))
    assert plain.valid and scrambled.valid and plain.metric == scrambled.metric > 0


@pytest.mark.parametrize("number", range(60))
def test_the_witness_is_valid_in_odd_cities_without_slack(number):
    tight = [f"{rule}=0" for rule in ("beds", "fuel", "refuel", "deadlines")]
    case = stress_case(Sweep(3, 1, (*RULES, *tight, "releases=1", "roads=1", "crews=1")), number)
    assert verdict(case.task).valid, case.rules


@pytest.mark.parametrize("sizes", [{"nodes": 1}, {"patients": 0}, {"patients": 0, "ambulances": 0, "hospitals": 0}])
@pytest.mark.parametrize("rules", [DURATIVE, CLOCKED])
def test_the_smallest_cities_take_every_rule(sizes, rules):
    assert verdict(generate_task(CitySettings(**sizes), rules, scramble=True)).valid


@pytest.mark.skipif(VAL is None, reason="VAL's Validate is not on the PATH")
@pytest.mark.parametrize("scramble", [False, True])
@pytest.mark.parametrize("rules", [DURATIVE, CLOCKED, ["seat-chain", "makespan", "fuel"]])
def test_val_accepts_the_witness(file, rules, scramble):
    task = generate_task(CITY, rules, scramble=scramble)
    files = [file(text, name) for name, text in vars(task).items()]
    printed = subprocess.run([VAL, *files], capture_output=True, text=True).stdout
    assert "Plan valid" in printed
    assert float(re.search(r"Final value: (\S+)", printed)[1]) == pytest.approx(verdict(task).metric, rel=1e-5)


@pytest.mark.parametrize(
    ("looser", "tighter"),
    [
        (["seats=6"], ["seats=2"]),
        (["sizes=1"], ["sizes=1", "seats=1"]),
        (["seats=6"], ["seats=6", "sizes=9"]),
        (["seat-chain=2"], ["seat-chain=1"]),
        ([], ["destinations"]),
        ([], ["crews"]),
        ([], ["roads=0.5"]),
        ([], ["beds"]),
        (["specialties"], ["specialties", "destinations=1"]),
        (["speeds"], ["makespan"]),
    ],
)
def test_a_rule_forbids_a_plan_that_was_made_without_it(looser, tighter):
    assert not verdict(generate_task(CITY, tighter), plan=generate_task(CITY, looser).witness).valid


@pytest.mark.parametrize(
    ("rules", "limit", "factor"),
    [
        (["beds"], r"\(beds \w+\) ", 0.7),
        (["fuel"], r"\(fuel \w+\) ", 0.8),
        (["refuel"], r"\(tank \w+\) ", 0.5),
        (["deadlines"], r"\(at ", 0.8),
        (["deadlines", "clock"], r"\(deadline \w+\) ", 0.8),
        (["releases"], r"\(at ", 2.1),
        (["releases", "clock"], r"\(release \w+\) ", 2.1),
    ],
)
def test_limits_lie_close_to_what_the_witness_needs(rules, limit, factor):
    task = generate_task(CITY, rules)
    tighter = re.sub(rf"({limit})(\d+)", lambda match: f"{match[1]}{int(match[2]) * factor:.2f}", task.problem)
    assert not verdict(task, problem=tighter).valid


def test_a_hospital_takes_only_its_specialties():
    task = generate_task(CITY, ["specialties"])
    assert 3 <= task.problem.count("(offers") < 9
    assert "offers" in verdict(task, problem=re.sub(r"\(offers \w+ s0\)", "", task.problem)).reason


def test_the_metrics_are_cost_makespan_and_their_weighted_sum():
    metrics = [[], ["makespan"], ["weighted=2.5"]]
    tasks = [generate_task(CITY, ["speeds", "costs=3", *metric]) for metric in metrics]
    values = {key: float(value) for key, value in re.findall(r"\(= \((.*?)\) (\S+?)\)", tasks[0].problem)}
    plan = parse_plan(Source(tasks[0].witness))
    moves = [entry.args for entry in plan if entry.name == "move"]
    cost = sum(values[f"rate {a}"] * values[f"distance {tail} {head}"] for a, tail, head in moves)
    end = float(max(entry.time + entry.duration for entry in plan))
    assert sorted(values[f"rate a{number}"] for number in range(3)) == [1, 2, 3]
    assert np.allclose([verdict(task).metric for task in tasks], [cost, end, cost + 2.5 * end])


def test_without_rules_the_problem_is_the_standard_one(ambuplan):
    assert generate_task(CITY).problem == generate_city(CITY)
    assert ambuplan("generate", "city", "-o", "c.pddl").status == 0
    assert [path.name for path in Path().iterdir()] == ["c.pddl"]


def test_the_command_writes_the_domain_beside_the_problem_and_may_be_repeated(ambuplan):
    for more in ([], ["--scramble"], []):
        done = ambuplan("generate", "city", "--rule", "seats=4", *more, "-o", "c.pddl", "--witness", "w", "--json")
        assert (done.json["domain"], done.json["rules"]) == ("c-domain.pddl", {"seats": 4})
        assert ambuplan("validate", "c-domain.pddl", "c.pddl", "w").status == 0
        assert ("ambulance" in Path("c-domain.pddl").read_text()) != bool(more)


def test_the_help_names_every_rule(ambuplan):
    printed = "".join(ambuplan("generate", "city", "--help").out.split())
    assert ",".join(RULES) in printed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--rule bed -o c.pddl", "did you mean 'beds'"),
        ("--rule seats=2.5 -o c.pddl", "whole number from 1"),
        ("--rule beds=nan -o c.pddl", "slack from 0"),
        ("--rule crews=many -o c.pddl", "share from 0 to 1"),
        ("--rule clock=2 -o c.pddl", "takes no value"),
        ("--rule seats=2 --rule seats=4 -o c.pddl", "twice"),
        *((f"--rule {one} --rule {other} -o c.pddl", "keep one") for one, other in CONFLICTS),
        ("--rule beds --patients 5000 -o c.pddl", "at most 2,000"),
        ("--scramble", "-o FILE or --domain FILE"),
        ("--rule beds -o c.pddl --domain ./c.pddl", "two files"),
        ("--rule beds -o own.pddl", "--domain own-domain.pddl to replace"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(ambuplan, file, arguments, words):
    own = file("(define (domain mine))", "own-domain.pddl")
    done = ambuplan("generate", "city", *arguments.split())
    assert done.status == 2 and words in done.err
    assert list(own.parent.iterdir()) == [own] and own.read_text() == "(define (domain mine))"
