"""The data of an ambulance service: its places, vehicles, calls, durations and rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Bools, Floats, Ints
from planner.core.geometry import degrees_to_km
from planner.roads.network import Network
from planner.roads.streets import OFF_ROAD_KMH
from planner.simulation.durations import Duration
from planner.simulation.roster import DAY_MIN, WEEK_MIN, Roster

WEEK_HOURS = 168
_FIRST_MONDAY_MIN = 4 * DAY_MIN
EVEN = (1.0,) * WEEK_HOURS
DURATIONS = ("dispatch_delay_min", "turnout_min", "on_scene_min", "handover_min")


@dataclass(frozen=True, kw_only=True)
class Priority:
    """A class of calls, with its share of all calls, its target response time, and how it is served."""

    level: int
    """The number that the scenario gives it, which may rise or fall with the severity."""
    share: float
    target_min: float
    name: str = ""
    siren: bool = True
    siren_factor: float | None = None
    travel_variation: float | None = None
    transport_share: float | None = None
    cancel_share: float = 0.0
    on_the_spot_share: float = 0.0
    """The share of its calls to which there is no drive, as a crew is there already."""
    hold_back: int = 0
    """So many free vehicles are kept for more severe calls."""
    interrupts_breaks: bool = False
    weekly_profile: tuple[float, ...] = ()
    durations: Mapping[str, Duration] = field(default_factory=dict)
    """Those of DURATIONS in which it differs from the service."""

    @property
    def label(self) -> str:
        """Return the name that call logs and results use for this priority."""
        return self.name or str(self.level)


@dataclass(frozen=True)
class VehicleType:
    """A kind of vehicle."""

    name: str
    ranks: tuple[int, ...]
    """The ranks of the priorities that it may be sent to."""
    transports: bool = True
    redeployed: bool = True
    """Whether policies move it. Otherwise it always returns to its own station."""


@dataclass(frozen=True)
class MealBreak:
    """The break that each shift has. It starts between two times, which count from the start of the shift."""

    minutes: float
    earliest_min: float
    latest_min: float


@dataclass(frozen=True, kw_only=True)
class Travel:
    """How the time of a trip follows from its time at the map's speeds."""

    siren_factor: float = 1.0
    speed_profile: tuple[float, ...] = EVEN
    acceleration_min: float = 0.0
    """The time that a long trip loses by starting and stopping."""
    variation: float = 0.0
    """The standard deviation of a trip's time, as a share of its mean."""
    turnout_away_share: float = 0.0
    """The share of the turnout time that a crew needs if it is not waiting at a station."""


@dataclass(frozen=True, kw_only=True)
class Service:
    """How calls arrive and are served."""

    priorities: tuple[Priority, ...]
    """The priorities, the most severe first. A call's rank is the index of its priority here."""
    types: tuple[VehicleType, ...]
    calls_per_day: float
    """The rate before `demand_factor`."""
    demand_factor: float = 1.0
    weekly_profile: tuple[float, ...] = EVEN
    """For each hour from Monday 00:00, its rate of calls as a multiple of the mean rate."""
    durations: Mapping[str, Duration]
    extra_handover_min: float = 0.0
    transport_share: float
    travel: Travel = Travel()
    off_road_kmh: float = OFF_ROAD_KMH
    meal_break: MealBreak | None = None
    reassign: bool = True
    """Whether an ambulance on its way to a call may be diverted to a more severe one."""
    wait_for_free_min: float = 0.0
    """A call may wait for a vehicle that will be free within this time, if that gets there first."""

    @property
    def daily_calls(self) -> float:
        return self.calls_per_day * self.demand_factor

    def duration(self, key: str, priority: Priority) -> Duration:
        return priority.durations.get(key, self.durations[key])

    def transported(self, priority: Priority) -> float:
        """Return the share of a priority's patients who are taken to hospital."""
        return self.transport_share if priority.transport_share is None else priority.transport_share

    def variation_to(self, priority: Priority) -> float:
        """Return the variation of a drive to a call of this priority."""
        return self.travel.variation if priority.travel_variation is None else priority.travel_variation

    def speed_to(self, priority: Priority) -> float:
        """Return the factor on the speed of a drive to a call of this priority."""
        return (priority.siren_factor or self.travel.siren_factor) if priority.siren else 1.0


@dataclass(frozen=True, eq=False)
class Sites:
    """Places of one kind, such as stations, with their longitude and latitude."""

    ids: tuple[str, ...]
    labels: tuple[str, ...]
    xy: Floats

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Hospitals(Sites):
    """The hospitals, and which patient goes to which."""

    bays: Ints
    """For each, how many patients it takes over at once, or 0 for any number."""
    handover: Mapping[int, Duration]
    """The handover times of those that have their own."""
    need_shares: Floats
    """The share of the patients that has each need."""
    choice: NDArray[np.int16]
    """By need and point, the nearest hospital that meets the need."""


@dataclass(frozen=True, eq=False)
class CallLog:
    """Past calls in the order of time, with one entry for each in every array.

    What the log does not say is NaN, or a rank of -1, and is drawn at random in each replication.
    """

    start_s: float
    """When `time_min` is 0, in seconds since 1970 by the log's own clock."""
    days: float
    time_min: Floats
    point: Ints
    rank: Ints
    on_scene_min: Floats
    handover_min: Floats
    transported: Floats
    cancelled: Bools
    """Whether a unit was sent, and was soon clear again without having arrived."""

    @property
    def week_min(self) -> float:
        """Return how long after a Monday's 00:00 minute 0 is."""
        return (self.start_s / 60 - _FIRST_MONDAY_MIN) % WEEK_MIN


@dataclass(frozen=True, eq=False)
class Demand:
    """Where the calls come from that are drawn at random."""

    weights: Floats
    """A row for each pattern, with each point's share of its calls."""
    pattern: Ints
    """By rank and hour of the week, the row of `weights`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """A service with its map, places and vehicles: all the input of a simulation."""

    name: str
    service: Service
    stations: Sites
    capacity: Ints
    """For each station, how many ambulances may wait there."""
    hospitals: Hospitals
    points: Sites
    """The places that calls come from: first the demand points, and then those of a call log."""
    network: Network
    """The stations, the hospitals and the points, in this order, and the ways between them."""
    area_speed: Floats
    """For each point, a factor on the speed of the drives to it and from it to hospital."""
    demand: Demand
    roster: Roster
    log: CallLog | None = None
    origin_km: Floats | None = None
    """If the places were given on a plane, the point of it that has been put at 0 degrees north and east."""

    @property
    def homes(self) -> Ints:
        """Return the index of each vehicle's station today."""
        return self.roster.homes

    @property
    def first_point(self) -> int:
        return len(self.stations) + len(self.hospitals)

    def as_given(self, xy: Floats) -> Floats:
        """Return longitudes and latitudes as they are or, if the places were given on a plane, as its kilometres."""
        return xy if self.origin_km is None else degrees_to_km(xy, np.zeros(2)) + self.origin_km
