"""Small worlds and independent checks that many tests share."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from benchmarks.reference_data import reference_path
from planner.pddl.writer import write_problem
from planner.world.city import Ambulance, City, Hospital, Patient
from planner.world.network import Network
from planner.world.to_pddl import city_problem

ROOT = Path(__file__).resolve().parent.parent
DOMAIN = ROOT / "domains" / "ambulance.pddl"
TEMPORAL = ROOT / "domains" / "ambulance-temporal.pddl"
TOWN = ROOT / "problems" / "town.pddl"

# l0 -2- l1 -3- l2. The ambulance is at l0, the patient at l1 and the hospital at l2.
LINE = """(define (problem line) (:domain ambulance)
(:objects l0 l1 l2 - location a0 - ambulance p0 - patient h0 - hospital)
(:init (= (total-cost) 0)
  (road l0 l1) (= (distance l0 l1) 2) (road l1 l0) (= (distance l1 l0) 2)
  (road l1 l2) (= (distance l1 l2) 3) (road l2 l1) (= (distance l2 l1) 3)
  (at a0 l0) (available a0)
  (at h0 l2)
  (at p0 l1) (waiting p0) (= (priority p0) 3))
(:goal (and (in-hospital p0)))
(:metric minimize (total-cost)))
"""
LINE_PLAN = "0: (move a0 l0 l1)\n1: (pick p0 a0 l1)\n2: (move a0 l1 l2)\n3: (drop p0 a0 h0 l2)\n"


def shared(name):
    """Return the path of a file or folder of the reference data, or skip the test if it is absent."""
    return reference_path(name, pytest.skip)


def edited(text, *changes):
    """Return the text after replacing each (old, new). An old text that is not there is a fault of the test."""
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return text


def city_of(roads, ambulances, hospitals, patients, two_way=True):
    """Build a city. Roads are (from, to, length), patients (node, priority), and the others are nodes."""
    lengths = {(a, b): float(length) for a, b, length in roads}
    if two_way:
        lengths |= {(b, a): length for (a, b), length in lengths.items()}
    size = 1 + max([node for road in lengths for node in road] + [*ambulances, *hospitals, *(n for n, _ in patients)])
    return City(
        "test",
        Network(tuple(f"l{node}" for node in range(size)), lengths, np.full((size, 2), np.nan), np.ones(size)),
        tuple(Ambulance(f"a{number}", node) for number, node in enumerate(ambulances)),
        tuple(Hospital(f"h{number}", node) for number, node in enumerate(hospitals)),
        tuple(Patient(f"p{number}", *patient) for number, patient in enumerate(patients)),
    )


def pddl_of(city):
    return write_problem(city_problem(city))


def up_accepts(domain, problem, lines):
    """Return whether unified-planning's validator accepts the plan, taken one action after the other."""
    from unified_planning.engines import ValidationResultStatus
    from unified_planning.engines.plan_validator import SequentialPlanValidator
    from unified_planning.plans import ActionInstance, SequentialPlan

    theirs = up_problem(Path(domain).read_text(), Path(problem).read_text())
    calls = [line[line.index("(") + 1 : line.index(")")].split() for line in lines]
    plan = SequentialPlan([ActionInstance(theirs.action(name), [*map(theirs.object, args)]) for name, *args in calls])
    validator = SequentialPlanValidator()
    validator.skip_checks = True  # distances are undefined off the roads
    with warnings.catch_warnings(action="ignore"):
        return validator.validate(theirs, plan).status == ValidationResultStatus.VALID


@cache
def up_problem(domain_text, problem_text):
    """Parse a domain and a problem with unified-planning."""
    from unified_planning.io import PDDLReader

    with warnings.catch_warnings(action="ignore"):
        return PDDLReader().parse_problem_string(domain_text, problem_text)


def settle(page):
    """Wait until a browser page has no more frames to draw."""
    page.evaluate("""async () => {
        do await new Promise(requestAnimationFrame); while (typeof frameRequest !== "undefined" && frameRequest);
    }""")
