"""The result of `calibrate`, and its summary as text and tables."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from planner.core.words import Rows, aligned, shortened
from planner.errors import counted, listing
from planner.simulation.report.agreement import agreement_tables, conclusions, responses_table

OWN_CALLS = "The final model with calls of its own, against the whole log"
REPEATED = "Errors of the model, and of simply repeating the earlier part"


@dataclass(frozen=True, kw_only=True)
class CalibrationResult:
    """What `calibrate` returns. The fields are the keys of ``calibrate --json``."""

    log: dict[str, Any]
    model: dict[str, Any]
    check: dict[str, Any] = field(repr=False)
    own_calls: dict[str, Any] = field(repr=False)
    assumptions: list[str]
    settings: dict[str, Any]
    output: str
    scenario: str
    cut_short: bool = False
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        return asdict(self) | {"warnings": list(self.warnings)}


def _period(period: dict[str, Any]) -> str:
    return f"{period['first']} to {period['last']}"


def about(result: CalibrationResult) -> str:
    """Return one line on the log and the model."""
    log, model = result.log, result.model
    places = ", ".join(counted(model[f"{noun}s"], noun) for noun in ("station", "hospital"))
    size = f"{model['calls_per_day']:,.1f} calls a day, {places}, {model['unit_hours']:,.0f} vehicle hours a week"
    return f"{counted(log['calls'], 'call')} of {_period(log)}; {size}"


def verdict(result: CalibrationResult) -> list[str]:
    """Return the sentences that say how the model was checked, and how far it can be trusted."""
    check = result.check
    if fitted := check["fitted_on"]:
        later = f"the {check['calls']:,} responses of {_period(check['period'])}"
        how = f"Fitted on {_period(fitted)}, and checked on {later}."
    else:
        how = "Checked only on the calls that it was fitted on, which is no proof."
    targets = listing(f"{minutes:g} min for priority {label}" for label, minutes in result.model["targets_min"].items())
    return [how, *conclusions(check), f"A call is late after {targets}."]


def tables(result: CalibrationResult) -> dict[str, Rows]:
    """Return the tables that both the summary and the report show, by their titles."""
    found, check = agreement_tables(result.check), result.check
    if again := check["repetition"]:
        rows = [["Figure", "Model", "Repeating"]]
        for key, name, form in (("mean_error", "Mean response", "+z.1%"), ("largest_gap", "Largest gap", ".3f")):
            for label, own in again["by_priority"].items():
                figures = (
                    format(row[key] if "+" in form else abs(row[key]), form)
                    for row in (check["by_priority"][label], own)
                )
                rows.append([f"{name}, priority {shortened(label, 20)}", *figures])
        if None not in (errors := [own["area_error_min"] for own in (check, again)]):
            rows.append(["By area, min", *(f"{own:.2f}" for own in errors)])
        found[REPEATED] = rows
    return found | {OWN_CALLS: responses_table(result.own_calls)}


def left_out(result: CalibrationResult) -> Iterator[str]:
    """Yield a line for each reason for which something of the log is not used."""
    log = result.log
    yield from (f"Left out: {counted(count, 'row')} {reason}" for reason, count in log["left_out"].items())
    yield from (
        f"Not used: stamps {reason}, in {counted(count, 'row')}" for reason, count in log["unused_stamps"].items()
    )
    if unreached := log["calls"] - log["responses"]:
        yield f"No response time: {counted(unreached, 'call')}, of which {log['cancelled']:,} count as cancelled"
    if log["missing_days"]:
        yield f"Missing, and not taken as quiet: {log['missing_days']:.3g} days, first on {log['missing_from']}"


def calibration_summary(result: CalibrationResult) -> str:
    """Return the text that the command prints."""
    lines = [about(result), *(f"  {line}" for line in (*result.log["about"], *left_out(result))), ""]
    lines += verdict(result)
    for title, texts in (("Where the model is off", result.check["findings"]), ("Assumed", result.assumptions)):
        lines += ["", title, *(f"  {text}" for text in texts)] * bool(texts)
    for title, rows in tables(result).items():
        lines += ["", title, *aligned(rows)]
    return "\n".join(lines)
