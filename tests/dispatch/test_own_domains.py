"""The commands work on a user's own domain as they do on the standard one."""

import io
from pathlib import Path

import pytest

import planner
from generators.scramble import scramble
from planner.world.load import load_task
from tests.helpers import DOMAIN, ROOT, TOWN, edited, shared

CRASH = ROOT / "domains" / "mass-casualty.pddl", ROOT / "problems" / "train-crash.pddl"
VILLAGE = ROOT / "problems" / "village.pddl"

pytestmark = pytest.mark.usefixtures("no_engines")


@pytest.fixture
def renamed(file):
    """Writes the standard domain and a problem with some words replaced."""

    def write(problem, *changes):
        both = edited(f"{DOMAIN.read_text()}\0{problem.read_text()}", *changes).split("\0")
        return file(both[0], "domain.pddl"), file(both[1])

    return write


@pytest.mark.parametrize(("name", "most"), [("streets", 8680.147), ("care", 9209.616), ("range", 9865.344)])
def test_a_reference_domain_comes_within_a_percent_of_its_integer_model(name, most):
    result = planner.plan(shared(f"domains/{name}.pddl"), shared(f"domains/{name}-domain.pddl"))
    assert result.valid and 0.99 * most <= result.metric <= 1.01 * most


def test_the_reference_deadlines_are_met_sooner_than_by_a_greedy_plan():
    result = planner.plan(shared("domains/deadlines.pddl"), shared("domains/deadlines-domain.pddl"))
    assert result.valid and result.metric < 1851.7


@pytest.mark.parametrize(
    ("kind", "number", "best"), [("sequential", 1, 54), ("sequential", 2, 270), ("temporal", 1, 52)]
)
def test_a_small_transport_task_is_as_cheap_as_the_best_published_plan(kind, number, best):
    folder = shared(f"transport/{kind}")
    result = planner.plan(folder / f"instance-{number}.pddl", folder / "domain.pddl")
    assert result.valid and result.metric <= best + 0.1


def test_plain_output_is_a_plan_that_validate_reads_back(ambuplan, file):
    done = ambuplan("plan", *CRASH, "--plain")
    *actions, metric = done.out.splitlines()
    checked = ambuplan("validate", *CRASH, file(done.out, "plan.txt"), "--json").json
    assert all(line.count("(") == 1 and line.endswith("]") for line in actions)
    assert checked["valid"] and checked["metric"] == pytest.approx(float(metric.split()[-1]))


def test_a_role_names_the_severity(ambuplan, renamed):
    files = renamed(VILLAGE, ("priority", "colour"), ("road", "street"))
    assert ambuplan("plan", *files, "--json").json["wait_by_priority"] is None
    named = ambuplan("plan", *files, "--role", "priority=colour", "--objective", "balanced", "--json").json
    assert named["wait_by_priority"] == ambuplan("plan", VILLAGE, "--json").json["wait_by_priority"]


@pytest.mark.parametrize(("role", "words"), [("priority=color", "color"), ("rank=colour", "priority"), ("colour", "=")])
def test_a_wrong_role_is_refused(ambuplan, renamed, role, words):
    done = ambuplan("plan", *renamed(VILLAGE, ("priority", "colour")), "--role", role)
    assert done.status == 2 and words in done.err


@pytest.mark.parametrize("name", ["hungarian", "pso", "exact"])
def test_every_planner_takes_the_standard_domain_in_other_words(ambuplan, file, name):
    domain, problem = scramble(load_task(VILLAGE), 1)
    done = ambuplan("plan", file(domain, "domain.pddl"), file(problem), "--planner", name, "--json").json
    assert (done["valid"], done["planner"], done["delivered"], done["metric"]) == (True, name, 2, 14)


def test_renaming_does_not_change_the_plan(ambuplan, renamed):
    files = renamed(TOWN, ("road", "connected"), ("in-hospital", "saved"))
    options = "--planner", "hungarian", "--json"
    assert ambuplan("plan", *files, *options).json["plan"] == ambuplan("plan", TOWN, *options).json["plan"]


def test_a_later_patient_is_like_the_one_whom_the_table_names(ambuplan, file):
    """Only the university hospital treats burns, which ben has."""
    table = file("step,patient,location,priority,like\n5,zoe,old-town,2,ben\n", "later.csv")
    done = ambuplan("plan", *CRASH, "--arrivals", table, "--json").json
    (admission,) = (line for line in done["plan"] if "(admit zoe" in line)
    assert done["valid"] and done["delivered"] == 13 and "university-hospital university-hill burns" in admission


def test_a_like_that_names_nobody_is_refused_with_its_row(ambuplan, file):
    table = file("step,patient,location,priority,like\n5,zoe,old-town,2,benn\n", "later.csv")
    done = ambuplan("plan", *CRASH, "--arrivals", table)
    assert done.status == 2 and "later.csv:2" in done.err and "benn" in done.err


def test_a_typed_patient_is_served_in_a_renamed_domain_and_the_run_can_be_repeated(ambuplan, renamed, monkeypatch):
    files = renamed(VILLAGE, ("road", "connected"), ("waiting", "hurt"))
    monkeypatch.setattr("sys.stdin", io.StringIO("\nmill 3\nq\n"))
    done = ambuplan("plan", *files, "--interactive", "-o", "run", "--json").json
    again = ambuplan("plan", *files, "--arrivals", Path("run/arrivals.csv"), "--json").json
    assert (done["valid"], done["delivered"], again["plan"]) == (True, 3, done["plan"])
