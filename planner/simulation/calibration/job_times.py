"""Fits the parts of a job that are no driving: call handling, turnout, time on scene and handover."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from planner.core.arrays import Floats
from planner.errors import counted
from planner.simulation.calibration.distributions import Fitted, believable, fit_by_group, shortened_by
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.model import Model, Run
from planner.simulation.calibration.staffing import finished_jobs
from planner.simulation.calibration.unit_shifts import idle_min, names_vehicles
from planner.simulation.durations import Duration

_ASSUMED_HANDOVER_MIN = 20
_FEWEST = 10


def _with(model: Model, key: str, usual: Fitted, special: Mapping[int, Fitted], remark: str = "") -> Model:
    """Return the model with a duration for the service, and for the priorities in `special`."""
    service = model.service
    priorities = tuple(
        replace(own, durations={**own.durations, key: special[rank].duration}) if rank in special else own
        for rank, own in enumerate(service.priorities)
    )
    service = replace(service, durations={**service.durations, key: usual.duration}, priorities=priorities)
    fits = {key: usual} | {f"{key} {rank}": own for rank, own in special.items()}
    basis = {
        name: (counted(own.values, "call") if own.values else "An assumption") + remark for name, own in fits.items()
    }
    return replace(model, service=service).resting_on(basis)


def _fitted(model: Model, evidence: Evidence, key: str, values: Floats, remark: str = "") -> Model:
    return _with(
        model, key, *fit_by_group(values, evidence.hour, evidence.log.rank, evidence.recorded.step_min), remark
    )


def _assumed(model: Model, key: str, mean: float, why: str) -> Model:
    duration = Duration("lognormal", mean, mean / 2) if mean else Duration("fixed", 0)
    return _with(model, key, Fitted(duration, 0), {}, f": {why}")


def with_times_to_set_out(model: Model, evidence: Evidence) -> Model:
    """Return the model with call handling and turnout. Handling is that of calls which came at a calm moment."""
    stamps, key = evidence.recorded.stamps, "dispatch_delay_min"
    served = np.where(np.isnan(stamps["on_scene"]), np.nan, 0)
    stage, typical = stamps.first_of("dispatched", "en_route", "time"), float(np.nanmedian(stamps["on_scene"]))
    if stage == "time":
        model = _assumed(model, key, round(min(1.5, typical / 5), 1), "the log has no time of dispatch")
    else:
        values = np.where(evidence.calm(stamps), stamps[stage] + served, np.nan)
        model = _fitted(model, evidence, key, values, " that came at a calm moment; the simulation adds the queueing")
    if stage == "en_route":
        model = _assumed(model, "turnout_min", 0, "turnout is a part of dispatch_delay_min")
    elif not stamps.has("en_route"):
        model = _assumed(model, "turnout_min", round(min(1, typical / 8), 1), "the log has no time of setting out")
    else:
        return _with_turnout(model, evidence, stamps.span("dispatched", "en_route") + served)
    return _with_away_share(model, 1, "An assumption")


def _with_turnout(model: Model, evidence: Evidence, turnout: Floats) -> Model:
    """Return the model with the turnout of crews at their stations, and the share of it that others need."""
    jobs, first = finished_jobs(evidence), evidence.recorded.first_job
    if names_vehicles(jobs):
        idle, known = np.append(idle_min(jobs, jobs.unit), np.nan)[first], ~np.isnan(turnout)
        away, rested = known & (idle < 3), known & (idle > 40)
        if min(away.sum(), rested.sum()) >= 50 and turnout[rested].any():
            rank = evidence.log.rank + 1
            usual = np.bincount(rank[rested], turnout[rested], rank.max() + 1) / np.bincount(
                rank[rested], None, rank.max() + 1
            ).clip(1)
            share = turnout[away].sum() / max(usual[rank[away]].sum(), 1e-9)
            model = _fitted(model, evidence, "turnout_min", np.where(rested | (share > 0.9), turnout, np.nan))
            basis = f"{counted(int(away.sum()), 'call')} whose crew had just become free"
            return _with_away_share(model, 1 if share > 0.9 else round(float(share), 2), basis)
    model = _fitted(model, evidence, "turnout_min", turnout)
    return _with_away_share(model, 1, "An assumption: the log does not tell which crews were at a station")


def _with_away_share(model: Model, share: float, basis: str) -> Model:
    service = replace(model.service, travel=replace(model.service.travel, turnout_away_share=share))
    return replace(model, service=service).resting_on({"turnout_away_share": basis})


def without_queueing_in_the_handling(model: Model, evidence: Evidence, runs: Sequence[Run]) -> Model:
    """Return the model with the handling less the little queueing that its calls have even at calm moments."""
    if evidence.recorded.stamps.first_of("dispatched", "en_route", "time") == "time":
        return model
    key, service = "dispatch_delay_min", model.service
    queued = np.concatenate([run.queued for run in runs])
    rank = np.concatenate([np.where(evidence.calm(run.replay.stamps), run.calls.rank, -1) for run in runs])

    def less(duration: Duration, ranks: list[int]) -> Duration:
        rows = np.isin(rank, ranks)
        return shortened_by(duration, float(queued[rows].sum() / max(rows.sum(), 1)))

    priorities = tuple(
        replace(own, durations={**own.durations, key: less(own.durations[key], [k])}) if key in own.durations else own
        for k, own in enumerate(service.priorities)
    )
    usual = less(service.durations[key], [k for k, own in enumerate(priorities) if key not in own.durations])
    return replace(model, service=replace(service, durations={**service.durations, key: usual}, priorities=priorities))


def stays_of(evidence: Evidence, trip_min: Floats | None) -> Evidence:
    """Return the evidence with believable times on scene and of handover for as many calls as can be.

    Where a stamp is missing, the expected `trip_min` to hospital stands in. That is None if nobody is transported.
    """
    log, stamps = evidence.log, evidence.recorded.stamps
    on_scene, handover = log.on_scene_min, log.handover_min
    if trip_min is not None and not stamps.has("left_scene"):
        on_scene = np.where(np.isnan(on_scene), (stamps.span("on_scene", "at_hospital") - trip_min).clip(0), on_scene)
    if trip_min is not None and not stamps.has("at_hospital"):
        rest = (stamps.span("on_scene", "clear") - on_scene - trip_min).clip(0)
        handover = np.where(np.isnan(handover) & (log.transported > 0), rest, handover)
    on_scene, handover = (np.where(evidence.recorded.doubtful, np.nan, own) for own in (on_scene, handover))
    for rank in np.unique(log.rank):
        for own in (on_scene, handover):
            own[log.rank == rank] = believable(own[log.rank == rank])
    return replace(evidence, log=replace(log, on_scene_min=on_scene, handover_min=handover))


def with_stays(model: Model, evidence: Evidence) -> Model:
    """Return the model with the time on scene and, if it has hospitals, the share transported and the handover."""
    log, taken = evidence.log, len(model.places.hospitals) > 0
    model = _fitted(model, evidence, "on_scene_min", log.on_scene_min, "" if taken else ", from arriving until clear")
    if not taken:
        return model
    told, priorities, basis = ~np.isnan(log.transported) & ~log.cancelled, [], {}
    # A call with a stamp missing may show that it transported, but never that it did not.
    whole = told & ~np.isnan(evidence.recorded.stamps.span("on_scene", "clear"))
    told = whole if whole.sum() >= 100 else told
    share = float(log.transported[told].mean())
    for rank, priority in enumerate(model.service.priorities):
        own = log.transported[told & (log.rank == rank)]
        differs = len(own) >= 30 and abs(own.mean() - share) > 2 * np.sqrt(share * (1 - share) / len(own))
        priorities.append(replace(priority, transport_share=float(own.mean()) if differs else None))
        basis[f"transport_share {rank}"] = counted(len(own), "call")
    service = replace(model.service, transport_share=share, priorities=(*priorities,))
    model = replace(model, service=service).resting_on(basis | {"transport_share": counted(int(told.sum()), "call")})
    handover = np.where(log.transported > 0, log.handover_min, np.nan)
    if (~np.isnan(handover)).sum() < _FEWEST:
        return _assumed(model, "handover_min", _ASSUMED_HANDOVER_MIN, "the log does not give it")
    usual, own = fit_by_group(handover, evidence.hour, evidence.recorded.hospital, evidence.recorded.step_min)
    if not own:
        return _fitted(model, evidence, "handover_min", handover)
    model = replace(_with(model, "handover_min", usual, {}), handover={k: fit.duration for k, fit in own.items()})
    return model.resting_on({f"hospital {k}": counted(fit.values, "call") for k, fit in own.items()})
