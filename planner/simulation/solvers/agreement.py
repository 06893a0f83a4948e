"""Sets what a log recorded against what a simulation of the same calls gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.geometry import degrees_to_km, km_to_degrees, middle_of
from planner.simulation.problem import Scenario
from planner.simulation.roster import DAY_MIN
from planner.simulation.solvers.calls import Calls
from planner.simulation.solvers.fleet import CallRecords
from planner.simulation.stamps import Recorded, Stamps

SQUARE_KM, SQUARE_CALLS = 2, 50
"""The error by area is taken over the squares of this side that have so many of the most severe calls."""
_PARTS = {
    ("time", "dispatched"): "Wait for dispatch",
    ("dispatched", "en_route"): "Turnout",
    ("en_route", "on_scene"): "Drive to the call",
    ("time", "en_route"): "Wait and turnout",
    ("dispatched", "on_scene"): "Turnout and drive",
    ("time", "on_scene"): "Response",
    ("on_scene", "left_scene"): "On scene, if transported",
    ("left_scene", "at_hospital"): "Drive to hospital",
    ("at_hospital", "clear"): "At hospital",
    ("on_scene", "clear"): "From arrival until clear",
}


class Replay(NamedTuple):
    """One simulation of a log's calls."""

    stamps: Stamps
    station: Ints
    """The station of each call's ambulance."""


def replay_of(calls: Calls, records: CallRecords, homes: Ints) -> Replay:
    """Return the stamps that a dispatch system would have made of a run."""
    arrived = np.where(calls.cancel == 1, records.reach_min, np.nan)
    taken = np.where(calls.hospital >= 0, 0, np.nan)
    sent, left = np.fmin(records.sent_min, arrived), records.ambulance_min + calls.on_scene_min + taken
    en_route = np.fmin(np.minimum(sent + records.turnout_min, records.free_min), arrived)
    at_hospital = records.free_min - calls.handover_min - records.door_min + taken
    times = np.array([calls.time_min, sent, en_route, arrived, left, at_hospital, records.free_min])
    return Replay(Stamps(times - calls.time_min), homes[records.ambulance])


def mean_of(values: Floats) -> float | None:
    """Return the mean of the values that are not NaN, or None."""
    return float(known.mean()) if len(known := values[~np.isnan(values)]) else None


def largest_gap(one: Floats, other: Floats) -> tuple[float, float]:
    """Return how far at most the share of `other` within a time lies from that of `one`, and that time."""
    times = np.unique(one)
    gaps = np.array([_shares(other, times, side) - _shares(one, times, side) for side in ("right", "left")])
    side, place = np.unravel_index(np.abs(gaps).argmax(), gaps.shape)
    return float(gaps[side, place]), float(times[place])


def _shares(values: Floats, times: Floats, side: Any = "right") -> Floats:
    return np.asarray(np.searchsorted(np.sort(values), times, side) / max(len(values), 1))


def response_figures(recorded: Floats, other: Floats, targets: tuple[Any, Any]) -> dict[str, Any]:
    """Return how two samples of response times differ. `targets` has the target of each call of either."""
    found: dict[str, Any] = {"calls": len(recorded)}
    for name, values, target in zip(("recorded", "simulated"), (recorded, other), targets, strict=True):
        found[f"{name}_mean_min"] = float(values.mean())
        found[f"{name}_p90_min"] = float(np.quantile(values, 0.9))
        found[f"{name}_late_fraction"] = float((values > target + 1e-9).mean())
    gap, minutes = largest_gap(recorded, other)
    error = other.mean() / recorded.mean() - 1 if recorded.any() else 0
    return found | {"mean_error": float(error), "largest_gap": gap, "largest_gap_at_min": minutes}


def squares_of(scenario: Scenario, point: Ints) -> tuple[Ints, Floats]:
    """Return the square of each call, and the middle of each square in degrees."""
    centre = middle_of(scenario.points.xy)
    corners = np.floor(degrees_to_km(scenario.points.xy[point], centre) / SQUARE_KM)
    used, square = np.unique(corners, axis=0, return_inverse=True)
    return square.ravel(), km_to_degrees((used + 0.5) * SQUARE_KM, centre)


def root_mean_square(errors: Sequence[float]) -> float | None:
    return float(np.sqrt(np.mean(np.square(errors)))) if len(errors) else None


