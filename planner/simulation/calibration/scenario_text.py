"""Writes a model as a scenario file that a person can read and edit, with its tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import grid_cells, km_to_degrees
from planner.errors import counted
from planner.files.csv_output import csv_text
from planner.files.points import NO_LIMIT
from planner.files.toml_output import comment, toml_value
from planner.simulation.calibration.demand import NIGHT, Pattern
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.model import Model
from planner.simulation.durations import Duration
from planner.simulation.problem import DURATIONS, Priority, Sites
from planner.simulation.report.roster_table import roster_table
from planner.simulation.roster import hours_of

SCENARIO = "scenario.toml"
_MOST_POINTS = 4000
_STUDY_CALLS = 20_000


@dataclass(eq=False)
class ScenarioWriter:
    """Builds the files of a scenario, by their names."""

    model: Model
    evidence: Evidence
    files: dict[str, str] = field(default_factory=dict)
    _samples: dict[str, Sequence[float]] = field(default_factory=dict)

    def write(
        self, heading: Sequence[str], top: Mapping[str, object], log_format: Mapping[str, object]
    ) -> dict[str, str]:
        """Return the files. `top` has the keys that name the scenario and its map, and `log_format` those of [log]."""
        lines = [*map(comment, heading), "", *(f"{key} = {toml_value(value)}" for key, value in top.items())]
        lines += [*self._places(), *self._demand(), *self._jobs(), *self._driving("roads" in top), *self._rules()]
        for rank, priority in enumerate(self.model.service.priorities):
            lines += self._priority(rank, priority)
        lines += [*self._patterns(), *self._hospitals()]
        if log_format:
            lines += ["", comment("How the export is read when 'simulate --calls' replays it."), "[log]"]
            lines += [f"{key} = {toml_value(value)}" for key, value in log_format.items()]
        if self._samples:
            self.files["durations.csv"] = csv_text([list(self._samples), *zip_longest(*self._samples.values())])
        return {SCENARIO: "\n".join(lines) + "\n", **self.files}

    def _line(self, key: str, value: object, basis: str = "") -> str:
        """Return a key with its value, and a comment on what it rests on."""
        text, why = f"{key} = {toml_value(value)}", comment(basis or self.model.basis[key])
        if "\n" in text:
            return text.replace("\n", f"  {why}\n", 1)
        return f"{text}  {why}"

    def _table(self, name: str, xy: Floats, **columns: Sequence[object]) -> str:
        """Add a table of places, in the user's kind of coordinates, and return its name."""
        planar = self.model.places.origin_km is not None
        axes = self.model.scenario.as_given(xy).round(6).T.tolist()
        given = dict(
            zip(("x_km", "y_km") if planar else ("latitude", "longitude"), axes[:: 1 if planar else -1], strict=True)
        )
        columns = {"id": columns.pop("id", range(1, len(xy) + 1)), **given, **columns}
        self.files[name] = csv_text([list(columns), *zip(*columns.values(), strict=True)])
        return name

    def _sites(self, name: str, sites: Sites, **more: Sequence[object]) -> str:
        names = {"name": sites.labels} if sites.labels != sites.ids else {}
        return self._table(name, sites.xy, id=sites.ids, **names, **more)

    def _places(self) -> Iterator[str]:
        model, places = self.model, self.model.places
        limits = ["" if own == NO_LIMIT else own for own in places.capacity.tolist()]
        bays = {"capacity": limits} if set(limits) != {""} else {}
        yield self._line("stations", self._sites("stations.csv", places.stations, **bays))
        if len(places.hospitals):
            name = self._sites("hospitals.csv", places.hospitals)
            yield self._line("hospitals", name, f"{model.basis['hospitals']}. Choice: {model.basis['need']}")
        self.files["roster.csv"] = csv_text(roster_table(model.turns, places.stations.ids))
        yield self._line("roster", "roster.csv", f"{hours_of(model.turns):,.0f} hours a week. {model.basis['roster']}")
        weeks = np.clip(np.ceil(_STUDY_CALLS / model.service.calls_per_day / 7), 2, 104)
        yield self._line(
            "drawn_days", int(7 * weeks), "A choice: the days of each replication, unless a log is replayed"
        )

    def _demand_table(self, number: int, pattern: Pattern) -> str:
        places = self.model.places
        cell = grid_cells(km := places.km[pattern.point], _MOST_POINTS)
        calls = np.bincount(cell)
        middles = np.column_stack([np.bincount(cell, axis) for axis in km.T]) / calls[:, None]
        name = f"demand-{number + 1}.csv" if number else "demand.csv"
        return self._table(name, km_to_degrees(middles, places.centre), weight=calls.tolist())

    def _demand(self) -> Iterator[str]:
        service, first, evidence = self.model.service, self.model.patterns[0], self.evidence
        calls = counted(int(evidence.covered[evidence.clock_hour].sum()), "call")
        yield "\n# Demand"
        yield self._line("demand", self._demand_table(0, first), f"The places of {counted(len(first.point), 'call')}")
        yield self._line("calls_per_day", service.calls_per_day, f"{calls} in {evidence.days:.4g} days")
        yield self._line("weekly_profile", _hourly(service.weekly_profile), f"{calls}; by the hour, from Monday 00:00")

    def _duration(self, key: str, duration: Duration, basis: str, whose: str = "") -> str:
        value: dict[str, object] = {"distribution": duration.distribution, "mean": duration.mean}
        if duration.samples:
            column = f"{key.removesuffix('_min')}{whose} (min)"
            self._samples[column] = np.round(duration.samples, 3).tolist()
            value, basis = {"samples": "durations.csv", "column": column}, f"{basis}; the mean is {duration.mean:.2f}"
        elif duration.distribution != "fixed":
            value["sd"] = duration.sd
        return self._line(key, value | ({"by_hour": _hourly(duration.by_hour)} if duration.by_hour else {}), basis)

    def _jobs(self) -> Iterator[str]:
        model, service, taken = self.model, self.model.service, len(self.model.places.hospitals) > 0
        yield "\n# The parts of a job, for the priorities and hospitals that have none of their own"
        for key in DURATIONS if taken else DURATIONS[:-1]:
            yield self._duration(key, service.durations[key], model.basis[key])
        yield self._line("turnout_away_share", service.travel.turnout_away_share)
        why = "" if taken else "An assumption: any trip to hospital is a part of the time on scene"
        yield self._line("transport_share", service.transport_share, why)

    def _driving(self, has_map: bool) -> Iterator[str]:
        model, travel, grid = self.model, self.model.service.travel, self.model.grid
        yield "\n# Driving. Each priority has a factor on the normal speed."
        if has_map:
            yield self._line("speed_factor", model.speed, model.basis["speed"])
        key, why = ("off_road_kmh", "An assumption") if has_map else ("straight_line_kmh", model.basis["speed"])
        yield self._line(key, model.speed * model.service.off_road_kmh, why)
        yield self._line("acceleration_min", travel.acceleration_min)
        yield self._line("travel_variation", travel.variation)
        if np.ptp(travel.speed_profile) > 1e-6:
            yield self._line("speed_profile", _hourly(np.divide(travel.speed_profile, model.speed).tolist()))
        else:
            yield comment(f"No speed_profile: {model.basis['speed_profile']} show no clear difference between hours")
        if np.ptp(model.area_speed) > 1e-6:
            calls = np.bincount(grid.cell[self.evidence.log.point], minlength=len(grid.middles)).tolist()
            factors, xy = (
                model.area_speed.clip(0.05, 20).round(3).tolist(),
                km_to_degrees(grid.middles, model.places.centre),
            )
            name = self._table("areas.csv", xy, speed_factor=factors, calls=calls)
            yield self._line("areas", name, f"{model.basis['areas']}, in squares of {grid.side_km:g} km")
        else:
            yield comment(f"No areas: {model.basis['areas']} show no clear difference between them")

    def _rules(self) -> Iterator[str]:
        service = self.model.service
        yield "\n# Rules"
        yield self._line("reassign", service.reassign, self.model.basis["rules"])
        if meal := service.meal_break:
            yield self._line("meal_break", vars(meal))
        yield self._line("most_severe", "lowest", "The levels below are in the order of the targets")

    def _priority(self, rank: int, priority: Priority) -> Iterator[str]:
        basis, calls = self.model.basis, counted(int((self.evidence.log.rank == rank).sum()), "call")
        yield f"\n[[priority]]\nlevel = {priority.level}" + f"\nname = {toml_value(priority.name)}" * bool(
            priority.name
        )
        yield self._line("target_min", priority.target_min, basis[f"target_min {rank}"])
        values = {
            "share": priority.share, "cancel_share": priority.cancel_share or None,
            "siren_factor": priority.siren_factor, "travel_variation": priority.travel_variation,
            "transport_share": priority.transport_share, "on_the_spot_share": priority.on_the_spot_share or None,
        }  # fmt: skip
        yield from (self._line(k, own, basis.get(f"{k} {rank}", calls)) for k, own in values.items() if own is not None)
        if priority.hold_back:
            yield self._line("hold_back", priority.hold_back, basis["rules"])
        for key in filter(priority.durations.__contains__, DURATIONS):
            yield self._duration(key, priority.durations[key], basis[f"{key} {rank}"], f" level {priority.level}")
        if priority.weekly_profile:
            yield self._line("weekly_profile", _hourly(priority.weekly_profile), calls)

    def _patterns(self) -> Iterator[str]:
        for number, pattern in list(enumerate(self.model.patterns))[1:]:
            yield "\n[[demand_pattern]]"
            why = f"The places of {counted(len(pattern.point), 'call')}, which clearly differ from the others"
            yield self._line("demand", self._demand_table(number, pattern), why)
            yield f"priorities = {toml_value([self.model.service.priorities[own].label for own in pattern.ranks])}"
            if pattern.by_night:
                yield 'start = "{:02}:00"\nend = "{:02}:00"'.format(*NIGHT)

    def _hospitals(self) -> Iterator[str]:
        model, ids = self.model, self.model.places.hospitals.ids
        for own, duration in model.handover.items():
            yield f"\n[[hospital]]\nid = {toml_value(ids[own])}"
            yield self._duration("handover_min", duration, model.basis[f"hospital {own}"], f" hospital {own + 1}")
        for own in np.flatnonzero(model.hospital_shares).tolist():
            yield f"\n[[need]]\nname = {toml_value(f'to {ids[own]}')}\nhospitals = {toml_value([ids[own]])}"
            patients = counted(int((self.evidence.recorded.hospital == own).sum()), "patient")
            yield self._line(
                "share", model.hospital_shares[own], f"{patients}; this share of all goes there from anywhere"
            )


def _hourly(factors: Sequence[float]) -> list[float]:
    """Return factors for the hours of the week, or for those of a day if all days are alike."""
    values = np.round(factors, 3).tolist()
    return list(values[:24] if values == values[:24] * 7 else values)
