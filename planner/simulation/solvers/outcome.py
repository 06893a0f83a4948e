"""Reduces a replication to its outcome, and many outcomes to estimates with 95% confidence intervals."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Floats
from planner.core.intervals import interval, wilson
from planner.simulation.problem import Service
from planner.simulation.solvers.calls import Calls
from planner.simulation.solvers.fleet import CallRecords

CALLS, LATE, RESPONSE, QUEUED, REASSIGNED, BUSY, KM, RELOCATIONS, IDLE = range(9)
_FEWEST_LATE = 20
"""With fewer late calls than this, their relative change gets no interval."""


class Outcome(NamedTuple):
    """What is kept of one replication."""

    sums: Floats
    """Totals with a column for each rank, and the rows CALLS to IDLE. BUSY is a share of the fleet's time."""
    rank: NDArray[np.int8]
    """The rank of each measured call, if response times are kept."""
    response_min: NDArray[np.float32]
    """The response time of each measured call, if these are kept."""
    detail: NDArray[np.float32]
    """If kept, a column for each call: ambulance, minutes to dispatch and to release, late, reassignments, km."""


Outcomes = Mapping[str, Mapping[int, Outcome]]
"""The outcomes of a study, by the name of the policy and the number of the replication."""


def is_late(service: Service, calls: Calls, records: CallRecords) -> Any:
    """Return whether each call was reached after the target of its priority."""
    targets = np.array([priority.target_min + 1e-9 for priority in service.priorities])
    return records.reach_min - calls.time_min > targets[calls.rank]


def outcome_of(service: Service, calls: Calls, records: CallRecords, fleet: int, keep: int) -> Outcome:
    """Reduce a run to its outcome. `keep` is 0 for sums alone, 1 to add response times, and 2 to add detail."""
    rows, ranks, late = calls.measured, len(service.priorities), is_late(service, calls, records)
    response, wait, rank = records.reach_min - calls.time_min, records.sent_min - calls.time_min, calls.rank[rows]
    queued = wait > service.dispatch_delay_min + 1e-6

    def sum_by_rank(values: Any) -> Any:
        return np.bincount(rank, values[rows], ranks)

    busy = np.bincount(calls.rank, records.busy_min[:-1], ranks) / (fleet * calls.end_min)
    sums = [np.bincount(rank, None, ranks), *map(sum_by_rank, (late, response, queued, records.reassigned > 0)), busy]
    sums += map(sum_by_rank, (records.km, records.relocations, records.idle_relocations))
    detail = (records.ambulance, wait, records.free_min - calls.time_min, late, records.reassigned, records.km)
    kept, detailed = (rows if keep >= level else slice(0) for level in (1, 2))
    return Outcome(
        np.array(sums, float),
        calls.rank[kept].astype(np.int8),
        response[kept].astype(np.float32),
        np.array([values[detailed] for values in detail], np.float32),
    )


def _means(outcomes: Sequence[Outcome], row: int, ranks: slice = slice(None)) -> tuple[float | None, Floats]:
    """Return the mean over all calls, and a sample from each replication whose spread gives its standard error.

    Replications differ in their number of calls, so the mean is a ratio, and the samples are its linearised terms.
    """
    totals, calls = (np.array([outcome.sums[which, ranks].sum() for outcome in outcomes]) for which in (row, CALLS))
    if not calls.any():
        return None, np.zeros(0)
    mean = totals.sum() / calls.sum()
    return float(mean), mean + (totals - mean * calls) / calls.mean()


def late_share(outcomes: Sequence[Outcome], ranks: slice = slice(None)) -> dict[str, Any]:
    """Return the share of late calls among those of these ranks, with its interval."""
    late, samples = _means(outcomes, LATE, ranks)
    if late is not None and (ends := interval(samples.tolist(), late, 0, 1)):
        # A few replications may agree by luck. Even independent calls would leave Wilson's interval.
        low, high = wilson(late, sum(outcome.sums[CALLS, ranks].sum() for outcome in outcomes))
        return {"late_fraction": late, "late_fraction_ci": [min(ends[0], low), max(ends[1], high)]}
    return {"late_fraction": late, "late_fraction_ci": None}


def figures(outcomes: Sequence[Outcome], service: Service, days: float) -> dict[str, Any]:
    """Return a policy's figures, overall and by priority. Counts and kilometres are totals over all replications."""
    response = np.concatenate([outcome.response_min for outcome in outcomes])
    rank = np.concatenate([outcome.rank for outcome in outcomes])

    def figures_of(ranks: slice, times: NDArray[np.float32]) -> dict[str, Any]:
        sums = np.sum([outcome.sums[:, ranks].sum(axis=1) for outcome in outcomes], axis=0)
        mean, samples = _means(outcomes, RESPONSE, ranks)
        return {
            "calls": int(sums[CALLS]),
            **late_share(outcomes, ranks),
            "mean_response_min": mean,
            "mean_response_min_ci": interval(samples.tolist(), mean, 0),
            "p90_response_min": float(np.percentile(times, 90)) if len(times) else None,
            "queued_fraction": _means(outcomes, QUEUED, ranks)[0],
            "reassigned_fraction": _means(outcomes, REASSIGNED, ranks)[0],
            "utilisation": float(sums[BUSY] / len(outcomes)),
            "distance_km": float(sums[KM]),
            "relocations": int(sums[RELOCATIONS]),
            "idle_relocations": int(sums[IDLE]),
            "distance_km_per_day": float(sums[KM] / len(outcomes) / days),
            "relocations_per_day": float(sums[RELOCATIONS] / len(outcomes) / days),
            "idle_relocations_per_day": float(sums[IDLE] / len(outcomes) / days),
        }

    by_priority = {
        priority.label: figures_of(slice(number, number + 1), response[rank == number])
        for number, priority in enumerate(service.priorities)
    }
    return figures_of(slice(None), response) | {"by_priority": by_priority}


def difference(outcomes: Sequence[Outcome], against: Sequence[Outcome]) -> dict[str, Any]:
    """Return how one policy differs from another. Replications are paired, as both met the same calls."""
    found: dict[str, Any] = {}
    for key, row in (("late_fraction", LATE), ("mean_response_min", RESPONSE), ("km_per_call", KM)):
        (one, ones), (other, others) = _means(outcomes, row), _means(against, row)
        assert one is not None and other is not None
        found |= {key: one - other, f"{key}_ci": interval((ones - others).tolist(), one - other)}
        if row == LATE:
            enough = sum(outcome.sums[LATE].sum() for outcome in against) >= _FEWEST_LATE
            found["late_change"] = one / other - 1 if other else None
            found["late_change_ci"] = (
                interval(((ones - one / other * others) / other).tolist(), one / other - 1, -1) if enough else None
            )
    return found
