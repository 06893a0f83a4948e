"""ambuplan explain"""

from typing import Annotated

import typer

from planner.cli.common import IdleSeconds, IdleSeed, Json, Roles, emit, roles_of
from planner.errors import InputError


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="[DOMAIN] PROBLEM", help="Without a domain, the standard one is used.")
    ],
    role: Roles = None,
    as_json: Json = False,
    seed: IdleSeed = 0,
    time_limit: IdleSeconds = None,
) -> None:
    """Say how a task was understood, or what stands in the way."""
    if len(files) > 2:
        raise InputError(f"{len(files)} files are given; name a problem, or a domain and then a problem")
    from planner.dispatch.api import explain
    from planner.dispatch.report.explanation import explanation_summary

    explanation = explain(files[-1], files[0] if len(files) == 2 else None, roles=roles_of(role))
    emit(as_json, explanation.to_json(), explanation_summary(explanation), explanation.warnings)
