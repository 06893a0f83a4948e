"""A discrete-event simulation that checks the model. The two share only the atoms and each atom's ambulances."""

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import lean_kernel, on_threads
from planner.core.intervals import interval
from planner.core.time_limit import TimeLimit
from planner.highway.options import SimulationOptions
from planner.highway.problem import Highway
from planner.highway.solvers.model.measures import DispatchRates, describe_setup, performance_measures
from planner.highway.solvers.model.road import BACKUP, DOUBLE, FIRST, NEARER, Atoms, Road
from planner.highway.solvers.model.solve import build_model

_CallLog = tuple[Ints, Ints, Floats, Ints]
"""For each call: its atom, its kind, its kilometre post, and who answered it."""
_LOST = 3
"""A call that nobody answers has this in place of FIRST, BACKUP or NEARER."""
_WARM_UP_SERVICES = 30


def simulate(
    highway: Highway, options: SimulationOptions, stop: TimeLimit, seed: int
) -> tuple[dict[str, Any], dict[str, Any], int]:
    """Return the pooled measures, their 95% intervals in the same layout, and the number of replications run."""
    road, atoms, _ = build_model(highway)

    def replicate(number: int) -> DispatchRates | None:
        if number > 1 and stop.due():
            return None
        return _run_replication(road, atoms, options, np.random.default_rng([seed, number]))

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
    return _dispatch_rates(road, atoms, (atom[kept], kind[kept], km[kept], who[kept]), busy_min, minutes, rng)


def _dispatch_rates(
    road: Road, atoms: Atoms, log: _CallLog, busy_min: Floats, minutes: float, rng: np.random.Generator
) -> DispatchRates:
    """Sum the calls of a run that lasted `minutes` into rates."""
    atom, kind, km, who = log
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
