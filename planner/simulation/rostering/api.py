"""The public function `design_roster`, which chooses the shifts of a scenario and scores them against today's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from math import ceil
from typing import Any

from planner.core.jobs import check_runner
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, explained_by, listing
from planner.files.form import Format
from planner.files.text import FilePath
from planner.files.where import Where
from planner.simulation.api import check_inputs_survive
from planner.simulation.read.design import run_length
from planner.simulation.read.scenario import LoadedScenario, load_scenario
from planner.simulation.read.service_tables import ROLES
from planner.simulation.read.vehicles import MOST_VEHICLES
from planner.simulation.report.roster_table import roster_table
from planner.simulation.roster import Turns, hours_of, turns_of
from planner.simulation.rostering.folder import FILES, write_roster
from planner.simulation.rostering.limits import Limits
from planner.simulation.rostering.options import limits_of, of_type
from planner.simulation.rostering.result import RosterResult
from planner.simulation.rostering.search import ROUNDS, Search
from planner.simulation.rostering.trials import Bench, Trials
from planner.simulation.solvers.outcome import Outcome, difference, figures
from planner.simulation.solvers.outcome import late_share as late_figures
from planner.viewer.run_folder import RESULT, check_run_folder

_CURVE = ((1.05, 1.1, 1.2), (0.95, 0.9))
"""The hours of the other rosters of the curve, as multiples of the new roster's. Each is made from the one before."""
_SCORED_CALLS = 20_000
_EFFORT_WITH_SEARCHES = 0.3
"""On a map so large that routes must be searched for, a call takes over ten times as long."""


