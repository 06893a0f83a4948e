"""The four highway commands, from a case file to a result."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from typing import Any

from planner.core.time_limit import TimeLimit
from planner.errors import InputError, counted, suggestion
from planner.files.table import Format
from planner.files.text import FilePath
from planner.highway.problem import Highway, Position
from planner.highway.read.case_file import FINEST_GRID, Case, read_case
from planner.highway.read.tables import ROLES, read_fleet
from planner.highway.report.result import HEADLINE_MEASURES, HighwayRecord, HighwayResult
from planner.highway.solvers.model.measures import MODELS, evaluate, is_exact
from planner.highway.solvers.scoring import OBJECTIVES
from planner.highway.solvers.search import MOST_SEARCHED_EXACTLY, Search

_KEYS = dict(zip(OBJECTIVES, ("mean_travel_min", "workload_std", "late_fraction"), strict=True))
_FINE_STEPS = 8
"""Grid steps for each base, below which the grid costs noticeably."""


@dataclass(frozen=True)
class _Job:
    """What the four commands share."""

    case: Case
    vehicles: list[tuple[str, Position]]
    model: str
    stop: TimeLimit
    seed: int
    time_limit: float | None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "_Job":
        if (model := options["model"]) not in MODELS:
            raise InputError(f"unknown model '{model}'{suggestion(model, MODELS, 'choose auto, exact or approximate')}")
        if options["seed"] < 0:
            raise InputError(f"the seed is {options['seed']}; use 0 or more")
        stop = TimeLimit(options["time_limit"])
        form = Format.of(options["columns"] or {}, ROLES, options["decimal"], False, options["day_first"])
        case = read_case(options["case"], options["incidents"], form)
        if (grid := options.get("grid")) is not None:
            if not FINEST_GRID <= grid < 1:
                raise InputError(f"--grid is {grid:g}; give a share of the stretch's length, such as 0.01 for 1%")
            case = replace(case, highway=replace(case.highway, grid=grid))
        vehicles = [(f"a{number}", position) for number, position in enumerate(case.highway.bases, start=1)]
        if (fleet := options.get("fleet")) is not None:
            vehicles = read_fleet(fleet, case.highway, form)
            case.files.append(fleet)
            if len(vehicles) != (bases := len(case.highway.bases)):
                fate = "the rest start at a central post" if len(vehicles) < bases else "the rest stay where they are"
                case.notes.append(
                    f"{fleet} has {counted(len(vehicles), 'vehicle')} for {counted(bases, 'base')}; {fate}"
                )
        form.check_used()
        is_exact(model, len(case.highway.bases))
        return cls(case, vehicles, model, stop, options["seed"], options["time_limit"])

    def figures(self, highway: Highway, most_exact: int = 10**9) -> dict[str, Any]:
        fleet = len(highway.bases)
        return evaluate(
            highway, is_exact(self.model, fleet) and (self.model == "exact" or fleet <= most_exact), self.stop
        )

    def search(self, options: Mapping[str, Any]) -> Search:
        highway = self.case.highway
        search = Search(
            highway=highway,
            districts=options["districts"] or options["fixed_bases"],
            exact=self.model == "exact" or (self.model == "auto" and len(highway.bases) <= MOST_SEARCHED_EXACTLY),
            **{name: options[name] for name in ("method", "fixed_bases", "split_step", "nc", "seed")},
        )
        most = max(len(stretch.bases_km) for stretch in highway.stretches)
        if len(search.space.free) and not search.fixed_bases and most * _FINE_STEPS * highway.grid > 1:
            advice = f"--grid {float(f'{0.1 / most:.0e}'):g} would place them better"
            self.case.notes.append(f"a grid of {100 * highway.grid:g}% is coarse for {counted(most, 'base')}; {advice}")
        return search

    def result(
        self, command: str, chosen: Highway, figures: dict[str, Any], settings: dict[str, Any], **more: Any
    ) -> HighwayResult:
        highway, notes = self.case.highway, self.case.notes
        if self.stop.cut_short:
            outcome = "the approximation stands in" if command == "evaluate" else "this is the best result so far"
            notes.append(f"the work was cut short; {outcome}")
        if (lost := figures["loss_probability"]) > 0.5:
            notes.append(f"{lost:.0%} of the calls are lost, and the means leave them out; are all rates per minute?")
        inputs = {key: getattr(highway, key) for key in ("name", "speed_kmh", "threshold_min", "travel_to")}
        return HighwayResult(
            command=command,
            **figures,
            **more,
            inputs=inputs | {"length_km": sum(s.length_km for s in highway.stretches), "about": self.case.about},
            cut_short=self.stop.cut_short,
            settings=settings | {"model": self.model, "seed": self.seed, "time_limit": self.time_limit},
            warnings=tuple(notes),
            _record=HighwayRecord(highway, chosen, self.case.files, lambda: _relocate(chosen, self.vehicles)),
        )


def _relocate(chosen: Highway, vehicles: list[tuple[str, Position]]) -> Any:
    from planner.highway.relocation_plan import (
        plan_highway_relocation,  # the PDDL side is slow to load, and only a run folder needs it
    )

    return plan_highway_relocation(chosen, vehicles)


def evaluate_highway(
    case: FilePath,
    *,
    model: str = "auto",
    incidents: FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> HighwayResult:
    """The hypercube model's measures for the bases and splits of a case file. Raises InputError for bad input."""
    job = _Job.of(locals())
    with job.stop:
        figures = job.figures(job.case.highway)
    return job.result("evaluate", job.case.highway, figures, {})


