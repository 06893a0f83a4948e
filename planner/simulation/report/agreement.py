"""Puts the comparison of recorded and simulated times into tables, plain words, charts and a map."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import degrees_to_km, km_to_degrees
from planner.core.words import Rows, aligned, shortened
from planner.errors import counted, listing
from planner.simulation.solvers.agreement import SQUARE_CALLS, SQUARE_KM

Check = Mapping[str, Any]
"""What `Agreement.figures` returns."""
MEAN_ERROR, SHARE_GAP = 0.05, 0.05
"""A model that is off by more than this in a mean, or in the share reached within some time, is said to be."""
_SIDES = ("recorded", "simulated")
_FEWEST_CALLS = 30
HINTS = {
    "Responses": "Each pair is recorded / simulated, on the same calls. The gap is the largest difference in the share "
    "of calls that are reached within any number of minutes.",
    "Parts": "Mean minutes, recorded / simulated.",
}


def _pair(row: Check, key: str, form: str) -> str:
    return " / ".join(format(row[f"{side}_{key}"], form) for side in _SIDES)


def responses_table(check: Check) -> Rows:
    groups = dict(check["by_priority"])
    responses = [["Priority", "Calls", "Mean, min", "Error", "90%, min", "Late", "Largest gap"]]
    for label, own in [*groups.items(), *[("All", check)] * (len(groups) > 1)]:
        responses.append([
            shortened(label, 36), f"{own['calls']:,}", _pair(own, "mean_min", ".2f"), f"{own['mean_error']:+z.1%}",
            _pair(own, "p90_min", ".1f"), _pair(own, "late_fraction", ".1%"), f"{abs(own['largest_gap']):.3f}",
        ])  # fmt: skip
    return responses


def agreement_tables(check: Check) -> dict[str, Rows]:
    """Return the tables of responses and of the parts of a job, by their titles."""
    groups = check["by_priority"]
    cells = {(own["part"], own["priority"]): _pair(own, "mean_min", ".2f") for own in check["parts"]}
    parts = [["Part", *(f"Priority {shortened(label, 12)}" for label in groups)]]
    parts += [[part, *(cells.get((part, own), "-") for own in groups)] for part in dict.fromkeys(k for k, _ in cells)]
    return {"Responses, recorded / simulated": responses_table(check), "Parts of a job, recorded / simulated": parts}


def _error(row: Check) -> float:
    return float(row["simulated_mean_min"] - row["recorded_mean_min"])


def _is_off(row: Check, share: float, least_min: float, sure: float = 1) -> bool:
    """Return whether a mean is off by this share and these minutes, and by `sure` times what chance explains."""
    limit = max(share * row["recorded_mean_min"], least_min, sure * row["chance_min"])
    return bool(row["calls"] >= _FEWEST_CALLS and abs(_error(row)) > limit)


def _side(error: float) -> str:
    return "too long" if error > 0 else "too short"


def findings(check: Check) -> list[str]:
    """Return a sentence for each way in which the model is off by more than chance explains."""
    return [*_about_responses(check), *_about_hours(check), *_about_stations(check), *_about_areas(check)]


def _about_responses(check: Check) -> Iterator[str]:
    for label, own in check["by_priority"].items():
        gap = own["largest_gap"]
        if _is_off(own, MEAN_ERROR, 0):
            size = f"{abs(own['mean_error']):.0%} ({abs(_error(own)):.1f} min)"
            yield f"The mean response to priority {label} is {size} {_side(_error(own))}."
        if abs(gap) > max(SHARE_GAP, 1.5 / np.sqrt(own["calls"])):
            calls = f"{100 * abs(gap):.0f} more" if gap > 0 else f"{100 * abs(gap):.0f} fewer"
            within = f"within {own['largest_gap_at_min']:.3g} min"
            yield f"Of 100 priority {label} calls, the model reaches {calls} {within} than the service did."
        was, now = (own[f"{side}_late_fraction"] for side in _SIDES)
        if abs(now - was) > max(0.03, 2.5 * np.sqrt(max(was * (1 - was), 0.05) / own["calls"])):
            yield f"The model has {now:.0%} of priority {label} calls late, where the service had {was:.0%}."
    for own in (own for own in check["parts"] if _is_off(own, 0.1, 0.3, 1.5)):
        yield f"'{own['part']}' is {abs(_error(own)):.1f} min {_side(_error(own))} for priority {own['priority']}."


def _about_hours(check: Check) -> Iterator[str]:
    for sign in (1, -1):
        if hours := [own for own in check["by_hour"] if _is_off(own, 0.1, 0, 1.6) and sign * _error(own) > 0]:
            when, most = listing(f"{own['hour']:02}:00" for own in hours), max(abs(_error(own)) for own in hours)
            yield f"Responses are up to {most:.1f} min {_side(sign)} in the hour{'s' * (len(hours) > 1)} from {when}."


def _about_stations(check: Check) -> Iterator[str]:
    mean = np.mean([own["recorded_work_hours"] for own in check["by_station"]] or 0)
    hours = {own["station"]: [own[f"{side}_work_hours"] for side in _SIDES] for own in check["by_station"]}
    for word, sign in (("more", 1), ("less", -1)):
        names = [name for name, (was, now) in hours.items() if sign * (now - was) > 0.25 * max(was, mean)]
        if names:
            yield f"The model gives much {word} work to {listing(names, 6)} than was recorded, so doubt what-ifs there."


def _about_areas(check: Check) -> Iterator[str]:
    if off := [own for own in check["by_area"] if _is_off(own, 0.15, 0.5, 1.6)]:
        worst = max(off, key=lambda own: abs(_error(own)))
        place = ", ".join(f"{worst[key]:.3f}" for key in ("latitude", "longitude", "x_km", "y_km") if key in worst)
        yield (
            f"Priority {check['area_priority']} is clearly off in {counted(len(off), 'square')} of {SQUARE_KM} km, and "
            f"most around {place}, where responses are {abs(_error(worst)):.1f} min {_side(_error(worst))}."
        )


def conclusions(check: Check) -> list[str]:
    """Return sentences on the mean responses, on the error by area, and on whole minutes if the log has those."""
    cut = "The log has whole minutes, so the simulated stamps are cut alike. That makes fewer calls look late."
    return [_verdict(check), _area_error(check), *[cut] * check["whole_minutes"]]


def _area_error(check: Check) -> str:
    squares = f"of {SQUARE_KM} km with {SQUARE_CALLS} or more priority {check['area_priority']} calls"
    if check["area_error_min"] is None:
        return f"There is no square {squares}, so the error by area is not measured."
    return (
        f"Over {counted(check['areas_measured'], 'square')} {squares}, the mean response is off by "
        f"{check['area_error_min']:.2f} min (root mean square)."
    )


def agreement_data(check: Check, centre: Floats, origin_km: Floats | None) -> dict[str, Any]:
    """Return what agreement.js draws. The squares are in kilometres from `centre`."""
    axes = ("longitude", "latitude") if origin_km is None else ("x_km", "y_km")
    xy = np.array([[own[axis] for axis in axes] for own in check["by_area"]])
    km = degrees_to_km(xy if origin_km is None else km_to_degrees(xy - origin_km, np.zeros(2)), centre).round(3)
    groups = {f"Priority {label}": own for label, own in check["by_priority"].items()}
    return {
        "curves": [{"name": name} | own["curve"] for name, own in groups.items()],
        "hours": check["by_hour"],
        "stations": check["by_station"],
        "side": SQUARE_KM,
        "priority": check["area_priority"],
        "squares": [own | {"x": x, "y": y} for own, (x, y) in zip(check["by_area"], km.tolist(), strict=True)],
    }


def _verdict(check: Check) -> str:
    """Return one sentence on how well the mean responses agree."""
    groups = {
        label: own
        for label, own in check["by_priority"].items()
        if own["calls"] >= max(_FEWEST_CALLS, check["calls"] / 20)
    }
    if not groups:
        return f"{counted(check['calls'], 'recorded response')} cannot show whether the model is right."
    worst = max(abs(own["mean_error"]) for own in groups.values())
    which = f" for {'priority' if len(groups) == 1 else 'priorities'} {listing(groups)}" * (
        len(check["by_priority"]) > 1
    )
    if worst > MEAN_ERROR:
        return f"The model's mean response is off by up to {worst:.1%}{which}."
    return f"The model's mean response is within {max(worst, 0.001):.1%} of the recorded one{which}."


def agreement_lines(check: Check) -> list[str]:
    """Return the comparison as lines of a summary."""
    lines = [*conclusions(check), *(f"  {text}" for text in check["findings"])]
    for title, rows in agreement_tables(check).items():
        lines += ["", title, *aligned(rows)]
    return lines
