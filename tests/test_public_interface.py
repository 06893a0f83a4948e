"""Programs and scripts that were written against an earlier version keep working.

stored/interface.json lists the names, arguments and flags that they may rely on, and stored/json_keys.json the keys
that each command prints with --json. More may be added to the product, but none of those listed may go or change.
After adding some, `python -m tests.test_public_interface` lists them there too.
"""

import ast
import dataclasses
import importlib
import inspect
import io
import json
import re
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import typer

import generators
import planner
from planner.cli.app import app
from planner.cli.main import run
from tests.helpers import DOMAIN, LINE, LINE_PLAN, ROOT
from tests.simulation.other_services import SERVICES, write_log

PINNED = Path(__file__).parent / "stored" / "interface.json"
PINNED_KEYS = PINNED.with_name("json_keys.json")

PLACES = "--demand {problems}/demand.csv --sites {problems}/sites.csv"
SERVICE = "--roads {town}/roads.osm --stations {town}/stations.csv --hospitals {town}/hospitals.csv"
AIR = "--bases {problems}/bases.csv --missions {problems}/missions.csv"
COMMANDS = {
    "plan": "plan line.pddl --planner hungarian",
    "explain": "explain {domain} line.pddl",
    "validate": "validate {domain} line.pddl plan.txt",
    "convert": "convert line.pddl",
    "inspect": "inspect {town}/calls.csv",
    "view": "view --problem line.pddl --plan plan.txt",
    "locate": f"locate p-median {PLACES} -p 5..6 --method greedy --fleet {{problems}}/fleet.csv",
    "locate lscp": f"locate lscp {PLACES} --radius 9 --backup",
    "locate mexclp": f"locate mexclp {PLACES} -p 1 --radius 5 --busy 0.3",
    "locate double-standard": f"locate double-standard {PLACES} -p 1 --r1 10 --r2 50 --alpha 0.1",
    "stage": f"stage {AIR} --helicopters 1 --planes 1 --method ranking",
    "highway evaluate": "highway evaluate {problems}/highway.toml",
    "highway optimize": "highway optimize {problems}/highway.toml --grid 0.25 --method enumerate",
    "highway tradeoff": "highway tradeoff {problems}/highway.toml --grid 0.25 --method enumerate --points 2",
    "highway simulate": "highway simulate {problems}/highway.toml --calls 1000 --replications 2",
    "import": f"import {SERVICE} -o town.pddl",
    "simulate": "simulate {town}/scenario.toml --policy static --policy dmexclp --days 1 --replications 2 --jobs 1",
    "compare": "compare {problems}/what-if/today.toml {problems}/what-if/busier.toml --days 1 --replications 2",
    "calibrate": "calibrate log/log.csv --stations log/stations.csv --hospitals log/hospitals.csv --target 9 -o out",
    "roster": "roster {problems}/what-if/today.toml --effort 0.01 --days 7 --replications 2 --time-limit 2",
    "stress": "stress --cases 1 --planner hungarian --jobs 1",
    "generate city": "generate city",
    "generate coverage": "generate coverage -o out",
    "generate tracks": "generate tracks --vehicles 1 --days 1 -o out.csv",
    "generate missions": "generate missions --bases {problems}/bases.csv",
    "generate bases": "generate bases",
    "generate highway": "generate highway",
    "generate town": "generate town --junctions 20 --stations 2 --ambulances 1 -o out",
    "bad input": "plan missing.pddl",
}
"""A quick command line for each kind of JSON output."""
KEYED_BY_ID = re.compile(r"(routes|assignment|names\.\w+)\.")
"""The paths of objects whose keys are ids from the input."""


def arguments_of(function):
    """Return each argument's position (None if it goes by name only) and its default."""
    return {
        name: [
            None if argument.kind is argument.KEYWORD_ONLY else position,
            "required" if argument.default is argument.empty else repr(argument.default),
        ]
        for position, (name, argument) in enumerate(inspect.signature(function).parameters.items())
        if not name.startswith("_")
    }


