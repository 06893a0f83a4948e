"""An ambulance service on a real map: its places, fleet, calls and durations."""

from dataclasses import dataclass

from planner.core.arrays import Floats, Ints
from planner.roads.streets import OFF_ROAD_KMH, Snapped, StreetGraph

DAY_MIN = 1440
WEEK_HOURS = 168


@dataclass(frozen=True, kw_only=True)
class Priority:
    level: int
    """The higher, the more severe."""
    share: float
    target_min: float
    name: str = ""

    @property
    def label(self) -> str:
        """What call logs and results call it."""
        return self.name or str(self.level)


@dataclass(frozen=True, kw_only=True)
class Service:
    """The times on scene and at hospital are means of exponential distributions."""

    priorities: tuple[Priority, ...]
    """The most severe first. A call's rank is its place here."""
    calls_per_day: float
    weekly_profile: tuple[float, ...] = (1.0,) * WEEK_HOURS
    """Each hour's rate over the mean, from Monday 00:00."""
    dispatch_delay_min: float = 0.0
    on_scene_min: float
    handover_min: float
    transport_share: float
    off_road_kmh: float = OFF_ROAD_KMH
    reassign: bool = True


@dataclass(frozen=True, eq=False)
class Sites:
    ids: tuple[str, ...]
    labels: tuple[str, ...]
    xy: Floats
    on_road: Snapped

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class CallLog:
    """In the order of time. What the log does not say is NaN, or a rank of -1, and is drawn in each replication."""

    ids: tuple[str, ...]
    start_s: float
    """Since 1970, by the log's own clock."""
    days: float
    time_min: Floats
    point: Ints
    rank: Ints
    on_scene_min: Floats
    handover_min: Floats
    transported: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    name: str
    service: Service
    graph: StreetGraph
    stations: Sites
    capacity: Ints
    hospitals: Sites
    points: Sites
    """Where calls come from: the demand, and then the places of a call log."""
    weight: Floats
    """Each point's share of the drawn calls."""
    ambulances: tuple[str, ...]
    homes: Ints
    log: CallLog | None = None