@dataclass(frozen=True, eq=False)
class Agreement:
    """The calls of a log, with their record and some simulations of them."""

    scenario: Scenario
    calls: Calls
    recorded: Recorded
    replays: Sequence[Replay]
    ranked: Bools
    """For each call, whether the log gives its priority."""

    @cached_property
    def _simulated(self) -> list[Stamps]:
        """Return the simulated stamps, rounded as the log's are."""
        rng = np.random.default_rng(0)
        return [own.stamps.as_read_from(self.recorded.step_min, rng) for own in self.replays]

    @cached_property
    def _responses(self) -> Floats:
        return np.array([own["on_scene"] for own in self._simulated])

    @cached_property
    def _known(self) -> Bools:
        """Return the calls that have a recorded response time and a simulated one."""
        return np.asarray(~np.isnan(self.recorded.stamps["on_scene"]) & ~np.isnan(self._responses).all(axis=0))

    def _groups(self) -> Iterator[tuple[str, Bools]]:
        told = self._known & self.ranked if (self._known & self.ranked).any() else self._known
        for rank, priority in enumerate(self.scenario.service.priorities):
            if (rows := told & (self.calls.rank == rank)).any():
                yield priority.label, rows

    def figures(self) -> dict[str, Any] | None:
        """Return the comparison under the keys that docs/calibration.md lists, or None if no call has a response."""
        if not self._known.any():
            return None
        severe, rows = next(self._groups())
        areas = self._by_area(rows)
        full = [own for own in areas if own["calls"] >= SQUARE_CALLS]
        return self._responses_of(self._known) | {
            "whole_minutes": bool(self.recorded.step_min),
            "by_priority": {label: self._responses_of(rows) for label, rows in self._groups()},
            "parts": list(self._parts()),
            "by_hour": self._by_hour(),
            "by_station": self._by_station(),
            "by_area": areas,
            "area_priority": severe,
            "areas_measured": len(full),
            "area_error_min": root_mean_square([own["simulated_mean_min"] - own["recorded_mean_min"] for own in full]),
        }

    def _responses_of(self, rows: Bools) -> dict[str, Any]:
        recorded, simulated = self.recorded.stamps["on_scene"][rows], self._responses[:, rows]
        target = np.array([own.target_min for own in self.scenario.service.priorities])[self.calls.rank[rows]]
        served = ~np.isnan(simulated)
        found = response_figures(recorded, simulated[served], (target, np.broadcast_to(target, served.shape)[served]))
        days = (self.calls.time_min[rows] // DAY_MIN).astype(np.int64)
        gaps, counts = np.bincount(days, np.nanmean(simulated, axis=0) - recorded), np.bincount(days)
        noise = np.linalg.norm(gaps - counts * gaps.sum() / counts.sum()) / counts.sum()
        step = self.recorded.step_min or 0.25
        longest = max(np.quantile(recorded, 0.98), 1.2 * target.max())
        minutes = np.arange(0, longest + step, step * np.ceil(longest / step / 150))
        curves = {"recorded": _shares(recorded, minutes), "simulated": _shares(simulated[served], minutes)}
        return found | {
            "chance_min": float(1.96 * noise),
            "curve": {key: own.round(4).tolist() for key, own in ({"minutes": minutes} | curves).items()},
        }

    def _parts(self) -> Iterator[dict[str, Any]]:
        stamps = self.recorded.stamps
        spans = [*pairwise(filter(stamps.has, ("time", "dispatched", "en_route", "on_scene"))), *list(_PARTS)[-4:]]
        for start, end in spans:
            recorded, simulated = stamps.span(start, end), np.array([own.span(start, end) for own in self._simulated])
            for label, rows in self._groups():
                means = mean_of(recorded[rows]), mean_of(simulated[:, rows])
                if None not in means:
                    known = recorded[rows & ~np.isnan(recorded)]
                    yield {
                        "part": _PARTS[start, end], "priority": label, "calls": len(known),
                        "recorded_mean_min": means[0], "simulated_mean_min": means[1],
                        "chance_min": float(1.96 * known.std() / np.sqrt(len(known))),
                    }  # fmt: skip

    def _means_by(self, group: Ints, rows: Bools) -> dict[int, dict[str, Any]]:
        """Return the mean responses of each group of the calls in `rows` that has any."""
        recorded, simulated = self.recorded.stamps["on_scene"][rows], np.nanmean(self._responses[:, rows], axis=0)
        count, one, other = (np.bincount(group[rows], own) for own in (None, recorded, simulated))
        spread = 1.96 * np.std(simulated - recorded)
        return {
            k: {
                "calls": int(count[k]), "recorded_mean_min": float(one[k] / count[k]),
                "simulated_mean_min": float(other[k] / count[k]), "chance_min": float(spread / np.sqrt(count[k])),
            }
            for k in np.flatnonzero(count).tolist()
        }  # fmt: skip

    def _by_area(self, rows: Bools) -> list[dict[str, Any]]:
        square, middles = squares_of(self.scenario, self.calls.point)
        axes = ("longitude", "latitude") if self.scenario.origin_km is None else ("x_km", "y_km")
        places = self.scenario.as_given(middles).round(6).tolist()
        return [dict(zip(axes, places[k], strict=True)) | own for k, own in self._means_by(square, rows).items()]

    @cached_property
    def _work(self) -> tuple[Bools, list[Floats]]:
        """Return the calls whose job has a recorded length, and those lengths, recorded and in each simulation."""
        start = self.recorded.stamps.first_of("dispatched", "en_route", "time")
        lengths = [own.span(start, "clear") for own in (self.recorded.stamps, *self._simulated)]
        return ~np.isnan(lengths[0]), lengths

    def _work_by(self, groups: Sequence[Ints], size: int) -> tuple[Floats, Floats]:
        """Return the recorded and simulated hours of work a day, given the calls' groups in the log and each run."""
        known, lengths = self._work
        days = len(np.unique(self.calls.time_min // DAY_MIN))
        hours = [np.bincount(k[known] + 1, own[known], size + 1)[1:] for k, own in zip(groups, lengths, strict=True)]
        return hours[0] / 60 / days, np.mean(hours[1:], axis=0) / 60 / days

    def _by_hour(self) -> list[dict[str, Any]]:
        hour = self.calls.hour % 24
        recorded, simulated = self._work_by([hour] * (1 + len(self.replays)), 24)
        return [
            {"hour": k} | own | {"recorded_work_hours": float(recorded[k]), "simulated_work_hours": float(simulated[k])}
            for k, own in self._means_by(hour, self._known).items()
        ]

    def _by_station(self) -> list[dict[str, Any]]:
        """Return each station's work, on the calls for which the log names the station."""
        named = self.recorded.station >= 0
        if 2 * named.sum() < len(named) or not self._work[0].any():
            return []
        groups = [self.recorded.station, *(np.where(named, own.station, -1) for own in self.replays)]
        hours = self._work_by(groups, len(self.scenario.stations))
        return [
            {"station": name, "recorded_work_hours": float(recorded), "simulated_work_hours": float(simulated)}
            for name, recorded, simulated in zip(self.scenario.stations.ids, *hours, strict=True)
            if recorded or simulated
        ]
