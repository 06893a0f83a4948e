"""Made-up services whose truth is known, run by a small simulator that shares nothing with ambuplan's own."""

import csv
import heapq
import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_MONDAY, _WARM_UP_DAYS, _MOST_DEMAND = datetime(2025, 1, 6), 7, 1.25
_COLUMNS = "incident priority latitude longitude unit station received dispatched en_route on_scene left_scene"


class Priority(NamedTuple):
    level: int
    share: float
    target_min: float
    delay_min: float
    siren_factor: float


class Shift(NamedTuple):
    """One vehicle at each of `stations`, on the first `weekdays` of the week. Station 1 has the most calls near it."""

    stations: tuple[int, ...]
    start_hour: float
    hours: float
    weekdays: int = 7


class Change(NamedTuple):
    demand_factor: float = 1
    extra_handover_min: float = 0
    closed_station: int | None = None
    extra_shift: Shift | None = None


@dataclass(frozen=True)
class Service:
    seed: int
    calls_per_day: float
    side_km: float
    kmh: float
    shifts: tuple[Shift, ...]
    priorities: tuple[Priority, ...]  # the most severe first
    handover_min: tuple[float, ...]  # the mean of each hospital
    on_scene_min: float = 20
    transport_share: float = 0.7
    elsewhere_share: float = 0  # of patients, who go to any hospital and not to the nearest
    detour: float | None = 1.3  # None for a grid of streets
    centre_factor: float = 1  # on the speed of a trip's half that begins or ends in the largest town
    rush_factor: float = 1  # on the speed on weekdays, 07:00 to 09:00 and 16:00 to 19:00
    weekend_factor: float = 1  # on demand
    gamma: bool = False  # or else lognormal times
    sent_on_way_home: bool = True
    diverts: bool = False  # to the most severe calls, if that gains two minutes
    break_min: float = 0  # at the station, from 40% of the shift on; nothing interrupts it
    rotating_signs: bool = False  # four days on, four off

    @property
    def hours_per_week(self) -> float:
        return sum(len(shift.stations) * shift.hours * shift.weekdays for shift in self.shifts)


def _first(stations: int, *more: int) -> tuple[int, ...]:
    return (*range(1, stations + 1), *more)


_TWO = Priority(1, 0.3, 8, 1.2, 1.3), Priority(2, 0.7, 15, 2.5, 1)
_THREE = Priority(1, 0.12, 8, 1, 1.35), Priority(2, 0.5, 15, 2, 1.25), Priority(3, 0.38, 30, 5, 1)
_RISING = Priority(3, 0.25, 9, 1, 1.3), Priority(2, 0.4, 13, 1.5, 1.3), Priority(1, 0.35, 20, 3, 1)
SERVICES = {
    "rural": Service(
        1, 25, 50, 70, (Shift(_first(3), 8, 24), Shift((4,), 8, 12)),
        (Priority(1, 0.4, 15, 1.5, 1.15), Priority(2, 0.6, 30, 3, 1)),
        (30,), on_scene_min=28, detour=1.4, gamma=True,
    ),
    "town": Service(
        2, 70, 16, 42, (*(Shift(_first(5), hour, 8) for hour in (6, 14, 22)), Shift((1, 2, 3), 9, 8, 5)), _TWO,
        (20, 30), on_scene_min=16, weekend_factor=0.75, sent_on_way_home=False,
    ),
    "county": Service(
        3, 140, 40, 58, (Shift(_first(10, 1, 3), 6.5, 12), Shift(_first(10), 18.5, 12), Shift(_first(4), 11, 10)),
        _THREE, (18, 28, 42), on_scene_min=26, transport_share=0.6, elsewhere_share=0.3, centre_factor=0.7,
        break_min=30, rotating_signs=True,
    ),
    "grid city": Service(
        4, 400, 22, 36, (Shift(_first(16) + _first(10), 7, 12), Shift(_first(16) + _first(6), 19, 12),
        Shift(_first(8), 10, 12)), _RISING, (22, 28, 32, 40), on_scene_min=18, elsewhere_share=0.4, detour=None,
        centre_factor=0.75, rush_factor=0.7, gamma=True, diverts=True,
    ),
    "strained": Service(
        5, 248, 28, 45, (Shift(_first(12) + _first(4), 6, 12), Shift(_first(12, 1, 2), 18, 12), Shift(_first(6), 9, 10),
        Shift(_first(4), 14, 10)), _THREE, (30, 45), on_scene_min=32, transport_share=0.55, rush_factor=0.8,
        diverts=True, break_min=45,
    ),
    "suburbs": Service(
        6, 110, 24, 50, (Shift(_first(8), 7, 24), Shift((1, 2, 4), 8, 10, 5), Shift((3,), 12, 12)),
        (Priority(2, 0.55, 9, 1, 1.25), Priority(1, 0.45, 15, 1.5, 1)), (15, 20, 30), on_scene_min=15,
        transport_share=0.8, elsewhere_share=0.2, detour=None, rush_factor=0.75, weekend_factor=0.85, gamma=True,
        sent_on_way_home=False, rotating_signs=True,
    ),
}  # fmt: skip


