"""A compiled policy is one file and one line in the table. These tests add extra_policy/nearest.py in that way."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT
from tests.maps import line_scenario, log
from tests.simulation.runs import rows_of

PROGRAM = f"""
import sys
from planner.simulation.options import POLICIES, PolicyKind
from planner.simulation.solvers import policies

policies.__path__.append({str(Path(__file__).parent / "extra_policy")!r})
POLICIES["nearest"] = PolicyKind("nearest:prepare", "a freed ambulance goes to the nearest station")

from planner.cli.main import main
try:
    main()
finally:
    print("numba loaded:", "numba" in sys.modules)
"""


def simulate(*arguments, **environment):
    """Run the command in a new process that has the extra policy, and return all that it prints."""
    command = [sys.executable, "-c", PROGRAM, "simulate", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.fixture
def scenario(tmp_path):
    """The only ambulance starts at kilometre 0, and both calls are near the station at kilometre 20."""
    calls = log((0, 18, 1, 5, None), (100, 19, 1, 5, None))
    return line_scenario(tmp_path, [0, 20], [0], "on_scene_min = 5\ntransport_share = 0\ntarget_min = 8", calls=calls)


def test_help_lists_the_policy_without_loading_numba():
    printed = simulate("--help")
    assert "nearest," in printed and "numba loaded: False" in printed


def test_errors_list_and_suggest_the_policy(scenario):
    assert "roadside, nearest, static:FILE" in simulate(scenario, "--policy", "xyz")
    assert "did you mean 'nearest'" in simulate(scenario, "--policy", "naerest")


def test_the_policy_runs_and_a_second_process_compiles_nothing(scenario, tmp_path):
    command = scenario, "--policy", "static", "--policy", "nearest", "--replications", 1, "-o", tmp_path / "out"
    for environment in ({}, {"NUMBA_DISABLE_JIT": "1"}):
        assert "Saved in" in simulate(*command, **environment)
        responses = [float(row["response_min"]) for row in rows_of(tmp_path / "out" / "calls.csv")]
        assert responses == pytest.approx([18, 19, 18, 1], abs=0.01)
    assert "Under nearest, a freed ambulance goes" in (tmp_path / "out" / "report.html").read_text()
    again = simulate(*command)
    assert "Saved in" in again and "Compiling" not in again
