"""A discrete-event simulation that checks the model. The two share only the atoms and each atom's ambulances."""

from dataclasses import dataclass, fields
from functools import partial
from math import log, sqrt
from typing import Any

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import lean_kernel, on_threads
from planner.core.intervals import interval
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, suggestion
from planner.highway.problem import Highway
from planner.highway.solvers.model.measures import DispatchRates, build_model, describe_setup, performance_measures
from planner.highway.solvers.model.road import BACKUP, DOUBLE, FIRST, NEARER, Atoms, Road

DISTRIBUTIONS = ("exponential", "erlang", "lognormal")
_LOST = 3
_WARM_UP_SERVICES = 30


@dataclass(frozen=True, kw_only=True)
class SimulationOptions:
    """The distribution of service times, and the length and number of the simulation's runs."""

    service: str = "exponential"
    shape: int = 3
    """The number of phases of the Erlang distribution."""
    cv: float = 1.0
    """The lognormal's standard deviation over its mean."""
    calls: int = 100_000
    """The calls that each replication counts, after its warm-up."""
    replications: int = 20

    def __post_init__(self) -> None:
        if self.service not in DISTRIBUTIONS:
            hint = suggestion(self.service, DISTRIBUTIONS, f"choose from {', '.join(DISTRIBUTIONS)}")
            raise InputError(f"unknown service time distribution '{self.service}'{hint}")
        if not (1 <= self.shape <= 1000 and 0 < self.cv <= 10):
            raise InputError("give a --shape from 1 to 1,000, and a --cv above 0 and up to 10")
        if (self.shape != 3 and self.service != "erlang") or (self.cv != 1 and self.service != "lognormal"):
            raise InputError("--shape is for --service erlang, and --cv for --service lognormal")
        if not (100 <= self.calls <= 5_000_000 and 2 <= self.replications <= 10_000):
            raise InputError("give 100 to 5,000,000 --calls, and 2 to 10,000 --replications")

    def durations(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw two service times for each of `count` calls, scaled to a mean of 1."""
        if self.service == "lognormal":
            variance = log(1 + self.cv**2)
            return rng.lognormal(-variance / 2, sqrt(variance), (count, 2))
        shape = self.shape if self.service == "erlang" else 1
        return rng.gamma(shape, 1 / shape, (count, 2))


def simulate(
    highway: Highway, options: SimulationOptions, stop: TimeLimit, seed: int
) -> tuple[dict[str, Any], dict[str, Any], int]:
    """Return the pooled measures, their 95% intervals in the same layout, and the number of replications run."""
    road, atoms, _ = build_model(highway)

    def replicate(number: int) -> DispatchRates | None:
        return (
            None
            if number > 1 and stop.due()
            else _run_replication(road, atoms, options, np.random.default_rng([seed, number]))
        )

    runs = [run for run in on_threads(partial(replicate, number) for number in range(options.replications)) if run]
    pooled = DispatchRates(
        *(np.mean([getattr(run, item.name) for run in runs], axis=0) for item in fields(DispatchRates))
    )
    found = performance_measures(pooled, atoms)
    spread = _intervals(found, [performance_measures(run, atoms) for run in runs])
    return {"model": "simulation"} | found | describe_setup(highway, atoms, pooled), spread, len(runs)


def _intervals(centre: Any, samples: list[Any]) -> Any:
    """Return `centre` with each number in it replaced by its interval over the samples, which have its layout."""
    if isinstance(centre, dict):
        return {key: _intervals(value, [sample[key] for sample in samples]) for key, value in centre.items()}
    if isinstance(centre, list):
        return [_intervals(value, [sample[k] for sample in samples]) for k, value in enumerate(centre)]
    return None if centre is None else interval([sample for sample in samples if sample is not None], centre, least=0)


def _run_replication(road: Road, atoms: Atoms, options: SimulationOptions, rng: np.random.Generator) -> DispatchRates:
    """Draw Poisson calls along the road, dispatch them, and return the rates after the warm-up."""
    rates = (road.density[:-1] * np.diff(road.edge_km)[:, None]).ravel().clip(0)
    warm_up = min(int(_WARM_UP_SERVICES * rates.sum() / road.service.min()) + 1, 2_000_000)
    count = warm_up + options.calls
    arrival = rng.exponential(1 / rates.sum(), count).cumsum()
    edge, kind = np.divmod(rng.choice(len(rates), count, p=rates / rates.sum()), 2)
    km = rng.uniform(road.edge_km[edge], road.edge_km[edge + 1])
    stretch, atom = np.searchsorted(road.first_edge, edge, "right") - 1, np.empty(count, np.int64)
    for number in np.unique(atoms.stretch):
        own, here = np.flatnonzero(atoms.stretch == number), stretch == number
        atom[here] = own[np.searchsorted(atoms.span_km[own[:-1], 1], km[here])]
    who, busy_min = np.empty(count, np.int64), np.zeros(len(road.service))
    durations, free_at = options.durations(rng, count), np.zeros(len(road.service))
    _dispatch(arrival, atoms.servers[atom], kind, durations, road.service, arrival[warm_up - 1], free_at, busy_min, who)

    minutes, kept = arrival[-1] - arrival[warm_up - 1], slice(warm_up, None)
    return _dispatch_rates(road, atoms, atom[kept], kind[kept], km[kept], who[kept], busy_min, minutes, rng)


def _dispatch_rates(
    road: Road,
    atoms: Atoms,
    atom: Ints,
    kind: Ints,
    km: Floats,
    who: Ints,
    busy_min: Floats,
    minutes: float,
    rng: np.random.Generator,
) -> DispatchRates:
    """Sum the calls of a run of `minutes` into rates, given each call's atom, kind, post and who answered it."""
    start, end = atoms.span_km[atom].T

    def distance_km(whose: Ints | int, place: Floats) -> Floats:
        entry = atoms.entry_km[atom, whose]
        way: Floats = np.minimum(entry[:, 0] + place - start, entry[:, 1] + end - place)
        return way

    def summed(amounts: Floats | Bools | None, column: Ints | int = who) -> Floats:
        cells = np.bincount((atom * 2 + kind) * 4 + column, amounts, 8 * len(atoms.stretch))
        return cells.reshape(-1, 2, 4).astype(np.float64) / minutes

    # The model measures travel to an atom's centre, and takes the calls inside an atom as evenly spread.
    target, sample = (km, km) if road.to_calls else ((start + end) / 2, rng.uniform(start, end))
    calls, travel = summed(None), summed(distance_km(who % _LOST, target) / road.km_per_min)
    late = summed(distance_km(who % _LOST, sample) > road.reach_km)
    first, backup = (summed(distance_km(one, target) * np.isin(who, (one, NEARER)), one) for one in (FIRST, BACKUP))
    own = (first + backup)[:, :, :2] / road.km_per_min
    return DispatchRates(calls[:, :, :3], travel[:, :, :3], late[:, :, :3], own, calls[:, :, _LOST], busy_min / minutes)


@lean_kernel
def _dispatch(
    arrival: Floats, servers: Ints, kind: Ints, durations: Floats, service: Floats, begin: float, free_at: Floats,
    busy_min: Floats, who: Ints,
) -> None:  # fmt: skip
    """Fill `who` for each call, and add each ambulance's busy minutes after `begin` to `busy_min`.

    No call waits, so the only state is the time at which each ambulance is free again.
    """
    for call in range(len(arrival)):
        who[call], now = _LOST, arrival[call]
        for rank in (FIRST, BACKUP):
            ambulance = servers[call, rank]
            if ambulance >= 0 and free_at[ambulance] <= now and (who[call] == _LOST or kind[call] == DOUBLE):
                who[call] = rank if who[call] == _LOST else NEARER
                free_at[ambulance] = now + durations[call, rank] / service[ambulance]
                busy_min[ambulance] += max(min(free_at[ambulance], arrival[-1]) - max(now, begin), 0.0)