def design_roster(
    scenario: FilePath,
    *,
    unit_hours: float | None = None,
    late_share: float | None = None,
    shift_hours: float | Sequence[float] = (),
    starts: str | Sequence[str] = (),
    least_cover: int = 1,
    effort: float = 1,
    days: float | None = None,
    replications: int | None = None,
    output: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    where: Where = None,
    crs: str | int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> RosterResult:
    """Choose the shifts with the fewest late calls for `unit_hours` a week, or with the fewest hours for `late_share`.

    With neither, the hours are today's. `progress` is called with the rounds of the search that are done, and all.
    """
    _check_options(unit_hours, late_share, effort, seed)
    check_runner(jobs, scheduler)
    stop, form = TimeLimit.of_run(time_limit), Format.of(columns or {}, ROLES, decimal, True, day_first, where, crs)
    with explained_by(form.warnings):
        loaded = load_scenario(scenario, {}, form)
        loaded.form.check_used()
        if output is not None:
            check_inputs_survive(loaded.files, output, FILES)
            check_run_folder(output, (RESULT, *FILES))
        lengths = [shift_hours] if isinstance(shift_hours, int | float) else shift_hours
        limits = limits_of(loaded.scenario, lengths, [starts] if isinstance(starts, str) else starts, least_cover)
        days, warm_up_days, replications = run_length(loaded, days or _days(loaded), None, replications, 8)
    bench, today = (
        Bench(loaded.scenario, seed, days, warm_up_days),
        of_type(turns_of(loaded.scenario.roster.vehicles), limits.type),
    )
    rounds = count(1)
    with stop:
        trials = Trials(
            bench, limits.fixed, effort * (_EFFORT_WITH_SEARCHES if len(bench.travel.landmarks) else 1), jobs, scheduler
        )
        search = Search(
            limits, trials, today, stop.share(0.65), lambda: progress(next(rounds), ROUNDS + 1) if progress else None
        )
        if late_share is None:
            turns = search.for_hours(hours_of(today) if unit_hours is None else unit_hours - hours_of(limits.fixed))
        else:
            turns = search.for_late_share(late_share)
        search.stop = stop.share(0.5)
        result = _scored(loaded, search, turns, late_share, range(min(replications, 3) if stop.due() else replications))
    asked = {
        "unit_hours": unit_hours,
        "late_share": late_share,
        "effort": effort,
        "seed": seed,
        "time_limit": time_limit,
    }
    result = replace(
        result, settings=result.settings | asked, cut_short=stop.cut_short,
        output=None if output is None else str(output),
        warnings=(*loaded.notes, *_warnings(loaded, limits, result, unit_hours, late_share)),
    )  # fmt: skip
    if output is not None:
        write_roster(output, result, loaded)
    return replace(result, warnings=result.warnings + stop.warnings())


def _check_options(unit_hours: float | None, share: float | None, effort: float, seed: int) -> None:
    if unit_hours is not None and share is not None:
        raise InputError("give --unit-hours or --late-share, not both")
    if unit_hours is not None and not 0 < unit_hours <= 84 * MOST_VEHICLES:
        raise InputError(
            f"--unit-hours is {unit_hours:g}; give the vehicle hours of a week, up to {84 * MOST_VEHICLES:,}"
        )
    if share is not None and not 0 < share < 1:
        raise InputError(f"--late-share is {share:g}; give a share between 0 and 1, such as 0.1 for 10%")
    if seed < 0 or not 0.01 <= effort <= 1000:
        raise InputError("give a seed of 0 or more, and an --effort from 0.01 to 1,000")


def _days(loaded: LoadedScenario) -> float | None:
    """Return whole weeks with enough calls, unless the scenario or its log sets the days."""
    if loaded.scenario.log or "days" in loaded.file.run:
        return None
    return 7 * min(ceil(_SCORED_CALLS / 7 / loaded.scenario.service.daily_calls), 520)


def _scored(
    loaded: LoadedScenario, search: Search, turns: Turns, most_late: float | None, numbers: range
) -> RosterResult:
    """Score the roster and its curve. If that shows it to miss the late share, it gets a few more hours."""
    trials, limits, scenario = search.trials, search.limits, loaded.scenario
    before, after = trials.scores([search.today, turns], numbers)
    if not all(own.response_min.size for own in before):
        raise InputError("no call falls in the period; raise --days")
    for _ in range(6):
        if most_late is None or late_figures(after)["late_fraction"] <= most_late or search.stop.due():
            break
        turns = search.resized(turns, max(1.01 * hours_of(turns), hours_of(turns) + min(limits.lengths) / 60))
        (after,) = trials.scores([turns], numbers)

    def described(own: Turns, outcomes: list[Outcome]) -> dict[str, Any]:
        cover = limits.cover(own + limits.fixed).sum(axis=0)
        size = {"unit_hours": hours_of(own + limits.fixed), "on_duty": cover.reshape(168, -1).mean(axis=1).tolist()}
        size |= {"least_on_duty": int(cover.min()), "most_on_duty": int(cover.max())}
        return size | figures(outcomes, scenario.service, trials.bench.days)

    rosters = {"today": described(search.today, before), "new": described(turns, after)}
    curve = {hours_of(turns): rosters["new"]}
    for multiples in _CURVE:
        other = turns
        for multiple in (own for own in multiples if not search.stop.due()):
            if hours_of(other := search.resized(other, multiple * hours_of(turns))) not in curve:
                curve[hours_of(other)] = described(other, trials.scores([other], numbers)[0])
    keys = "unit_hours", "late_fraction", "late_fraction_ci", "mean_response_min"
    names = [own.name for own in scenario.service.types] if "vehicle_type" in loaded.file.top else []
    header, *rows = roster_table(turns + limits.fixed, scenario.stations.ids, names)
    return RosterResult(
        unit_hours=rosters["new"]["unit_hours"], late_fraction=rosters["new"]["late_fraction"], rosters=rosters,
        shifts=[dict(zip(header, row, strict=True)) | {"vehicles": int(row[4])} for row in rows],
        difference=difference(after, before),
        curve=[{key: curve[hours][key] for key in keys} for hours in sorted(curve)],
        load=search.load.round(3).tolist(), inputs=loaded.inputs,
        settings={
            "shift_hours": [own / 60 for own in limits.lengths], "least_cover": limits.least_cover,
            "days": trials.bench.days, "replications": len(numbers), "calls_simulated": trials.simulated,
        },
    )  # fmt: skip


def _warnings(
    loaded: LoadedScenario, limits: Limits, result: RosterResult, hours: float | None, share: float | None
) -> list[str]:
    found, types, meal = [], loaded.scenario.service.types, loaded.scenario.service.meal_break
    if limits.fixed:
        others = listing(types[kind].name for kind in sorted({turn.type for turn in limits.fixed}))
        found.append(
            f"only the shifts of '{types[limits.type].name}' are chosen; those of {others} stay, and count in the hours"
        )
    before = {loaded.scenario.stations.ids[home] for home in loaded.scenario.homes}
    if empty := sorted(before - {own["station"] for own in result.shifts}):
        found.append(f"the new roster has no shift at {listing(empty)}; 'ambuplan compare' shows which areas lose")
    if meal and min(limits.lengths) < meal.latest_min + meal.minutes:
        found.append("a shift that ends before the latest meal break would end has none, which favours short shifts")
    if hours is not None and hours - result.unit_hours >= max(limits.lengths) / 60:
        found.append(f"the stations' bays leave no room for {hours - result.unit_hours:,g} of the hours")
    if share is not None and result.late_fraction > share:
        found.append(f"the roster misses the late share of {share:.1%}; the curve shows what further hours would buy")
    if result.rosters["new"]["utilisation"] > 0.95:
        found.append("the fleet is always busy and the queue may grow without end, so these hours are too few")
    return found
