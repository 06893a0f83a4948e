"""Checks a model on calls that it was not fitted on, beside simply repeating the calls that it was."""

from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.model import Model, Simulator
from planner.simulation.calibration.sources import FEWEST_RESPONSES
from planner.simulation.report.agreement import findings
from planner.simulation.solvers.agreement import SQUARE_CALLS, Agreement, response_figures, root_mean_square, squares_of

_FITTED_SHARE = 2 / 3
_CALLS = 100_000


def split(evidence: Evidence, check_from: str | None) -> tuple[Evidence, Evidence] | None:
    """Return the earlier and the later part of the log, divided at a midnight, or None if one would be too small."""
    log, first = evidence.log, round(evidence.log.week_min / 60) % 24
    hour = round((log.time_min[int(_FITTED_SHARE * len(evidence))] / 60 + first) / 24) * 24 - first
    if check_from is not None:
        try:
            day = date.fromisoformat(check_from)
        except ValueError:
            raise InputError(f"--check-from is '{check_from[:30]}'; write a date as 2024-09-01") from None
        hour = round((datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp() - log.start_s) / 3600)
    parts = evidence.between(0, hour), evidence.between(hour, len(evidence.covered))
    if all(own.responses >= FEWEST_RESPONSES for own in parts) and parts[0].days >= 1:
        return parts
    if check_from is not None:
        period = "the log runs from {first} to {last}".format(**evidence.period())
        raise InputError(f"--check-from {check_from} must leave {FEWEST_RESPONSES} responses on each side; {period}")
    return None


def check_model(model: Model, evidence: Evidence, simulator: Simulator) -> dict[str, Any]:
    """Return how the model compares with the log. Of each call it is told only when, where and what it was."""
    evidence = evidence.latest(3 * _CALLS)
    unknown = np.full(len(evidence), np.nan)
    log = replace(evidence.log, on_scene_min=unknown, handover_min=unknown, transported=unknown)
    runs = simulator.runs(model, log, range(2 * int(np.clip(_CALLS / len(evidence) / 2, 1, 10))))
    replays = [run.replay for run in runs]
    check = Agreement(model.scenario, runs[0].calls, evidence.recorded, replays, log.rank >= 0).figures()
    assert check is not None
    return check | {"period": evidence.period(), "findings": findings(check)}


def repetition(model: Model, earlier: Evidence, later: Evidence, severe: str) -> dict[str, Any]:
    """Return how well the earlier response times themselves foretell the later ones."""
    found: dict[str, Any] = {"by_priority": {}, "area_error_min": None, "city_wide_error_min": None}
    square = squares_of(model.scenario, np.arange(len(model.places.xy)))[0]
    for rank, priority in enumerate(model.service.priorities):
        rows = [(own.log.rank == rank) & ~np.isnan(own.recorded.stamps["on_scene"]) for own in (earlier, later)]
        before, after = (own.recorded.stamps["on_scene"][k] for own, k in zip((earlier, later), rows, strict=True))
        if not (len(before) and len(after)):
            continue
        found["by_priority"][priority.label] = response_figures(after, before, (priority.target_min,) * 2)
        if priority.label == severe:
            then, now = square[earlier.log.point[rows[0]]], square[later.log.point[rows[1]]]
            full = np.flatnonzero(np.bincount(now) >= SQUARE_CALLS)
            means = np.array([after[now == own].mean() for own in full])
            past = np.array([(before[then == own] if own in then else before).mean() for own in full])
            found["area_error_min"] = root_mean_square((past - means).tolist())
            found["city_wide_error_min"] = root_mean_square((before.mean() - means).tolist())
    return found


def with_own_calls(model: Model, evidence: Evidence, simulator: Simulator) -> dict[str, Any]:
    """Return how the model compares with the log when it draws calls of its own, as it does in a what-if."""
    days, rng = 7 * np.ceil(min(_CALLS / 2 / model.service.calls_per_day, 3650) / 7), np.random.default_rng(0)
    runs, step = simulator.runs(model, None, range(2), days), evidence.recorded.step_min
    simulated = np.concatenate([run.replay.stamps.as_read_from(step, rng)["on_scene"] for run in runs])
    samples = (
        (evidence.recorded.stamps["on_scene"], evidence.log.rank),
        (simulated, np.concatenate([run.calls.rank for run in runs])),
    )
    targets, found = np.array([own.target_min for own in model.service.priorities]), {}
    for rank, label in [*enumerate(own.label for own in model.service.priorities), (-1, None)]:
        rows = [~np.isnan(times) & (ranks == rank if label else ranks >= 0) for times, ranks in samples]
        if all(own.any() for own in rows):
            (one, ones), (other, others) = (
                (times[k], ranks[k]) for (times, ranks), k in zip(samples, rows, strict=True)
            )
            found[label] = response_figures(one, other, (targets[ones], targets[others]))
    return found.pop(None) | {"by_priority": found}
