"""After `ambuplan compile`, no command compiles anything."""

import json
import os
import re
import subprocess
import sys

import pytest

from planner.location.options import METHODS, MODELS
from planner.simulation.options import POLICIES
from tests.helpers import ROOT

RADII = {
    "double-standard": "--r1 7 --r2 30",
    "lscp": "--radius 12",
    "mclp": "--radius 5",
    "mexclp": "--radius 5 --busy 0.3",
}
TABLES = "--demand problems/demand.csv --sites problems/sites.csv"
TOWN = "problems/small-town"
COMMANDS = [
    *(f"plan problems/village.pddl --planner {name}" for name in ("auto", "hungarian", "pso", "exact")),
    "plan problems/town.pddl --arrivals problems/town.arrivals.csv --strict-priority",
    "plan domains/mass-casualty.pddl problems/train-crash.pddl",
    "plan problems/fuel-domain.pddl problems/fuel.pddl",
    *(
        f"locate {model} {TABLES} {'' if model == 'lscp' else '-p 6'} {RADII.get(model, '')} --method {name}"
        for name, method in METHODS.items()
        for model in MODELS
        if model in method.models
    ),
    f"locate p-median {TABLES} -p 6 --max-load 19",
    f"locate lscp {TABLES} --radius 8 --max-load 12",
    f"locate lscp {TABLES} --radius 8 --backup",
    "locate p-median --problem problems/town.pddl -p 3",
    f"locate p-center --demand {TOWN}/demand.csv --sites {TOWN}/stations.csv --roads {TOWN}/roads.osm -p 3",
    *(
        f"stage --bases problems/bases.csv --missions problems/missions.csv --helicopters 3 --planes 2 --method {name}"
        for name in ("auto", "ranking", "local", "tabu", "exact")
    ),
    *(f"highway {job} problems/highway.toml" for job in ("evaluate", "optimize", "tradeoff", "simulate")),
    "highway optimize problems/highway.toml --method genetic --model approximate",
    *(f"simulate {TOWN}/scenario.toml --days 1 --replications 2 --jobs 1 --policy {name}" for name in POLICIES),
    f"simulate {TOWN}/scenario.toml --calls {TOWN}/calls.csv --policy problems/nearest_empty.py --replications 1",
]
FIRST_PROGRAM = """
import gc
from planner.cli.main import run
from planner.core.kernel_compiler import Kernel

gc.set_threshold(500_000)
assert run(["compile", "--json", "--seed", "1", "--time-limit", "0"]) == 0
for kernel in gc.get_objects():
    if type(kernel) is Kernel and kernel._callee.overloads:
        print(f"{kernel.py_func.__module__}.{kernel.py_func.__name__}")
"""
PROGRAM = """
import contextlib, io, sys
from planner.cli.main import run
from planner.core.compile_progress import compiled_so_far

for command in sys.argv[1:]:
    before = compiled_so_far()
    with contextlib.redirect_stdout(io.StringIO()):
        status = run([*command.split(), "--time-limit", "1"])
    if status or compiled_so_far() > before:
        print(command, status)
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Returns a function that runs Python, with a cache that `ambuplan compile` has filled from nothing."""
    cache = tmp_path_factory.mktemp("cache")

    def run(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(cache)}
        done = subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    run.first = run("-c", FIRST_PROGRAM).stdout.splitlines()
    return run


def test_every_kernel_of_the_package_is_compiled(python):
    printed, *reached = python.first
    defined = {
        f"{'.'.join(file.relative_to(ROOT).with_suffix('').parts)}.{name}"
        for file in (ROOT / "planner").rglob("*.py")
        for name in re.findall(r"^@\w*kernel\ndef (\w+)", file.read_text(encoding="utf-8"), flags=re.M)
    }
    assert set(reached) >= defined and json.loads(printed)["compiled"] >= len(defined) > 0
    assert json.loads(printed).keys() >= {"compiled", "cpu", "folders"}


def test_no_command_compiles_afterwards(python):
    done = python("-c", PROGRAM, "compile", *COMMANDS)
    assert done.stdout == ""


def test_it_fails_if_the_code_cannot_be_kept(ambuplan, monkeypatch):
    monkeypatch.setattr("planner.core.kernel_cache._files", {"lost.kernel": None})
    outcome = ambuplan("compile")
    assert outcome.status == 2 and "NUMBA_CACHE_DIR" in outcome.err
