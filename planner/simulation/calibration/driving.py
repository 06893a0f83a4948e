"""Fits a model's driving to the log's, without taking trips from far stations for slow ones.

The length of a trip is known if its crew must have been at its station. For all other trips the simulation says how far
they would have been, so that the speeds have only to explain the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.errors import counted
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.hospitals import Transports
from planner.simulation.calibration.model import Model, Run
from planner.simulation.calibration.places import Places
from planner.simulation.calibration.speeds import FEWEST_TRIPS, Grid, Speeds, Trips, fit_speeds
from planner.simulation.durations import lognormal_factors
from planner.simulation.solvers.calls import AMBULANCE
from planner.simulation.solvers.pace import trips_min
from planner.simulation.stamps import Stamps

_FEWEST_KNOWN = 200
_NO_DRIVE_MIN = 0.1
_VARIATIONS = np.arange(0.05, 1.001, 0.025)
_CLEAR_GAIN = 0.75
"""The 1% point of the statistic of Cramér and von Mises."""
_QUANTILES = (np.arange(200) + 0.5) / 200


@dataclass(frozen=True, eq=False)
class Driving:
    """The drives of a log."""

    evidence: Evidence
    places: Places
    grid: Grid
    origin: Ints
    """For each call, the station from which its crew surely set out, or -1."""

    @cached_property
    def _cell(self) -> Ints:
        return self.grid.cell[self.evidence.log.point]

    @cached_property
    def _drive(self) -> Floats:
        stamps = self.evidence.recorded.stamps
        return stamps.span(stamps.first_of("en_route", "dispatched", "time"), "on_scene")

    def _trips(self, map_min: Floats, runs: Sequence[Run], rows: Bools, start: str, known: bool = False) -> Trips:
        """Return the trips of these calls from the stamp `start`, less what the runs spend until they set out.

        A trip whose length is `known` began with a crew that was free, so its call did not queue.
        """
        minutes, rank = self.evidence.recorded.stamps.span(start, "on_scene"), runs[0].calls.rank
        rows = rows & ~np.isnan(minutes) & ~(self._drive < _NO_DRIVE_MIN) & ~np.isnan(map_min).any(axis=0)
        before = np.mean(
            [run.replay.stamps.span(start, "en_route") - run.queued * (known and start == "time") for run in runs],
            axis=0,
        )
        group = (24 * rank + self.evidence.hour % 24)[rows]
        usual = (np.bincount(group, before[rows]) / np.bincount(group).clip(1))[group]
        least = map_min[0] if known else self.places.station_min.min(axis=0)[self.evidence.log.point]
        return Trips(
            minutes[rows] - usual, map_min[:, rows], rank[rows], self.evidence.hour[rows], self._cell[rows], least[rows]
        )

    def _simulated_lengths(self, model: Model, runs: Sequence[Run]) -> Floats:
        """Return the map minutes of each call's trip in each run."""
        service, found = model.service, []
        lost, by_hour = service.travel.acceleration_min, np.array(service.travel.speed_profile)[self.evidence.hour]
        for calls, replay in runs:
            minutes = replay.stamps.span("en_route", "on_scene") / calls.luck[:, AMBULANCE]
            speed = np.array(list(map(service.speed_to, service.priorities)))[calls.rank] * by_hour
            cruising = np.where(minutes >= 2 * lost, minutes - lost, minutes**2 / 4 / max(lost, 1e-9))
            found.append(cruising * speed * model.area_speed[self._cell])
        return np.array(found)

    def fitted(self, model: Model, runs: Sequence[Run]) -> Model:
        """Return the model with the speeds at which trips as long as those of its runs take the recorded times."""
        count, lengths = len(model.service.priorities), self._simulated_lengths(model, runs)
        speeds = Speeds(np.zeros(count), np.zeros(24), np.zeros(len(self.grid.middles)), 1.0)
        direct = np.where(self.origin >= 0, self.places.station_min[self.origin, self.evidence.log.point], np.nan)
        stamps, served = self.evidence.recorded.stamps, np.asarray(~np.isnan(lengths).any(axis=0))
        start = stamps.first_of("en_route", "dispatched", "time")
        known, rival = (
            self._trips(own, runs, served & (self.origin >= 0), start, True) for own in (direct[None], lengths)
        )
        trusted = len(known.minutes) >= _FEWEST_KNOWN and _agreement(known) > _agreement(rival) - 0.02
        speeds = fit_speeds(known, self.grid, speeds, True) if trusted else speeds
        variation = self._variation(known.minutes, speeds.expected(known)[0]) if trusted else None
        priorities = tuple(replace(own, travel_variation=variation) for own in model.service.priorities)
        model = replace(model, service=replace(model.service, priorities=priorities))
        # Counting from dispatch lets the areas make up for stations that are slow to turn out.
        trips = self._trips(lengths, runs, served, stamps.first_of("dispatched", "en_route", "time"))
        speeds = fit_speeds(trips, self.grid, speeds, not trusted)
        counts, drives = np.bincount(trips.rank, minlength=count), counted(len(trips.minutes), "drive")
        curve = f"{counted(len(known.minutes), 'drive')} that began at a station" if trusted else drives
        basis = {"acceleration_min": curve, "speed_profile": drives, "areas": drives}
        for rank, own in enumerate(counts.tolist()):
            few = f"An assumption, as there {'is' if own == 1 else 'are'} only {counted(own, 'drive')}"
            basis[f"siren_factor {rank}"] = counted(own, "drive") if own >= FEWEST_TRIPS else few
        return self._with_speeds(model, speeds, counts).resting_on(basis)

    def transports(self, model: Model) -> Transports:
        """Return the drive to hospital that each call would have, for a speed of 1."""
        travel = model.service.travel
        factors = np.array(travel.speed_profile)[self.evidence.hour] / model.speed * model.area_speed[self._cell]
        map_min = self.places.hospital_min[:, self.evidence.log.point]
        return Transports.of(map_min, model.hospital_shares, factors, travel.acceleration_min)

    def _with_speeds(self, model: Model, speeds: Speeds, counts: Ints) -> Model:
        """Return the model with these speeds to calls. Normal driving is as to hospital, or as to the slowest calls."""
        means = speeds.hour[self.evidence.hour % 24].mean(), speeds.area[self._cell].mean()
        levels, profile = np.exp(speeds.priority + sum(means)), np.tile(np.exp(speeds.hour - means[0]), 7)
        travel = replace(model.service.travel, speed_profile=tuple(profile), acceleration_min=speeds.acceleration_min)
        service, area_speed = replace(model.service, travel=travel), np.exp(speeds.area - means[1])
        model = replace(model, service=service, speed=1.0, area_speed=area_speed)
        speed, basis = float(levels[counts >= counts.sum() / 20].min()), "An assumption: as to the slowest priority"
        minutes = self.evidence.recorded.stamps.span("left_scene", "at_hospital")
        if len(self.places.hospitals) and (timed := int((minutes > 0).sum())) >= FEWEST_TRIPS:
            speed, basis = self.transports(model).speed_for(minutes, speed), f"{counted(timed, 'drive')} to hospital"
        priorities = tuple(
            replace(own, siren_factor=float(np.clip(level / speed, 0.1, 10)))
            for own, level in zip(service.priorities, levels, strict=True)
        )
        service = replace(service, priorities=priorities, travel=replace(travel, speed_profile=tuple(speed * profile)))
        return replace(model, service=service, speed=speed).resting_on({"speed": basis})

    def with_spread(self, model: Model, runs: Sequence[Run]) -> Model:
        """Return the model with the variation of drives that makes each priority's responses spread as recorded.

        The variation of the drives that began at a station stands unless another is clearly better.
        """
        recorded, rng = self.evidence.recorded, np.random.default_rng(0)
        rank = np.concatenate([run.calls.rank for run in runs])
        before, response = (
            np.concatenate([run.replay.stamps[own] for run in runs]) for own in ("en_route", "on_scene")
        )
        drive = (response - before) / np.concatenate([run.calls.luck[:, AMBULANCE] for run in runs])
        spots = [self._on_the_spot(runs[0].calls.rank == own) for own in range(len(model.service.priorities))]
        drive *= rng.random(len(rank)) >= np.take(spots, rank)
        normal, found = rng.standard_normal(len(rank)), dict[int, float]()
        for own in range(len(model.service.priorities)):
            wanted, rows = recorded.stamps["on_scene"][runs[0].calls.rank == own], (rank == own) & ~np.isnan(drive)
            if len(wanted := np.sort(wanted[~np.isnan(wanted)])) < 5 * FEWEST_TRIPS or not rows.any():
                continue
            times, gaps = np.quantile(wanted, _QUANTILES, method="lower"), []
            for variation in _VARIATIONS:
                drawn = Stamps((before[rows] + drive[rows] * lognormal_factors(normal[rows], variation))[None])
                values = np.sort(drawn.as_read_from(recorded.step_min, np.random.default_rng(1)).minutes[0])
                one, other = (np.searchsorted(sample, times, "right") / len(sample) for sample in (wanted, values))
                gaps.append(np.square(one - other).sum())
            found[own] = round(float(_VARIATIONS[np.argmin(gaps)]), 3)
            if (direct := model.service.priorities[own].travel_variation) is not None:
                gain = (np.interp(direct, _VARIATIONS, gaps) - min(gaps)) * len(wanted) / len(times)
                found[own] = found[own] if gain > _CLEAR_GAIN else direct
        commonest = int(np.bincount(rank).argmax())
        usual, basis = self._hospital_variation(model)
        if usual is None:
            usual, basis = found.get(commonest, 0.3), "An assumption" + ": as to the commonest priority" * bool(found)
        priorities = tuple(
            replace(own, travel_variation=found.get(k), on_the_spot_share=spots[k])
            for k, own in enumerate(model.service.priorities)
        )
        service = replace(model.service, priorities=priorities, travel=replace(model.service.travel, variation=usual))
        return replace(model, service=service).resting_on({"travel_variation": basis})

    def _on_the_spot(self, rows: Bools) -> float:
        """Return the share of these calls that took no drive. With whole minutes, some short drives look so too."""
        drives = self._drive[rows & ~np.isnan(self._drive)]
        none = (drives < _NO_DRIVE_MIN).sum() - self.evidence.recorded.step_min * (drives == 1).sum() / 6
        return float(none / len(drives)) if none >= max(3, len(drives) / 500) else 0.0

    def _hospital_variation(self, model: Model) -> tuple[float | None, str]:
        recorded = self.evidence.recorded
        minutes, hospital = recorded.stamps.span("left_scene", "at_hospital"), recorded.hospital
        if not len(self.places.hospitals) or (rows := (minutes > 0) & (hospital >= 0)).sum() < 5 * FEWEST_TRIPS:
            return None, ""
        speed = np.array(model.service.travel.speed_profile)[self.evidence.hour] * model.area_speed[self._cell]
        map_min = self.places.hospital_min[hospital, self.evidence.log.point]
        expected = trips_min(map_min / speed, model.service.travel.acceleration_min)[rows]
        return self._variation(minutes[rows], expected), f"{counted(int(rows.sum()), 'drive')} to hospital"

    def _variation(self, minutes: Floats, expected: Floats) -> float:
        """Return by what share of their expected times some drives vary, beyond the rounding of their stamps."""
        variance = np.square(minutes - expected).mean() - self.evidence.recorded.step_min**2 / 6
        return round(float(np.sqrt(np.clip(variance / max(np.square(expected).mean(), 1e-9), 0, 1))), 3)


def _agreement(trips: Trips) -> float:
    """Return how closely the times of some trips go with their lengths."""
    lengths, times = np.sqrt(trips.map_min.mean(axis=0)), np.sqrt(trips.minutes.clip(0))
    return float(np.mean((lengths - lengths.mean()) * (times - times.mean())) / (lengths.std() * times.std() + 1e-12))
