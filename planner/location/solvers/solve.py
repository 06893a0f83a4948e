"""Runs the chosen method, between the checks that all methods share."""

from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, NoSolution, counted
from planner.location.options import METHODS, ModelOptions
from planner.location.problem import LocationProblem
from planner.location.solvers.diagnosis import CutShort, check_reach, check_standards, unreached_points_error
from planner.location.solvers.placement import Placement


class Sweep(NamedTuple):
    """The outcome of solving one problem for one or more fleet sizes."""

    largest: Placement
    """The placement of the largest fleet, which is the main result."""
    by_size: dict[int, Placement | NoSolution]
    """For each fleet size, its placement or the reason why it has none."""
    kept: Ints
    """The sites that had to stay in use."""
    cut_short: bool


def solve(problem: LocationProblem, options: ModelOptions, p: int, kept: Ints, stop: TimeLimit) -> Placement:
    """Place `p` vehicles, those at the `kept` sites included. LSCP finds the least number itself, and ignores `p`.

    Raises NoSolution, with what would mend it, if the model's requirements are not met.
    """
    room = int(np.maximum(np.bincount(kept, minlength=len(problem.sites)), problem.room(options.per_site(p))).sum())
    least = max(len(kept), 1)
    if options.model != "lscp" and not least <= p <= room:
        cause = (
            f"--keep names {len(kept)}" if p < len(kept) else f"{counted(len(problem.sites), 'site')} can take {room}"
        )
        raise InputError(f"-p is {p}, and {cause}; use {least} to {room}" if p > 0 else "-p must be 1 or more")
    check_reach(problem, options)
    # With every median kept there is nothing to search for, and the default method returns those sites as optimal.
    method = METHODS["auto" if options.model == "p-median" and p == len(kept) else options.method]
    found: Placement = resolve_name(method.path)(problem, options, p, kept, stop)
    if np.isinf(found.objective):
        raise unreached_points_error(problem, found.sites, kept, stop, weighted=options.model == "p-median")
    if options.model == "double-standard":
        check_standards(problem, options, found.sites, kept, stop)
    return found


def solve_each_size(
    problem: LocationProblem, options: ModelOptions, sizes: list[int], kept: Ints, stop: TimeLimit
) -> Sweep:
    """Solve the problem for each of the ascending fleet sizes.

    The largest fleet gives the main result, so it goes first and its failure is raised. Each size gets an equal share
    of the time that is left, and those that find none left are not tried.
    """
    by_size: dict[int, Placement | NoSolution] = {}
    for size in reversed(sizes):
        if by_size and stop.interrupts(len(sizes) * (0.01 + 1e-5 * len(problem.points))):
            by_size[size] = CutShort("the search was cut short before it came to this size; allow more time")
            continue
        share = stop.share(1 / (len(sizes) - len(by_size)))
        share.watcher = stop.watcher
        try:
            by_size[size] = solve(problem, options, size, kept, share)
        except NoSolution as error:
            if not by_size:
                raise
            by_size[size] = error.with_traceback(None)
    largest = by_size[sizes[-1]]
    assert isinstance(largest, Placement)
    return Sweep(largest, by_size, kept, stop.cut_short)
