"""Programs and scripts that were written against an earlier version keep working.

stored/interface.json lists what they may rely on. Names, arguments and flags may be added to the product, but none of
those listed may go or change. After adding some, `python -m tests.test_public_interface` lists them there too.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import pytest
import typer

import generators
import planner
from planner.cli.main import app

PINNED = Path(__file__).parent / "stored" / "interface.json"


def arguments_of(function):
    """For each argument: its position (None if it goes by name only) and its default."""
    return {
        name: [
            None if argument.kind is argument.KEYWORD_ONLY else position,
            "required" if argument.default is argument.empty else repr(argument.default),
        ]
        for position, (name, argument) in enumerate(inspect.signature(function).parameters.items())
        if not name.startswith("_")
    }


def described(thing):
    if not inspect.isclass(thing):
        return {"arguments": arguments_of(thing)}
    fields = [item.name for item in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = {name: True for name in sorted({*fields, *dir(thing)} - set(dir(Exception))) if not name.startswith("_")}
    made_by_users = thing.__name__.endswith("Settings")
    return {"members": members, "arguments": arguments_of(thing) if made_by_users else {}}


def flags_of(command, path="ambuplan"):
    """For each command: each flag or positional argument with its default and its number of values."""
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
    names = {f"{m.__name__}.{name}": described(getattr(m, name)) for m in (planner, generators) for name in m.__all__}
    return names | flags_of(typer.main.get_command(app))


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


def test_every_public_name_is_in_the_manual():
    manual = (Path(__file__).parent.parent / "docs" / "python.md").read_text()
    assert not [name for module in (planner, generators) for name in module.__all__ if name not in manual]


def test_the_engine_is_where_up_ini_files_look_for_it():
    pytest.importorskip("unified_planning")
    assert importlib.import_module("planner.dispatch.up_engine").AmbuplanEngine().name == "ambuplan"


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in interface().items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