def optimize_highway(
    case: FilePath,
    *,
    objective: str = "travel",
    districts: bool = False,
    fixed_bases: bool = False,
    method: str = "auto",
    nc: int = 1,
    grid: float | None = None,
    split_step: float = 0.01,
    fleet: FilePath | None = None,
    model: str = "auto",
    incidents: FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> HighwayResult:
    """Choose bases, districts or both. Raises NoSolution if the bases cannot keep their spacing."""
    options = dict(locals())
    if objective not in OBJECTIVES:
        hint = suggestion(objective, OBJECTIVES, "choose travel, balance or late")
        raise InputError(f"unknown objective '{objective}'{hint}")
    job = _Job.of(options)
    search, highway = job.search(options), job.case.highway
    with job.stop:
        chosen = search.best(objective, job.stop)  # first, as an exact solve could use up the time
        figures, today = job.figures(chosen), job.figures(highway)
        if figures["model"] != today["model"]:  # time ran out between them
            figures, today = evaluate(chosen, False, job.stop), evaluate(highway, False, job.stop)
    if today[_KEYS[objective]] < figures[_KEYS[objective]] - 1e-9:
        if not (search.fixed_bases or _keeps_spacing(highway)):
            job.case.notes.append("today's setup does better, but its bases are closer than min_spacing_km")
        else:
            finer = (
                "a finer --split-step" if search.fixed_bases else "a finer --grid" + " or --districts" * (not districts)
            )
            finer = "more time" if job.stop.cut_short else finer
            kept = ", so it is kept" * (method == "auto")
            job.case.notes.append(f"today's setup is better than all that were found{kept}; {finer} may beat it")
            chosen, figures = (highway, today) if kept else (chosen, figures)
    optimal = method == "enumerate" and search.exact and not job.stop.cut_short
    settings = _search_settings(search) | {"objective": objective}
    return job.result("optimize", chosen, figures, settings, today=today, optimal=optimal)


def highway_tradeoff(
    case: FilePath,
    *,
    points: int = 12,
    epsilon: Sequence[float] = (),
    districts: bool = False,
    fixed_bases: bool = False,
    method: str = "auto",
    nc: int = 1,
    grid: float | None = None,
    split_step: float = 0.01,
    fleet: FilePath | None = None,
    model: str = "auto",
    incidents: FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> HighwayResult:
    """The least mean travel under each limit on the workloads' spread. The main figures are those of the loosest."""
    options = dict(locals())
    if not 2 <= points <= 200 or len(epsilon) > 200 or not all(0 <= limit <= 1 for limit in epsilon):
        raise InputError("give 2 to 200 --points, or limits from 0 to 1 with --epsilon")
    job = _Job.of(options)
    search, rows = job.search(options), list[dict[str, Any]]()
    with job.stop:
        frontier = search.frontier(points, epsilon, job.stop)
        found = {setup: job.figures(setup, MOST_SEARCHED_EXACTLY) for _, setup in frontier if setup}
        today = job.figures(job.case.highway, MOST_SEARCHED_EXACTLY)
    for limit, setup in frontier[::-1]:
        if setup is None:
            job.case.notes.append(f"no setup was found with a workload spread of {limit:g} or less")
        elif epsilon or not rows or found[setup]["mean_travel_min"] < rows[0]["mean_travel_min"]:
            rows.insert(
                0, {"epsilon": limit} | {key: found[setup][key] for key in (*HEADLINE_MEASURES, "bases_km", "splits")}
            )
    quickest = frontier[0][1]
    assert quickest is not None
    optimal = method == "enumerate" and search.exact and not job.stop.cut_short
    settings = _search_settings(search) | {"points": points, "epsilon": list(epsilon)}
    return job.result("tradeoff", quickest, found[quickest], settings, today=today, frontier=rows, optimal=optimal)


def simulate_highway(
    case: FilePath,
    *,
    service: str = "exponential",
    shape: int = 3,
    cv: float = 1.0,
    calls: int = 100_000,
    replications: int = 20,
    model: str = "auto",
    incidents: FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> HighwayResult:
    """Simulated measures with their 95% intervals, beside the model's."""
    job = _Job.of(locals())
    from planner.highway.solvers.simulation import (  # it loads SciPy, which the other commands can do without
        SimulationOptions,
        simulate,
    )

    trial = SimulationOptions(service=service, shape=shape, cv=cv, calls=calls, replications=replications)
    with job.stop:
        figures, intervals, done = simulate(job.case.highway, trial, job.stop, seed)
        predicted = job.figures(job.case.highway)
    if figures["mean_travel_min"] is None:
        raise InputError("every simulated call was lost; check the units of the rates, or raise --calls", str(case))
    settings = asdict(trial) | {"replications": done}
    return job.result("simulate", job.case.highway, figures, settings, intervals=intervals, predicted=predicted)


def _search_settings(search: Search) -> dict[str, Any]:
    named = {name: getattr(search, name) for name in ("method", "districts", "fixed_bases", "split_step", "nc")}
    return named | {"grid": search.highway.grid}


def _keeps_spacing(highway: Highway) -> bool:
    return all(b - a >= s.min_spacing_km - 1e-9 for s in highway.stretches for a, b in pairwise(s.bases_km))
