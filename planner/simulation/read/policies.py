"""From the name of a policy to the policy."""

from collections.abc import Callable
from functools import partial
from math import nan
from pathlib import Path

import numpy as np

from planner.errors import InputError, listing, suggestion
from planner.files.points import to_points
from planner.files.table import Format
from planner.files.text import FilePath, read_text
from planner.location.options import MODELS
from planner.location.read.fleet import read_fleet
from planner.simulation.read.scenario import LoadedScenario
from planner.simulation.read.service_tables import homes_of, read_compliance
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.policies import auto, compliance, coverage, custom, dmexclp, static
from planner.simulation.solvers.policy import Policy

Prepare = Callable[[PolicyContext], Policy]
NAMES = (
    "static",
    "static:best",
    *(f"static:{model}" for model in MODELS),
    "coverage",
    "dmexclp",
    "compliance",
    "auto",
    "roadside",
)


def policy_named(name: str, loaded: LoadedScenario, form: Format, files: list[FilePath]) -> Prepare:
    """Reads and checks what the name refers to, and adds that to `files`. The slow part is left for later."""
    (kind, colon, argument), homes = name.partition(":"), loaded.scenario.homes
    if name.lower().endswith(".py"):
        files.append(name)
        return partial(custom.prepare, file=name, source=read_text(name))
    if name in MODELS or (kind == "static" and argument in MODELS):
        return partial(static.from_model, model=argument or name)
    plain: dict[str, Prepare] = {
        "static": lambda _: static.prepare(homes),
        "static:best": static.best,
        "coverage": lambda _: Policy(homes, coverage.rule_for),
        "compliance": _compliance,
        "dmexclp": lambda context: _dmexclp(context, context.busy_share(len(homes)), compute=True),
        "auto": auto.prepare,
        "roadside": partial(auto.prepare, roadside=True),
    }
    if name in plain:
        return plain[name]
    if kind in ("auto", "roadside", "dmexclp") and colon:
        number = _number(argument)
        if not (0 <= number <= 100 if kind != "dmexclp" else 0 < number < 1):
            what = (
                "the late calls that a move must save, such as 0.1"
                if kind != "dmexclp"
                else "a busy share, such as 0.3"
            )
            raise InputError(f"policy '{name}': after the colon, give {what}")
        if kind == "dmexclp":
            return partial(_dmexclp, busy=number)
        return partial(auto.prepare, price=number, roadside=kind == "roadside")
    if (
        kind in ("static", "compliance")
        and argument
        and (Path(argument).exists() or not suggestion(argument, ["best", *MODELS]))
    ):
        path = Path(argument) / "posts.csv" if Path(argument).is_dir() else Path(argument)
        files.append(path)
        if kind == "compliance":
            rows = read_compliance(path, loaded.stations, form)
            _check_room(rows, path, loaded)
            if len(rows) < len(homes):
                loaded.notes.append(
                    f"{path} ends at {len(rows)} free ambulances; further ones go where they add most coverage"
                )
            return lambda _: Policy(homes, partial(compliance.user_rule, rows=rows))
        (fleet,) = to_points([read_fleet(path, form)], form, (loaded.stations.table.file, loaded.scenario.stations.xy))
        _, posts, notes = homes_of(fleet, loaded.stations)
        loaded.notes.extend([*fleet.notes, *notes])
        _check_room([posts.tolist()], path, loaded)
        return lambda _: static.prepare(posts)
    known = f"choose from {listing(NAMES, 20)}, static:FILE, compliance:FILE or FILE.py"
    raise InputError(f"unknown policy '{name}'{suggestion(name, NAMES, known)}")


def _check_room(placements: list[list[int]], path: Path, loaded: LoadedScenario) -> None:
    capacity, ids = loaded.scenario.capacity, loaded.scenario.stations.ids
    most = np.max([np.bincount(posts, minlength=len(capacity)) for posts in placements], axis=0)
    if full := [ids[station] for station in np.flatnonzero(most > capacity)]:
        loaded.notes.append(f"{path} puts more ambulances at station {listing(full, 5)} than its capacity")


def _compliance(context: PolicyContext) -> Policy:
    homes, ids = context.scenario.homes, context.scenario.stations.ids
    order = compliance.rule_for(context, homes).table[-1]
    return Policy(homes, compliance.rule_for, {"order": [ids[station] for station in order]})


def _dmexclp(context: PolicyContext, busy: float, compute: bool = False) -> Policy:
    """A computed busy share is computed anew for each size of fleet."""
    make = partial(dmexclp.rule_for, busy=None if compute else busy)
    return Policy(context.scenario.homes, make, {"busy": busy, "radius_min": context.radius_min})


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return nan