def describe(thing):
    """Return what users may rely on in a public function or class."""
    if not inspect.isclass(thing):
        return {"arguments": arguments_of(thing)}
    fields = [item.name for item in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = {name: True for name in sorted({*fields, *dir(thing)} - set(dir(Exception))) if not name.startswith("_")}
    made_by_users = thing.__name__.endswith("Settings")
    return {"members": members, "arguments": arguments_of(thing) if made_by_users else {}}


def flags_of(command, path="ambuplan"):
    """Return, for a command and those below it, each flag's or argument's default and number of values."""
    flags = {}
    for position, parameter in enumerate(command.params):
        names = [name for name in (*parameter.opts, *parameter.secondary_opts) if name.startswith("-")]
        default = "required" if parameter.required else repr(parameter.default)
        flags |= {name: [default, parameter.nargs] for name in names or [f"argument {position}"]}
    found = {path: {"arguments": flags}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags_of(inner, f"{path} {name}")
    return found


def interface():
    names = {f"{m.__name__}.{name}": describe(getattr(m, name)) for m in (planner, generators) for name in m.__all__}
    return names | flags_of(typer.main.get_command(app))


def key_paths(value, prefix=""):
    """Return the keys at every depth as dotted paths, such as posts.site. Lists add no step, and an id becomes *."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    paths = set()
    for key, item in value.items() if isinstance(value, dict) else ():
        path = prefix + ("*" if KEYED_BY_ID.fullmatch(prefix) else key)
        paths |= {path, *key_paths(item, f"{path}.")}
    return paths


def json_keys(name):
    """Run one of the COMMANDS with --json in a new folder, and return the keys that it prints."""
    places = {"domain": DOMAIN, "problems": ROOT / "problems", "town": ROOT / "problems" / "small-town"}
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(io.StringIO()) as output:
        Path("line.pddl").write_text(LINE)
        Path("plan.txt").write_text(LINE_PLAN)
        if name == "calibrate":
            write_log(SERVICES["town"], 14, Path("log"))
        status = run([*(word.format(**places) for word in COMMANDS[name].split()), "--json"])
    assert status == (2 if name == "bad input" else 0), output.getvalue()
    return key_paths(json.loads(output.getvalue()))


def store(path, entries):
    lines = (f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


@pytest.fixture(scope="module")
def current():
    return interface()


@pytest.mark.parametrize("name", json.loads(PINNED.read_text()))
def test_nothing_public_has_gone_or_changed(name, current):
    pinned = json.loads(PINNED.read_text())[name]
    for part, entries in pinned.items():
        assert {key: current[name][part].get(key) for key in entries} == entries
    added = {key: entry for key, entry in current[name]["arguments"].items() if key not in pinned["arguments"]}
    assert not [key for key, entry in added.items() if "required" in entry]


@pytest.mark.parametrize("name", COMMANDS)
def test_no_json_key_has_gone(name):
    assert not set(json.loads(PINNED_KEYS.read_text())[name]) - json_keys(name)


def test_every_command_has_its_json_keys_pinned(current):
    commands = [name.removeprefix("ambuplan ") for name in current if name.startswith("ambuplan ")]
    commands.remove("compile")  # it is slow, so test_precompiling.py has its keys
    assert not [command for command in commands if not any(name.startswith(command) for name in COMMANDS)]


def test_type_checkers_see_the_names_that_python_loads():
    imports = [node for node in ast.walk(ast.parse(inspect.getsource(planner))) if isinstance(node, ast.ImportFrom)]
    typed = {alias.asname: node.module for node in imports for alias in node.names if alias.asname}
    assert typed == {name: module for module, names in planner._NAMES_BY_MODULE.items() for name in names}


def test_help_loads_nothing_heavy():
    script = "import sys; from planner.cli.main import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).splitlines()[-1].split()
    assert "typer" in loaded and not {"lark", "matplotlib", "networkx", "numba", "numpy", "scipy"} & set(loaded)


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert not [name for module in (planner, generators) for name in module.__all__ if name not in manual]


def test_the_engine_is_where_up_ini_files_look_for_it():
    pytest.importorskip("unified_planning")
    assert importlib.import_module("planner.api.up_engine").AmbuplanEngine().name == "ambuplan"


if __name__ == "__main__":
    store(PINNED, interface())
    store(PINNED_KEYS, {name: sorted(json_keys(name)) for name in COMMANDS})