def _places(service: Service, rng: np.random.Generator, size: int) -> Any:
    """Draw places, as complex km: the largest town in the middle, five smaller ones, and the country around."""
    towns = np.random.default_rng(service.seed).uniform(-0.4, 0.4, (7, 2)) * np.array([[0, 1, 1, 1, 1, 1, 0]]).T
    town = rng.choice(7, size, p=[0.3, 0.15, 0.12, 0.1, 0.08, 0.05, 0.2])
    spread = np.array([0.09, 0.06, 0.06, 0.05, 0.05, 0.04, 0.25])[town, None]
    return (towns[town] + spread * rng.normal(size=(size, 2))) @ [1, 1j] * service.side_km


def _sites(service: Service, number: int) -> list[complex]:
    """Return the centres of clusters of demand, the largest first."""
    places = _places(service, np.random.default_rng(service.seed), 4000)
    sites = places[:number]
    for _ in range(4):
        nearest = abs(places[:, None] - sites).argmin(axis=1)
        sites = np.array([places[nearest == k].mean() for k in range(number)])
    return [complex(sites[k]) for k in np.argsort(-np.bincount(nearest), kind="stable")]


def _layout(service: Service) -> tuple[list[complex], list[complex]]:
    stations = max(max(shift.stations) for shift in service.shifts)
    return _sites(service, stations), _sites(service, len(service.handover_min))


class _Call(NamedTuple):
    rank: int
    received: float
    place: complex
    delay: float
    turnout: float
    luck: float
    on_scene: float
    hospital: int  # or -1
    luck_onward: float
    handover: float


