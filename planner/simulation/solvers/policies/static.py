"""The static policy: each ambulance returns to its own station.

The stations are today's, those of a location model, or the result of a search by simulation.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.core.arrays import Floats, Ints
from planner.location.costs.matrix import MatrixCosts
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem, Places
from planner.location.solvers.diagnosis import CutShort
from planner.location.solvers.solve import solve
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import Rule, return_home

_MOST_MOVES, _FINALISTS = 120, 12
"""In each round of the search, how many moves get a short trial, and how many of those a long one."""
_ROUNDS = 40


def rule_for(context: PolicyContext, homes: Ints) -> Rule:
    return Rule(return_home, homes.copy())


def prepare(context: PolicyContext) -> Policy:
    return Policy(context.scenario.homes, rule_for)


def is_better(costs: Floats, than: Floats) -> bool:
    """Return whether `costs` are lower than those of the same trials in `than`, by more than the standard error."""
    gains = than - costs
    return bool(gains.mean() > gains.std(ddof=1) / np.sqrt(len(gains)))


def from_model(context: PolicyContext, model: str) -> Policy:
    """Return the static policy with the stations that this model of `locate` chooses."""
    return _chosen(_homes_at(context, _model_posts(context, model)))


def _model_posts(context: PolicyContext, model: str) -> Ints:
    """Solve the location model with the coverage radius, and return a station for each ambulance on duty at once.

    Ambulances that the model leaves over go where they add most expected coverage.
    """
    size, radius = int(context.movers(len(context.scenario.homes)).lanes().max()) + 1, context.radius_min
    cost, weight = context.station_min, context.demand
    open_, busy = np.flatnonzero(context.capacity), context.busy_share(len(context.scenario.homes))
    cost, most = cost[open_], int(min(np.median(context.capacity[open_]), size))
    if model == "lscp":  # it can only cover what some station reaches
        cost = np.where((cost <= radius).any(axis=0), cost, 0)
    points, stations = Places(tuple(map(str, range(len(weight))))), Places(tuple(map(str, open_)))
    problem = LocationProblem("", points, weight, stations, MatrixCosts(cost), "min")

    def solve_model(model: str, **parameters: float) -> Ints:
        options = ModelOptions(model=model, seed=context.seed, **parameters)  # type: ignore[arg-type]
        vehicles = min(size, len(open_) * options.per_site(size))
        return solve(problem, options, vehicles, np.empty(0, np.int64), context.stop).sites

    if model == "double-standard":  # with standards that the p-center posts show can be met
        nearest = cost[centres := solve_model("p-center")].min(axis=0)
        r2, alpha = max(nearest.max(), context.radii_min.max(), radius), min(0.999 * weight @ (nearest <= radius), 0.9)
        try:
            sites = solve_model(model, r1=radius, r2=float(r2), alpha=float(alpha))
        except CutShort:
            sites = centres
    elif model == "mexclp":
        sites = solve_model(model, radius=radius, busy=busy, max_per_site=most)
    else:
        sites = solve_model(model, radius=radius)
    count = np.minimum(np.bincount(open_[sites], minlength=len(context.capacity)), context.capacity)
    return context.resize_fleet(np.repeat(np.arange(len(count)), count), size, busy)


def local_search(context: PolicyContext) -> Policy:
    """Search for the best stations by simulation. A move changes the station of one ambulance.

    Moves are screened on few calls, and the best of them compared on many.
    """
    trials, capacity, roster = range(1, 25), context.scenario.capacity, context.scenario.roster
    movable, busy = np.flatnonzero(context.movable(len(roster))), context.busy_share(len(roster))

    def late(candidates: list[Ints], on: range) -> Floats:
        return context.run_trials([rule_for(context, homes) for homes in candidates], on)[:, :, 0]

    starts = [context.scenario.homes, _homes_at(context, _model_posts(context, "mexclp"))]
    if context.stop.due():
        return _chosen(starts[-1])
    homes, current = min(zip(starts, late(starts, trials), strict=True), key=lambda pair: pair[1].mean())
    for turn in range(_ROUNDS):
        present = roster.present(homes, len(capacity))
        unlike = sorted({(homes[a], roster.vehicles[a][2:]): a for a in movable}.values(), key=homes.__getitem__)
        room = {a: np.flatnonzero(present[:, roster.on_duty[a]].max(axis=1) < capacity) for a in unlike}
        moves = [(a, new) for a in unlike for new in room[a] if new != homes[a]]
        if context.stop.due() or not moves:
            break
        reach, covering = context.in_reach, present.mean(axis=1) @ context.in_reach
        moves.sort(key=lambda move: context.demand @ busy ** (covering - reach[homes[move[0]]] + reach[move[1]]))
        others = [np.where(np.arange(len(homes)) == a, new, homes) for a, new in moves[:_MOST_MOVES]]
        batches = (others[k : k + 4] for k in range(0, len(others), 4) if not (k and context.stop.due()))
        screening = np.vstack([late(batch, range(25 + 2 * turn, 27 + 2 * turn)) for batch in batches]).mean(axis=1)
        if context.stop.due():
            break
        others = [others[k] for k in np.argsort(screening)[:_FINALISTS]]
        found = late(others, trials)
        if not is_better(found[winner := int(found.mean(axis=1).argmin())], current):
            break
        homes, current = others[winner], found[winner]
    alike = not roster.has_shifts and not roster.types.any()
    return _chosen(_homes_at(context, homes) if alike else homes)


def _chosen(homes: Ints) -> Policy:
    return Policy(homes, rule_for, {"chosen": True})


def _homes_at(context: PolicyContext, posts: Ints) -> Ints:
    """Return each vehicle's station, if the movable ones are to fill these posts.

    Without shifts, most keep their own. With shifts, the posts that add most coverage are filled the longest.
    """
    homes, size = context.scenario.homes.copy(), len(context.scenario.homes)
    movable, movers = context.movable(size), context.movers(size)
    if movers.has_shifts:
        order: list[int] = []
        while len(posts):
            fewer = context.resize_fleet(posts, len(posts) - 1, context.busy_share(size))
            order, posts = [int(posts.sum() - fewer.sum()), *order], fewer
        homes[movable] = np.take(order, movers.lanes())
    else:
        minutes = context.network.minutes(movers.homes, posts) + 1e4 * (movers.homes[:, None] != posts)
        homes[movable] = posts[linear_sum_assignment(minutes)[1]]
    return homes
