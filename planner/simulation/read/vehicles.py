"""Reads who is on duty: the roster or the fleet, with extra shifts and without the stations that are closed."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from planner.core.arrays import Bools
from planner.errors import InputError, counted, listing, suggestion
from planner.files.form import Format
from planner.files.headings import Roles, any_of, matching, normalize_heading
from planner.files.numbers import is_blank
from planner.files.points import Points, is_total
from planner.files.read_table import read_table
from planner.files.stamp_shapes import split_stamps
from planner.files.text import FilePath
from planner.location.read.fleet import FLEET_ROLES, vehicles_in
from planner.simulation.problem import Service, VehicleType
from planner.simulation.read.scenario_file import TOP_KEYS, ScenarioFile
from planner.simulation.read.service_tables import VEHICLE_TYPE, about_fleet, homes_of, place_named
from planner.simulation.read.week import DAYS, block_shifts, shifts_of
from planner.simulation.roster import DAY_MIN, Roster, Vehicle, share_vehicles
from planner.simulation.solvers.choice import SERVES, roles_of

MOST_VEHICLES = 1000
_ROSTER_ROLES: Roles = {
    "site": FLEET_ROLES["site"],
    "start": any_of("start starttime shiftstart from begin begins starts on"),
    "end": any_of("end endtime shiftend to until finish ends off"),
    "days": matching(
        "days", "day|weekdays?|daysofweek|dayofweek|dow", "(?:shift|work|working)days?|days?(?:worked|onduty)"
    ),
    "vehicles": matching(
        *FLEET_ROLES["vehicles"], "(?:numberof|noof|num)?(?:crews?|vehicles|ambulances|units)(?:onduty|count)?|number"
    ),
    "type": VEHICLE_TYPE,
}


def read_vehicles(
    file: ScenarioFile, stations: Points, fleet: Points | None, form: Format, notes: list[str]
) -> tuple[Roster, Bools, str]:
    """Return the vehicles, which stations are closed, and a line for the summary. Warnings are added to `notes`."""
    top, closed = file.top, np.zeros(len(stations.ids), bool)
    types = _Types(file.service.types, "vehicle_type" in top)
    try:
        closed[[place_named(name, stations, "station") for name in top.texts("close_stations", [])]] = True
    except ValueError as error:
        raise top.error("close_stations", str(error)) from None
    if "roster" in file.files:
        rows, about = _roster_rows(file.files["roster"], stations, types, form, notes)
        vehicles = share_vehicles(rows)
    else:
        names, homes, remarks = homes_of(fleet, stations)
        notes += remarks
        vehicles, about = (
            list(map(Vehicle, names, homes.tolist(), _fleet_types(fleet, len(names), types))),
            about_fleet(fleet, len(names)),
        )
    vehicles = _named([*vehicles, *share_vehicles(_extra_rows(file, stations, closed, types))], stations.ids)
    roster = Roster(tuple(vehicle for vehicle in vehicles if not closed[vehicle.home]))
    if not len(roster):
        key = "close_stations" if vehicles else "roster"
        raise top.error(key, "nobody is on duty all week; give the roster a vehicle at a station that is open")
    if roster.peak > MOST_VEHICLES or len(roster) > 3 * MOST_VEHICLES:
        raise InputError(f"there are {len(roster):,} ambulances; the limit is {MOST_VEHICLES:,}", top.file)
    _check_cover(file, roster)
    notes += [*types.warnings(), *_gap_warnings(roster)]
    if file.service.meal_break and not roster.has_shifts:
        raise top.error(
            "meal_break", "meal breaks count from the start of a shift, so they need a roster in place of a fleet"
        )
    lengths = [end - start for vehicle in roster.vehicles for start, end in vehicle.shifts]
    if (meal := file.service.meal_break) and max(lengths) < meal.latest_min + meal.minutes:
        notes.append(str(top.error("meal_break", "no shift lasts to the end of the latest break, so none has one")))
    about += f"; {listing(np.compress(closed, stations.ids).tolist())} closed" * bool(closed.any())
    if roster.has_shifts:
        on_duty = roster.on_duty.sum(axis=0)
        hours = roster.minutes_on_duty().sum() / 60
        about += f"; {hours:,.0f} vehicle hours a week, {on_duty.min()} to {on_duty.max()} on duty"
    return roster, closed, about


class _Types:
    """Turns the names of types into their indices. Without any [[vehicle_type]], all are alike."""

    def __init__(self, types: Sequence[VehicleType], defined: bool) -> None:
        self.names, self.defined = [own.name for own in types], defined
        self.ignored = set[str]()

    def index(self, name: str) -> int:
        """Return the index of a type, or 0 for a blank. Raises ValueError with a message for the user."""
        if is_blank(name) or not self.defined:
            self.ignored |= {name} - {""}
            return 0
        if name.casefold() not in (keys := [own.casefold() for own in self.names]):
            raise ValueError(
                f"unknown type '{name}'{suggestion(name, self.names, f'the types are {listing(self.names)}')}"
            )
        return keys.index(name.casefold())

    def warnings(self) -> list[str]:
        alike = f"the types {listing(sorted(self.ignored), 5)} are all alike, as the scenario has no [[vehicle_type]]"
        return [alike] * (not self.defined and len(self.ignored) > 1)


def read_roster(path: FilePath, stations: Points, form: Format, notes: list[str]) -> list[Vehicle]:
    """Return a vehicle for each that a row of the roster has, with all types alike."""
    rows = _roster_rows(path, stations, types := _Types((), False), form, notes)[0]
    notes += types.warnings()
    return rows


def _roster_rows(
    path: FilePath, stations: Points, types: _Types, form: Format, notes: list[str]
) -> tuple[list[Vehicle], str]:
    table, found = read_table(path, _ROSTER_ROLES, [("site", "start", "end")], form, ("roster", "shift")), []
    for row in (row for row in table.rows() if not is_total(row.cells["site"])):
        cells, count = row.cells, vehicles_in(row)
        try:
            shifts = shifts_of(cells["start"], cells["end"], cells.get("days", ""))
            found += [
                Vehicle(
                    "", place_named(row.text("site"), stations, "station"), types.index(cells.get("type", "")), shifts
                )
            ] * count
        except ValueError as error:
            raise row.error(str(error)) from None
        if len(found) > 20 * MOST_VEHICLES:
            raise row.error(
                f"the roster has over {20 * MOST_VEHICLES:,} vehicles by here; the limit is {MOST_VEHICLES:,} at once"
            )
    unused = {normalize_heading(own): own for own in table.unused}
    if not table.has("days") and any(
        {*pair} <= {own[:3] for own in unused} for pair in (("mon", "tue"), ("m", "w"), ("mo", "we"))
    ):
        raise InputError(
            "its weekdays are in columns of their own; list them in one column 'days', as Mon Tue", table.file, 1
        )
    if ("date" in unused and not table.has("days")) or (split_stamps(table.columns["start"]).year > 1971).any():
        raise InputError(
            "it has dates, and a roster is one week that repeats; give weekdays under 'days'", table.file, 1
        )
    if unused and (lacking := [role for role in ("days", "vehicles") if not table.has(role)]):
        meaning = {"days": "every shift runs daily", "vehicles": "each row is one vehicle"}
        notes.append(
            f"{table.file}: {' and '.join(meaning[role] for role in lacking)}, as "
            f"{listing(map(repr, unused.values()), 4)} is not read; see --column {lacking[0]}=NAME"
        )
    return found, f"{counted(len(table), 'row')} of shifts from {table.file} ({table.describe()})"


def _fleet_types(fleet: Points | None, count: int, types: _Types) -> list[int]:
    if fleet is None or not fleet.table.has("type") or not types.defined:
        return [0] * count
    found = []
    for row in fleet.table.rows():
        try:
            found += [types.index(row.cells["type"])] * vehicles_in(row)
        except ValueError as error:
            raise row.error(str(error)) from None
    return found


def _extra_rows(file: ScenarioFile, stations: Points, closed: Bools, types: _Types) -> list[Vehicle]:
    found = []
    for block in file.top.blocks("extra_shift"):
        block.allow(("station", "start", "end", "days", "vehicles", "type"), TOP_KEYS)
        if (count := block.number("vehicles", 1, most=MOST_VEHICLES)) % 1:
            raise block.error("vehicles", "vehicles is no whole number; correct it")
        try:
            home, kind = place_named(block.text("station"), stations, "station"), types.index(block.text("type", ""))
        except ValueError as error:
            raise block.error(str(error).split()[1], str(error)) from None
        closing, adding = (file.top.inherited.get(key, file.top) for key in ("close_stations", "extra_shift"))
        if closed[home] and (adding is closing or adding is file.top):
            raise block.error("station", f"station '{stations.ids[home]}' is closed; put this shift at another")
        found += [Vehicle("", home, kind, block_shifts(block))] * int(count)
    return found


def _named(vehicles: Sequence[Vehicle], stations: Sequence[str]) -> list[Vehicle]:
    """Name each vehicle that has no name after its station, as S1-1, S1-2 and so on."""
    seen, found = Counter[int](), []
    for vehicle in vehicles:
        seen[vehicle.home] += 1
        found.append(vehicle._replace(name=vehicle.name or f"{stations[vehicle.home]}-{seen[vehicle.home]}"))
    return found


def _check_cover(file: ScenarioFile, roster: Roster) -> None:
    """Raise an InputError if no vehicle may serve some priority, or none can take its patients to hospital."""
    service: Service = file.service
    transports = np.array([own.transports for own in service.types])[roster.types]
    for priority, serves in zip(service.priorities, roles_of(service, roster) == SERVES, strict=True):
        if not serves.any():
            fault = f"no vehicle on the roster may serve priority {priority.label}; add it to the priorities of a type"
            raise file.top.error("vehicle_type", fault)
        if service.transported(priority) and not transports[serves].any():
            fault = f"no vehicle that serves priority {priority.label} can transport"
            raise file.top.error("vehicle_type", f"{fault}; add one, or give that priority transport_share = 0")


def _gap_warnings(roster: Roster) -> list[str]:
    if not (empty := ~roster.on_duty.any(axis=0)).any():
        return []
    day, minute = divmod(int(roster.changes[empty.argmax()]), DAY_MIN)
    hours, first = np.diff(roster.changes)[empty].sum() / 60, f"{DAYS[day].title()} {minute // 60:02}:{minute % 60:02}"
    return [f"nobody is on duty for {hours:g} hours a week, as on {first}; calls then wait for the next shift"]