def _calls(service: Service, days: int, change: Change, seed: int) -> list[_Call]:
    """Draw calls by thinning, so that each keeps its luck under every change."""
    assert change.demand_factor <= _MOST_DEMAND
    rng, most = np.random.default_rng([service.seed, seed]), 1.5 * _MOST_DEMAND
    size = rng.poisson(service.calls_per_day * days * most)

    def times(mean: Any, variation: float) -> Any:
        if service.gamma:
            return mean * rng.gamma(variation**-2, variation**2, size)
        variance = math.log1p(variation**2)
        return mean * rng.lognormal(-variance / 2, variance**0.5, size)

    at, place = np.sort(rng.uniform(0, days * 1440, size)), _places(service, rng, size)
    week = np.where(at // 1440 % 7 > 4, service.weekend_factor, 1) * 7 / (5 + 2 * service.weekend_factor)
    kept = rng.uniform(0, most, size) < change.demand_factor * week * (1 + 0.38 * np.cos((at / 720 - 1.25) * np.pi))
    rank = rng.choice(len(service.priorities), size, p=[priority.share for priority in service.priorities])
    hospital = abs(place[:, None] - _layout(service)[1]).argmin(axis=1)
    elsewhere = rng.integers(len(service.handover_min), size=size)
    hospital = np.where(rng.random(size) < service.elsewhere_share, elsewhere, hospital)
    taken = rng.random(size) < service.transport_share
    columns = (
        rank, at, place, times(np.array([priority.delay_min for priority in service.priorities])[rank], 0.5),
        times(1.1, 0.4), times(1, 0.2), times(service.on_scene_min * np.where(taken, 0.9, 1.25), 0.5),
        np.where(taken, hospital, -1), times(1, 0.2),
        times(np.array(service.handover_min)[hospital], 0.5) + change.extra_handover_min,
    )  # fmt: skip
    return [_Call(*row) for row in zip(*(column[kept].tolist() for column in columns), strict=True)]


@dataclass(eq=False, slots=True)
class _Crew:
    sign: str
    station: int
    end: float
    break_due: float
    origin: complex
    goal: complex
    left: float = 0
    arrives: float = 0
    call: _Call | None = None
    sent: float = 0
    order: int = -1  # the one event that still holds for it

    def where(self, now: float) -> complex:
        if now >= self.arrives:
            return self.goal
        return self.origin + (self.goal - self.origin) * max(0, now - self.left) / (self.arrives - self.left)


def _run(service: Service, days: int, change: Change, seed: int) -> list[tuple[_Call, str, int, tuple[float, ...]]]:
    """Return each call after the warm-up with its unit, its station and its times from dispatched to clear."""
    (stations, hospitals), days = _layout(service), days + _WARM_UP_DAYS
    detour, town_km, slow = service.detour, 0.15 * service.side_km, (1 / service.centre_factor - 1) / 2
    rush = [service.rush_factor if h < 120 and h % 24 in (7, 8, 16, 17, 18) else 1 for h in range(168)]
    events: list[tuple[float, int, Any, _Crew]] = []
    queue: list[_Call] = []
    free: list[_Crew] = []
    driving: list[_Crew] = []
    done: list[tuple[_Call, str, int, tuple[float, ...]]] = []
    orders = count()

    def length(a: complex, b: complex) -> float:
        km = abs(a - b) * detour if detour else abs((a - b).real) + abs((a - b).imag)
        return km * (1 + slow * ((abs(a) < town_km) + (abs(b) < town_km))) if slow else km

    def drive(a: complex, b: complex, now: float, factor: float = 1) -> float:
        cruise = length(a, b) * 60 / (service.kmh * factor * rush[int(now // 60) % 168])
        return cruise + 0.8 if cruise > 0.8 else 2 * (0.8 * cruise) ** 0.5

    def then(time: float, action: Any, crew: _Crew) -> None:
        crew.order = next(orders)
        heapq.heappush(events, (time, crew.order, action, crew))

    def send(now: float, crew: _Crew, call: _Call) -> None:
        turnout = call.turnout * (1 if now >= crew.arrives and crew.goal == stations[crew.station - 1] else 0.3)
        crew.origin, crew.goal, crew.call, crew.sent, crew.left = crew.where(now), call.place, call, now, now + turnout
        siren = service.priorities[call.rank].siren_factor
        crew.arrives = crew.left + drive(crew.origin, call.place, now, siren) * call.luck
        driving.append(crew)
        then(crew.arrives, arrive, crew)

    def arrive(now: float, crew: _Crew) -> None:
        driving.remove(crew)
        call = crew.call
        assert call is not None
        clear, onward = now + call.on_scene, (math.nan, math.nan)
        if call.hospital >= 0:
            crew.goal = hospitals[call.hospital]
            onward = clear, clear + drive(call.place, crew.goal, clear) * call.luck_onward
            clear = onward[1] + call.handover
        if call.received >= _WARM_UP_DAYS * 1440:
            done.append((call, crew.sign, crew.station, (crew.sent, crew.left, now, *onward, clear)))
        then(clear, decide, crew)

    def decide(now: float, crew: _Crew) -> None:
        """End the shift, take a break or a waiting call, or else go home."""
        if crew in free:
            free.remove(crew)
        if now >= crew.end:
            return
        home = stations[crew.station - 1]
        if queue and now < crew.break_due + 120:  # a break gives way to waiting calls for two hours
            return send(now, crew, heapq.heappop(queue))
        if crew.goal != home:
            crew.origin, crew.goal, crew.left, crew.arrives = crew.goal, home, now, now + drive(crew.goal, home, now)
        if now >= crew.break_due:
            crew.break_due = math.inf
            then(max(now, crew.arrives) + service.break_min, decide, crew)
        elif now < crew.arrives and not service.sent_on_way_home:
            then(crew.arrives, decide, crew)
        else:
            free.append(crew)
            then(min(crew.end, crew.break_due), decide, crew)

    def dispatch(now: float, call: _Call) -> None:
        crew = min(free, key=lambda crew: length(crew.where(now), call.place), default=None)
        if service.diverts and call.rank == 0:
            others = [other for other in driving if other.call and other.call.rank]
            other = min(others, key=lambda crew: length(crew.where(now), call.place), default=None)
            limit = drive(crew.where(now), call.place, now) - 2 if crew else math.inf
            if other and other.call and drive(other.where(now), call.place, now) < limit:
                driving.remove(other)
                lost = other.call
                send(now, other, call)
                return dispatch(now, lost)
        if crew is None:
            return heapq.heappush(queue, call)
        free.remove(crew)
        send(now, crew, call)

    def advance(until: float) -> None:
        while events and events[0][0] <= until:
            now, order, action, crew = heapq.heappop(events)
            if order == crew.order:
                action(now, crew)

    shifts = [*service.shifts, *([change.extra_shift] if change.extra_shift else [])]
    lines = [(shift, station) for shift in shifts for station in shift.stations]
    calls = sorted(_calls(service, days, change, seed), key=lambda call: -call.received - call.delay)
    for day in range(days + 2):
        for line, (shift, station) in enumerate(lines):
            if station != change.closed_station and day % 7 < shift.weekdays:
                start, home = day * 1440 + shift.start_hour * 60, stations[station - 1]
                sign = f"A{100 + line + 100 * (service.rotating_signs and (day + line) // 4 % 2)}"
                due = start + 24 * shift.hours + (37 * line + 53 * day) % 120 if service.break_min else math.inf
                then(start, decide, _Crew(sign, station, start + 60 * shift.hours, due, home, home))
        while calls and (ready := calls[-1].received + calls[-1].delay) < (day + 1) * 1440:
            advance(ready)
            dispatch(ready, calls.pop())
    advance(math.inf)
    assert not queue, "the service is overloaded"
    return done


class Truth(NamedTuple):
    mean_response_min: float
    late_share: float
    busy_share: float  # minutes on jobs, over the minutes of the unchanged roster


def truth(service: Service, days: int, change: Change | None = None, seed: int = 1) -> Truth:
    """Return the figures of a run of `days`. Runs of one length and seed are paired."""
    jobs = _run(service, days, change or Change(), seed)
    response = np.array([times[2] - call.received for call, _, _, times in jobs])
    late = response > np.array([service.priorities[job[0].rank].target_min for job in jobs])
    busy = sum(times[-1] - times[0] for *_, times in jobs) / (service.hours_per_week * 60 * days / 7)
    return Truth(float(response.mean()), float(late.mean()), busy)


def write_log(
    service: Service, days: int, folder: Path, drop: tuple[str, ...] = (), whole_minutes: bool = False, seed: int = 0
) -> None:
    """Write log.csv, stations.csv and hospitals.csv. A diverted vehicle's first call shows only who reached it."""

    def degrees(place: complex) -> list[str]:
        return [f"{45 + place.imag / 111.13:.5f}", f"{5 + place.real / 78.85:.5f}"]

    def stamp(minutes: float) -> str:
        if math.isnan(minutes):
            return ""
        seconds = 60 * round(minutes) if whole_minutes else round(60 * minutes)
        return str(_MONDAY + timedelta(days=-_WARM_UP_DAYS, seconds=seconds))

    log: list[list[object]] = [[*_COLUMNS.split(), "at_hospital", "clear", "hospital"]]
    for call, sign, station, times in sorted(_run(service, days, Change(), seed), key=lambda job: job[0].received):
        start = [f"I{len(log)}", service.priorities[call.rank].level, *degrees(call.place), sign, f"S{station}"]
        log.append([*start, *map(stamp, (call.received, *times)), f"H{call.hospital + 1}" * (call.hospital >= 0)])
    tables = {"log": [[cell for name, cell in zip(log[0], row, strict=True) if name not in drop] for row in log]}
    for name, sites in zip(("stations", "hospitals"), _layout(service), strict=True):
        rows: list[list[object]] = [[f"{name[0].upper()}{k}", *degrees(site)] for k, site in enumerate(sites, 1)]
        tables[name] = [["id", "latitude", "longitude"], *rows]
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as stream:
            csv.writer(stream).writerows(table)
