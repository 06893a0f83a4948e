"""The `ambuplan convert` command."""

from typing import Annotated

import typer

from planner.cli.common import IdleSeconds, IdleSeed, Json, OutFile, emit_text


def command(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM")],
    output: OutFile = None,
    as_json: Json = False,
    seed: IdleSeed = 0,
    time_limit: IdleSeconds = None,
) -> None:
    """Rewrite a problem in the dispatch report's dialect as standard PDDL."""
    from planner.files.writing import write_file
    from planner.world.api import convert

    text = convert(problem)
    if output is not None:
        write_file(output, text, inputs=[problem])
    emit_text(as_json, {"input": problem}, "standard PDDL for the ambulance domain.", text, output)
