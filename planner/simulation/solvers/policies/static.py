"""Each ambulance returns to its own station. Those are given, come from a location model, or are searched for."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.core.arrays import Floats, Ints
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem, Places
from planner.location.solvers.solve import solve
from planner.simulation.solvers.context import Setting
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import STATIC, Rule
from planner.simulation.solvers.travel_times import between

_SCREENED, _RACED = 120, 12
_ROUNDS = 40


def rule_for(setting: Setting, homes: Ints) -> Rule:
    return Rule(STATIC, homes.copy())


def prepare(homes: Ints) -> Policy:
    return Policy(homes, rule_for)


def is_better(costs: Floats, than: Floats) -> bool:
    """By more than the standard error, on the same trials."""
    gains = than - costs
    return bool(gains.mean() > gains.std(ddof=1) / np.sqrt(len(gains)))


def from_model(setting: Setting, model: str) -> Policy:
    return _chosen(setting, _posts_by(setting, model))


def _posts_by(setting: Setting, model: str) -> Ints:
    """The model's radius is the drive that is in time. Spare vehicles go where they add most expected coverage."""
    size, radius, cost, weight = len(setting.scenario.homes), setting.radius_min, setting.station_min, setting.demand
    open_, busy = np.flatnonzero(setting.capacity), setting.busy_share(size)
    cost, most = cost[open_], int(min(np.median(setting.capacity[open_]), size))
    if model == "lscp":  # it can only cover what some station reaches
        cost = np.where((cost <= radius).any(axis=0), cost, 0)
    siting = LocationProblem(
        "", Places(tuple(map(str, range(len(weight))))), weight, Places(tuple(map(str, open_))), cost, "min"
    )

    def solved(model: str, **options: float) -> Ints:
        aim = ModelOptions(model=model, seed=setting.seed, **options)  # type: ignore[arg-type]
        return solve(siting, aim, min(size, len(open_) * aim.per_site(size)), np.empty(0, np.int64), setting.stop).sites

    if model == "double-standard":  # with standards that the p-center posts show can be met
        nearest = cost[solved("p-center")].min(axis=0)
        r2, alpha = max(nearest.max(), setting.drive_min.max(), radius), min(0.999 * weight @ (nearest <= radius), 0.9)
        sites = solved(model, r1=radius, r2=float(r2), alpha=float(alpha))
    elif model == "mexclp":
        sites = solved(model, radius=radius, busy=busy, max_per_site=most)
    else:
        sites = solved(model, radius=radius)
    count = np.minimum(np.bincount(open_[sites], minlength=len(setting.capacity)), setting.capacity)
    return setting.filled(np.repeat(np.arange(len(count)), count), size, busy)


def best(setting: Setting) -> Policy:
    """Local search by simulation: one ambulance changes station. Moves are screened on few calls and raced on many."""
    trials, capacity, size = range(1, 25), setting.capacity, len(setting.scenario.homes)

    def late(candidates: list[Ints], on: range) -> Floats:
        return setting.tried([rule_for(setting, homes) for homes in candidates], on)[:, :, 0]

    starts = [setting.scenario.homes, _posts_by(setting, "mexclp")]
    homes, current = min(zip(starts, late(starts, trials), strict=True), key=lambda pair: pair[1].mean())
    busy = setting.busy_share(size)
    for turn in range(_ROUNDS):
        count = np.bincount(homes, minlength=len(capacity))
        moves = [(old, new) for old in np.flatnonzero(count) for new in np.flatnonzero(count < capacity) if old != new]
        if setting.stop.due() or not moves:
            break
        covering = count @ setting.in_reach
        moves.sort(
            key=lambda move: setting.demand @ busy ** (covering - setting.in_reach[move[0]] + setting.in_reach[move[1]])
        )
        others = [np.append(np.delete(homes, np.argmax(homes == old)), new) for old, new in moves[:_SCREENED]]
        others = [
            others[k] for k in np.argsort(late(others, range(25 + 2 * turn, 27 + 2 * turn)).mean(axis=1))[:_RACED]
        ]
        found = late(others, trials)
        if not is_better(found[winner := int(found.mean(axis=1).argmin())], current):
            break
        homes, current = others[winner], found[winner]
    return _chosen(setting, homes)


def _chosen(setting: Setting, posts: Ints) -> Policy:
    """In the order of the fleet, so that most ambulances keep their station."""
    minutes = between(setting.terrain, setting.scenario.homes, posts) + 1e4 * (setting.scenario.homes[:, None] != posts)
    return Policy(posts[linear_sum_assignment(minutes)[1]], rule_for, {"chosen": True})
