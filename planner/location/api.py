"""The public function `locate`, which takes a location problem from its files to a checked result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from os import PathLike
from typing import Any, TypeVar

from planner.core.time_limit import TimeLimit
from planner.errors import explained_by
from planner.files.form import Format
from planner.files.text import FilePath
from planner.files.where import Where
from planner.location.options import ModelOptions
from planner.location.read.loads import load_limits
from planner.location.read.options import InputOptions, TrackOptions, fixed_sites, fleet_sizes
from planner.location.read.sources import ROLES, read_inputs
from planner.location.relocation_plan import plan_relocation
from planner.location.report.build import build_result
from planner.location.report.result import LocateResult
from planner.location.solvers.solve import solve_each_size

Options = TypeVar("Options", ModelOptions, InputOptions, TrackOptions)


def locate(
    model: str,
    *,
    demand: FilePath | None = None,
    sites: FilePath | None = None,
    roads: FilePath | None = None,
    matrix: FilePath | None = None,
    orlib: FilePath | None = None,
    problem: FilePath | None = None,
    tracks: FilePath | Sequence[FilePath] = (),
    fleet: FilePath | None = None,
    p: int | Sequence[int] | None = None,
    method: str = "auto",
    speed: float | None = None,
    speed_factor: float | None = None,
    off_road_speed: float | None = None,
    radius: float | None = None,
    r1: float | None = None,
    r2: float | None = None,
    alpha: float | None = None,
    busy: float | None = None,
    keep: str | Sequence[str] = (),
    max_per_site: int | None = None,
    max_load: float | None = None,
    backup: bool = False,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    where: Where = None,
    crs: str | int | None = None,
    geographic: bool = False,
    sites_in_rows: bool = False,
    day_first: bool | None = None,
    days: float = 30,
    dwell: float = 5,
    stop_radius: float = 60,
    exclude: FilePath | Sequence[FilePath] = (),
    auto_exclude: bool = True,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[float, float | None], None] | None = None,
) -> LocateResult:
    """Choose posts for p vehicles. Given several values of p, the result is that of the largest, with all in `sweep`.

    `progress` is called now and then with the best value so far, and a bound on it or None.
    Raises InputError for bad input, and NoSolution, with what would mend it, if the model's standards cannot be met.
    """
    arguments = locals() | {"tracks": _as_tuple(tracks), "exclude": _as_tuple(exclude)}
    options = _gather(ModelOptions, arguments)
    stop = TimeLimit.of_run(time_limit)
    form = Format.of(columns or {}, ROLES, decimal, geographic or roads is not None, day_first, where, crs)
    inputs = _gather(InputOptions, arguments | {"track_options": _gather(TrackOptions, arguments)})

    with explained_by(form.warnings):
        data = read_inputs(inputs, form)
        limits = load_limits(data.load_limits, len(data.problem.sites), options, data.notes)
        data.problem, stop.watcher = replace(data.problem, max_load=limits), progress
        kept = fixed_sites(_as_tuple(keep), data.problem.sites.index, options)
        sizes = fleet_sizes(options, p, data.p)
        points = len(data.problem.points)
        stop.reserve(0.3 + 2e-5 * points + 1e-3 * sizes[-1], saving=1.0 + 5e-5 * points)
        with stop:
            sweep = solve_each_size(data.problem, options, sizes, kept, stop)
        move = plan_relocation(data.problem, data.fleet, sweep.largest.sites, kept)
    result = build_result(inputs, data, options, sweep, move, time_limit)
    return replace(result, warnings=result.warnings + stop.warnings())


def _gather(kind: type[Options], arguments: Mapping[str, Any]) -> Options:
    """Make an option object, which checks itself, from the arguments that have the names of its fields."""
    return kind(**{field.name: arguments[field.name] for field in fields(kind)})


def _as_tuple(items: Any) -> tuple[Any, ...]:
    """Return an argument that takes one value or several as a tuple."""
    return (items,) if isinstance(items, str | PathLike) else tuple(items)
