"""The paper's performance measures (its section 3.2), from how often each atom is answered in each way."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.time_limit import TimeLimit
from planner.highway.problem import Highway
from planner.highway.solvers.model.pairs import approximate
from planner.highway.solvers.model.road import BACKUP, DOUBLE, FIRST, NEARER, SINGLE, Atoms
from planner.highway.solvers.model.solve import build_model, solve_exactly


@dataclass(frozen=True)
class DispatchRates:
    """How often the calls of each atom are answered in each way, by the model or in a simulation."""

    calls: Floats
    """The served calls a minute, by atom, kind of call, and who goes: the first alone, the backup alone, or both."""
    travel: Floats
    """Those rates times the minutes to the first arrival."""
    late: Floats
    """Those rates times the share of first arrivals that are late."""
    own_travel: Floats
    """By atom, kind of call, and first or backup, that ambulance's trips a minute times their minutes."""
    lost: Floats
    """The lost calls a minute, by atom and kind of call."""
    workloads: Floats
    """For each ambulance, the share of the time that it is busy."""

    @property
    def trips(self) -> Floats:
        """The trips a minute, by atom, kind of call, and first or backup."""
        return self.calls[:, :, :2] + self.calls[:, :, 2:]


def evaluate(highway: Highway, exact: bool, stop: TimeLimit) -> dict[str, Any]:
    """Return the measures and the description of the highway's setup, under their JSON keys.

    If the exact model cannot finish, the approximation stands in, and the key "model" says so.
    """
    road, atoms, queue = build_model(highway, exact)
    if not (exact := exact and solve_exactly(road, queue, stop)):
        approximate(road, queue, 1e-13)
    paired, own = atoms.servers[:, BACKUP] >= 0, queue.busy[atoms.servers[:, FIRST]]
    backup = np.where(paired, queue.busy[atoms.servers[:, BACKUP]], 1)
    lost = np.where(paired, queue.both[queue.pair_of[: len(own)].clip(0)], own)
    chance = np.zeros((len(own), 2, 3))
    chance[:, DOUBLE, NEARER] = np.where(paired, 1 - own - backup + lost, 0)
    chance[:, :, FIRST], chance[:, :, BACKUP] = 1 - own[:, None] - chance[:, :, NEARER], (own - lost)[:, None]
    calls = (chance * atoms.rate[:, :, None]).clip(0)
    own_travel = (calls[:, :, :2] + calls[:, :, 2:]) * atoms.travel_min[:, :, :2]
    rates = DispatchRates(
        calls, calls * atoms.travel_min, calls * atoms.late, own_travel, atoms.rate * lost[:, None], queue.busy
    )
    model = "exact" if exact else "pair approximation"
    return {"model": model} | performance_measures(rates, atoms) | describe_setup(highway, atoms, rates)


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def performance_measures(rates: DispatchRates, atoms: Atoms) -> dict[str, Any]:
    """Return the measures under their JSON keys, for all calls and by kind. Means are over the served calls."""
    calls, fleet, servers = rates.calls, len(rates.workloads), atoms.servers.clip(0).ravel()

    def by_ambulance(amounts: Floats) -> list[float]:
        return list(np.bincount(servers, amounts.sum(axis=1).ravel(), fleet))

    def measures_of(kinds: slice) -> dict[str, Any]:
        served, lost = calls[:, kinds].sum(), rates.lost[:, kinds].sum()
        minutes, trips = by_ambulance(rates.own_travel[:, kinds]), by_ambulance(rates.trips[:, kinds])
        return {
            "mean_travel_min": _ratio(rates.travel[:, kinds].sum(), served),
            "late_fraction": _ratio(rates.late[:, kinds].sum(), served),
            "loss_probability": _ratio(lost, served + lost),
            "backup_fraction": _ratio(calls[:, kinds, BACKUP].sum(), served),
            "travel_min_by_ambulance": list(map(_ratio, minutes, trips)),
            "dispatch_shares": [_ratio(own, sum(trips)) for own in trips],
        }

    every = measures_of(slice(None))
    every |= {"workload_std": float(rates.workloads.std()), "workloads": rates.workloads.tolist()}
    if not atoms.rate[:, DOUBLE].any():
        return every | {"by_call_type": None}
    together, first = calls[:, DOUBLE, NEARER].sum(), rates.travel[:, DOUBLE, NEARER].sum()
    second = rates.own_travel[:, DOUBLE].sum() - rates.travel[:, DOUBLE].sum()
    double = measures_of(slice(DOUBLE, None)) | {
        "both_sent_fraction": _ratio(together, calls[:, DOUBLE].sum()),
        "first_arrival_min": _ratio(first, together),
        "second_arrival_min": _ratio(second, together),
    }
    return every | {"by_call_type": {"single": measures_of(slice(SINGLE, DOUBLE)), "double": double}}


def describe_setup(highway: Highway, atoms: Atoms, rates: DispatchRates) -> dict[str, Any]:
    """Return the bases, the splits and a row for each atom. Ambulances count from 1; shares are of all dispatches."""
    shares, rows = (rates.trips / (rates.trips.sum() or 1)).tolist(), []
    for atom, (start, end) in enumerate(atoms.span_km.tolist()):
        first, backup = atoms.servers[atom].tolist()
        kind = SINGLE if atoms.rate[atom, SINGLE] > 0 or not atoms.rate[atom, DOUBLE] else DOUBLE
        travel, (single, double) = atoms.travel_min[atom, kind].tolist(), shares[atom]
        rows.append(
            {"stretch": highway.stretches[atoms.stretch[atom]].name, "from_km": round(start, 9), "to_km": round(end, 9)}
            | {"first": first + 1, "backup": backup + 1 or None}
            | dict(zip(("calls_per_min", "double_calls_per_min"), atoms.rate[atom].tolist(), strict=True))
            | {"first_travel_min": travel[FIRST], "backup_travel_min": travel[BACKUP] if backup >= 0 else None}
            | {"first_share": single[FIRST] + double[FIRST], "backup_share": single[BACKUP] + double[BACKUP]}
            | {"first_share_double": double[FIRST], "backup_share_double": double[BACKUP]}
        )
    return {
        "bases_km": [km for _, km in highway.bases],
        "splits": [split for stretch in highway.stretches for split in stretch.splits],
        "base_stretches": [highway.stretches[number].name for number, _ in highway.bases],
        "atoms": rows,
    }
