"""The list of commands, and the one place where errors become messages and exit statuses."""

import json
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from planner.cli import (
    calibrate,
    compile,
    convert,
    explain,
    generate,
    highway,
    import_,
    inspect,
    locate,
    plan,
    roster,
    simulate,
    stage,
    stress,
    validate,
    view,
)
from planner.errors import AmbuplanError, InputError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("plan")(plan.command)
app.command("explain")(explain.command)
app.command("locate")(locate.command)
app.command("stage")(stage.command)
app.add_typer(highway.app, name="highway")
app.command("inspect")(inspect.command)
app.command("import")(import_.command)
app.command("calibrate")(calibrate.command)
app.command("simulate")(simulate.command)
app.command("compare")(simulate.compare)
app.command("roster")(roster.command)
app.command("view")(view.command)
app.command("validate")(validate.command)
app.command("convert")(convert.command)
app.command("stress")(stress.command)
app.command("compile")(compile.command)
app.add_typer(generate.app, name="generate")


@app.callback(invoke_without_command=True)
def _root_command(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Planning for ambulance services: PDDL in, validated step plan out."""
    if version:
        from importlib.metadata import version as version_of

        print(f"ambuplan {version_of('ambuplan')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help(), file=sys.stderr)
        raise typer.Exit(2)


def carry_out(arguments: Sequence[str]) -> int:
    """Carry out a command line, and return its exit status."""
    details: dict[str, Any] = {}
    try:
        status = app(locate.spelled_out(arguments), prog_name="ambuplan", standalone_mode=False) or 0
        if status != 130:  # which is what typer makes of a KeyboardInterrupt
            return status
        message = "interrupted"
    except AmbuplanError as error:
        message, status = str(error), error.status
        details = {"warnings": list(error.warnings)}
        for warning in error.warnings:
            print(f"warning: {warning}", file=sys.stderr)
        if isinstance(error, InputError):
            details |= {"file": error.file, "line": error.line, "column": error.column}
    except typer.Abort:
        message, status = "interrupted", 130
    except typer.TyperException as error:
        command = getattr(getattr(error, "ctx", None), "command_path", "ambuplan")
        message, status = f"{error.format_message().rstrip('.')}; see '{command} --help'", 2
    except MemoryError:
        message, status = "out of memory; try a smaller problem", 2
    print(message, file=sys.stderr)
    if "--json" in arguments:
        print(json.dumps({"valid": False, "error": message, "status": status, **details}))
    return status
