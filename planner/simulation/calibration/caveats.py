"""Says in plain words what a calibrated model assumes, and where it is off beyond its response times."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from planner.errors import counted, listing
from planner.simulation.calibration import fit, sources
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.model import Model
from planner.simulation.calibration.sources import Sources
from planner.simulation.calibration.staffing import finished_jobs, jobs_in_hand
from planner.simulation.report.agreement import MEAN_ERROR

_SHORT_LOG = 2000
_STATIONS = {
    sources.GIVEN: "As given",
    sources.BY_TIMES: "An estimate: each is placed where the drives from it suggest",
    sources.ON_THE_DEMAND: "An assumption: these posts are placed on the demand",
}


def given_values(source: Sources) -> dict[str, str]:
    """Return the `Model.basis` of the values that are not fitted."""
    found = {"stations": _STATIONS[source.stations_from], "hospitals": "As given"}
    if source.hospitals_from == sources.BY_TIMES:
        found["hospitals"] = "An estimate: placed where the drives to hospital suggest"
    guess = "An assumption: nine in ten of these calls were reached within it"
    return found | {f"target_min {rank}": "As given" if own else guess for rank, own in enumerate(source.targeted)}


def caveats(source: Sources, model: Model, roster_from: str) -> Iterator[str]:
    """Yield what every study on the model must warn of."""
    if source.stations_from == sources.ON_THE_DEMAND:
        yield "the stations are not real ones, but posts that were placed on the demand"
    if roster_from == fit.BY_OVERLAP:
        yield "the calibrated roster is only an estimate from how jobs overlap, so doubt effects of demand and shifts"
    if roster_from != fit.GIVEN and _hours_without_calls(model):
        yield "the calibrated roster is a guess in the hours in which the log has no calls"


def _hours_without_calls(model: Model) -> int:
    hours = int((np.array(model.service.weekly_profile) < 0.1).sum())
    return hours if hours >= 12 else 0


def _about_the_stamps(source: Sources) -> Iterator[str]:
    log, stamps = source.evidence.log, source.evidence.recorded.stamps
    if (lacking := float((np.isnan(stamps["on_scene"]) & ~log.cancelled).mean())) > 0.05:
        yield f"{lacking:.0%} of calls were served but lack a time on scene, so fewer may have been cancelled."
    if (quick := float(np.nanquantile(stamps["on_scene"], 0.02))) > 45:
        yield f"Hardly any response took under {quick:.0f} min. Check that all stamps are in the same time zone."
    if blank := int((log.rank < 0).sum()):
        yield f"{counted(blank, 'call')} without a priority count in the demand, but in no priority's figures."


def assumptions(source: Sources, model: Model, roster_from: str) -> Iterator[str]:
    """Yield a sentence for each assumption that limits the questions which the model can answer."""
    yield from _about_the_stamps(source)
    if roster_from != fit.GIVEN and (hours := _hours_without_calls(model)):
        yield f"The log has hardly any calls in {hours} hours of the week, so the roster there is a guess."
    if source.stations_from == sources.ON_THE_DEMAND:
        posts = f"{len(model.places.stations)} posts are placed on the demand"
        yield f"No --stations were given, so {posts}. They are not real ones: ask no what-if about a station."
    elif source.stations_from == sources.BY_TIMES:
        yield "No --stations were given, so the log's stations are placed on their calls, by the times of the drives."
    if source.hospitals_from == sources.BY_TIMES:
        which = "the log's hospitals are" if source.evidence.recorded.hospitals else "one stands for all. It is"
        yield f"No --hospitals were given, so {which} placed by the times of the drives."
    elif source.hospitals_from == sources.NONE:
        yield "Any trip to hospital counts as time on scene, so the model can say nothing about handovers."
    if roster_from == fit.BY_OVERLAP:
        busy = jobs_in_hand(jobs := finished_jobs(source.evidence), jobs.start_min).max() + 1
        yield (
            f"The roster is estimated from how jobs overlap: it has up to {model.scenario.roster.peak} on duty, and up "
            f"to {busy} were busy at once. Give the real one with --roster before you ask about demand or shifts."
        )
    if (lost := sum(len(rows.lines) for rows in source.left_out) / len(source.evidence.recorded.jobs.call)) >= 0.01:
        yield f"Rows that were left out are not in the demand. If they are calls, set demand_factor = {1 + lost:.2f}."
    if meal := model.service.meal_break:
        yield f"Crews are free less than the roster explains, so each shift has a break of {meal.minutes:g} min."
    stamps = source.evidence.recorded.stamps
    if not stamps.has("dispatched") and not stamps.has("en_route"):
        yield "The log has no times of dispatch, so handling and turnout are assumed, and the speeds make up for that."
    elif not stamps.has("en_route"):
        yield "The log has no times of setting out, so turnout is assumed, and the speeds make up for that."
    if (calls := len(source.evidence)) < _SHORT_LOG:
        doubt = f"its rate of calls is known only to {2 / calls**0.5:.0%}"
        yield f"The log is short, so {doubt}, and the size of any effect far less well."
    if guessed := [own for own, given in zip(source.priorities, source.targeted, strict=True) if not given]:
        targets = listing(f"{own.target_min:g} min for priority {own.label}" for own in guessed)
        yield f"For want of a --target, the targets are {targets}, and these calls rank below any with a --target."
    yield "Each vehicle returns to its own station, and the one that is expected first is sent."


def about_demand(model: Model, later: Evidence) -> Iterator[str]:
    """Yield a sentence if the later calls came at another rate than the model of the earlier ones has."""
    expected = model.service.calls_per_day / 24 * np.dot(model.service.weekly_profile, later.exposure)
    if abs((calls := later.covered[later.clock_hour].sum()) - expected) > max(0.03 * expected, 3 * np.sqrt(expected)):
        change = f"{abs(calls / expected - 1):.0%} {'more' if calls > expected else 'fewer'}"
        yield f"The later part has {change} calls a day than the earlier. The scenario has the mean; see demand_factor."


def about_own_calls(figures: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence if the final model's mean response is off when it draws its own calls."""
    if abs(error := figures["mean_error"]) > MEAN_ERROR:
        side = "long" if error > 0 else "short"
        yield f"With calls of its own, the final model's mean response is {abs(error):.0%} too {side}."
