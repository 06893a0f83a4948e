"""The paper's performance measures (its section 3.2), from how often each atom is answered in each way."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.time_limit import TimeLimit
from planner.errors import InputError
from planner.highway.problem import Highway
from planner.highway.solvers.model.atoms import cut_atoms
from planner.highway.solvers.model.hypercube import read_off, relax, start_afresh
from planner.highway.solvers.model.pairs import approximate, pair_up
from planner.highway.solvers.model.road import (
    BACKUP,
    DOUBLE,
    FIRST,
    NEARER,
    SINGLE,
    Atoms,
    Queue,
    Road,
    road_of,
    room_for,
)

MODELS = ("auto", "exact", "approximate")
EXACT_BY_DEFAULT = 20
MOST_EXACT = 26
_SWEPT_STATES = 2**21
"""Between two looks at the clock."""


@dataclass(frozen=True)
class Answers:
    """Rates a minute, by atom, kind of call, and who goes: the first alone, the backup alone, or both."""

    calls: Floats
    travel: Floats
    """The sums of minutes to the first arrival; likewise `late`."""
    late: Floats
    own_travel: Floats
    """The sums of each one's own minutes, by atom, kind and first or backup."""
    lost: Floats
    workloads: Floats


def is_exact(model: str, fleet: int) -> bool:
    if model == "exact" and fleet > MOST_EXACT:
        raise InputError(
            f"the exact model takes up to {MOST_EXACT} ambulances, and there are {fleet}; leave out --model"
        )
    return model == "exact" or (model == "auto" and fleet <= EXACT_BY_DEFAULT)


def atoms_of(highway: Highway, exact: bool = False) -> tuple[Road, Atoms, Queue]:
    """The atoms have just their filled rows."""
    road = road_of(highway)
    atoms, queue = room_for(road, exact)
    cut_atoms(road, np.array(highway.setup()), atoms)
    pair_up(road, atoms, queue)
    filled = {name: getattr(atoms, name)[: atoms.used[0]] for name in Atoms._fields[1:-2]}
    return road, atoms._replace(**filled), queue


def solve_exactly(road: Road, queue: Queue, stop: TimeLimit) -> bool:
    """False if the stop came first, or the sweeps do not settle."""
    start_afresh(road, queue)
    sweeps = int(np.clip(_SWEPT_STATES // len(queue.states), 4, 200))
    for done in range(0, 50_000, sweeps):
        if relax(road, queue, 1e-11, sweeps, done < 200):
            read_off(queue)
            return True
        if done and stop.seconds_left <= 0 and stop.due():
            break
    return False


def evaluate(highway: Highway, exact: bool, stop: TimeLimit) -> dict[str, Any]:
    """If the exact model cannot finish, the approximation stands in, and the result says so."""
    road, atoms, queue = atoms_of(highway, exact)
    if not (exact := exact and solve_exactly(road, queue, stop)):
        approximate(road, queue, 1e-13)
    paired, own = atoms.crew[:, BACKUP] >= 0, queue.busy[atoms.crew[:, FIRST]]
    backup = np.where(paired, queue.busy[atoms.crew[:, BACKUP]], 1)
    lost = np.where(paired, queue.both[queue.pair_of[: len(own)].clip(0)], own)
    chance = np.zeros((len(own), 2, 3))
    chance[:, DOUBLE, NEARER] = np.where(paired, 1 - own - backup + lost, 0)
    chance[:, :, FIRST], chance[:, :, BACKUP] = 1 - own[:, None] - chance[:, :, NEARER], (own - lost)[:, None]
    calls = (chance * atoms.rate[:, :, None]).clip(0)
    own_travel = (calls[:, :, :2] + calls[:, :, 2:]) * atoms.travel_min[:, :, :2]
    answers = Answers(
        calls, calls * atoms.travel_min, calls * atoms.late, own_travel, atoms.rate * lost[:, None], queue.busy
    )
    return (
        {"model": "exact" if exact else "pair approximation"}
        | figures(answers, atoms)
        | described(highway, atoms, answers)
    )


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def figures(answers: Answers, atoms: Atoms) -> dict[str, Any]:
    """Means are over the calls that are served."""
    calls, fleet, crew = answers.calls, len(answers.workloads), atoms.crew.clip(0).ravel()
    sent = calls[:, :, :2] + calls[:, :, 2:]

    def by_ambulance(amounts: Floats) -> list[float]:
        return list(np.bincount(crew, amounts.sum(axis=1).ravel(), fleet))

    def of(kinds: slice) -> dict[str, Any]:
        served, lost = calls[:, kinds].sum(), answers.lost[:, kinds].sum()
        minutes, trips = by_ambulance(answers.own_travel[:, kinds]), by_ambulance(sent[:, kinds])
        return {
            "mean_travel_min": _ratio(answers.travel[:, kinds].sum(), served),
            "late_fraction": _ratio(answers.late[:, kinds].sum(), served),
            "loss_probability": _ratio(lost, served + lost),
            "backup_fraction": _ratio(calls[:, kinds, BACKUP].sum(), served),
            "travel_min_by_ambulance": list(map(_ratio, minutes, trips)),
            "dispatch_shares": [_ratio(own, sum(trips)) for own in trips],
        }

    every = of(slice(None)) | {"workload_std": float(answers.workloads.std()), "workloads": answers.workloads.tolist()}
    if not atoms.rate[:, DOUBLE].any():
        return every | {"by_call_type": None}
    together, first = calls[:, DOUBLE, NEARER].sum(), answers.travel[:, DOUBLE, NEARER].sum()
    second = answers.own_travel[:, DOUBLE].sum() - answers.travel[:, DOUBLE].sum()
    double = of(slice(DOUBLE, None)) | {
        "both_sent_fraction": _ratio(together, calls[:, DOUBLE].sum()),
        "first_arrival_min": _ratio(first, together),
        "second_arrival_min": _ratio(second, together),
    }
    return every | {"by_call_type": {"single": of(slice(SINGLE, DOUBLE)), "double": double}}


def described(highway: Highway, atoms: Atoms, answers: Answers) -> dict[str, Any]:
    """The setup, and a row for each atom. Ambulances count from 1, and shares are of all dispatches."""
    sent = answers.calls[:, :, :2] + answers.calls[:, :, 2:]
    shares, rows = (sent / (sent.sum() or 1)).tolist(), []
    for atom, ((start, end), (first, backup)) in enumerate(
        zip(atoms.span_km.tolist(), atoms.crew.tolist(), strict=True)
    ):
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
