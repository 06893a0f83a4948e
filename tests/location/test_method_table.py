"""A new location method takes one file, and one line in the table of methods."""

import subprocess
import sys

import pytest

from planner.location.options import METHODS, Method
from tests.helpers import ROOT

CENTRAL = """
import numpy as np

from planner.location.solvers.measures import measure_service
from planner.location.solvers.placement import Placement


def solve_central(problem, options, p, kept, stop):
    ranked = np.argsort(problem.costs.rows(np.arange(len(problem.sites))) @ problem.weight)
    sites = np.r_[kept, ranked[~np.isin(ranked, kept)]][:p]
    return Placement(sites, measure_service(problem.costs, sites, problem.weight, options).objective)
"""


@pytest.fixture
def line(file, tmp_path, monkeypatch):
    """Register the method, and return the arguments for three places on a line."""
    (tmp_path / "central.py").write_text(CENTRAL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(METHODS, "central", Method("central:solve_central", ("p-median", "double-standard")))
    return ["--demand", file("id,x,y\na,0,0\nb,4,0\nc,10,0\n", "line.csv"), "-p", 2]


def test_a_new_method_gives_a_whole_result(ambuplan, line):
    result = ambuplan("locate", "p-median", *line, "--method", "central", "-o", "run", "--json").json
    assert (result["method"], result["sites"], result["objective"], result["bound"]) == ("central", ["b", "a"], 6, None)
    assert ambuplan("validate", "run/domain.pddl", "run/problem.pddl", "run/plan.txt").status == 0


def test_a_new_method_is_held_to_the_standards(ambuplan, line):
    done = ambuplan("locate", "double-standard", *line, "--r1", 4, "--r2", 4, "--method", "central")
    assert done.status == 1 and "the central method found no placement" in done.err


def test_messages_list_a_new_method_for_its_models_only(ambuplan, line):
    assert "auto, exact, greedy, genetic, central" in ambuplan("locate", "p-median", *line, "--method", "x").err
    assert "p-center has no method 'central'" in ambuplan("locate", "p-center", *line, "--method", "central").err


def test_help_lists_a_new_method_without_loading_any_solver():
    script = """
import sys
from planner.location.options import METHODS, Method
METHODS["central"] = Method("central:solve_central", ("mclp",))
from planner.cli.main import run
run(["locate", "--help"])
assert not {"numba", "scipy"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert "auto,exact;greedy,genetic(p-median);tabu(double-standard);central(mclp)." in "".join(done.stdout.split())
