"""A scene is all that a replay needs: the map, who starts where, and the changes.

It is stored in result.json as rows, so the order of each tuple's fields is part of the format. Nodes, vehicles,
patients and hospitals are referred to by their index in the scene's lists.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from math import isfinite, isnan
from typing import Any, NamedTuple, get_args, get_type_hints

from planner.errors import listing
from planner.viewer.layout import Layout, lay_out
from planner.world.city import PRIORITIES, City, Patient
from planner.world.events import Event, Time


class Node(NamedTuple):
    """A location on the map."""

    name: str
    x: float
    y: float
    demand: float


class Point(NamedTuple):
    """A position on the map."""

    x: float
    y: float


class Road(NamedTuple):
    """A road from the node `tail` to the node `head`."""

    tail: int
    head: int
    length: float
    back: float | None
    """The length in the other direction, or None for a one-way road."""


class Street(NamedTuple):
    """The bends of the road between two nodes or, without nodes, a whole line of the backdrop."""

    xy: list[float]
    """The x and y of each point in turn."""
    tail: int | None = None
    head: int | None = None


class MapObject(NamedTuple):
    """A hospital, or a vehicle where it starts."""

    name: str
    node: int
    available: bool = True
    kind: str = "van"
    """A vehicle's symbol: van, helicopter or plane."""


class Call(NamedTuple):
    """A patient, with the place and time of their call."""

    name: str
    node: int
    priority: int
    arrival: Time
    aboard: int | None
    """The vehicle that carries the patient at the start, if any."""
    wanted: bool
    """Whether the goal names the patient."""


class Change(NamedTuple):
    """One action of the plan, with indices for the things that it names."""

    start: Time
    duration: Time
    kind: str
    """One of move, pick, drop, refuel and other."""
    vehicle: int | None
    target: int | None
    """The node at which a move ends, or the patient of a pick or drop."""
    length: float
    """The distance that a move covers."""
    hospital: int | None
    """Where a drop delivers its patient. A drop without one sets the patient down at the vehicle's node."""
    text: str
    """The words to show for the action, where its kind does not describe it."""


class Gauge(NamedTuple):
    """A quantity of one vehicle or hospital through the plan, in the units of the problem."""

    kind: str
    """A vehicle's seats or load that are taken, its fuel that is left or its clock, or a hospital's beds left."""
    label: str
    owner: int
    full: float | None
    """The seats, the capacity, a full tank or all the beds. It is None where there is no limit."""
    times: list[Time]
    """The time from which each value holds. The first is 0."""
    values: list[float]


GAUGE_KINDS = ("seats", "load", "fuel", "clock", "beds")


class Request(NamedTuple):
    """Where and when a patient must be served. The limits are times, or readings if the domain keeps a clock."""

    patient: int
    destination: int | None
    """The hospital, if only one will do."""
    release: float | None
    pickup_by: float | None
    deadline: float | None
    released_at: float | None
    """The time in the plan of the release. A clock may never get that far."""
    due_at: float | None
    """The same for the deadline or, without one, for the last pick-up."""


class Metric(NamedTuple):
    """The expression that the problem wants minimised or maximised, and its value after the plan."""

    expression: str
    value: float


class Failure(NamedTuple):
    """When and why an invalid plan fails, and the vehicle of the failing action."""

    time: Time | None
    """The step or time of the failing action, or None if only the goal fails."""
    reason: str
    vehicle: int | None


class DemandPoint(NamedTuple):
    """A demand point, with the index of the post that serves it and the travel cost from there."""

    node: int
    post: int | None
    cost: float | None
    level: int
    """How well it is covered: 0 out of reach, 1 less well than the model aims for, 2 as aimed for."""


class Post(NamedTuple):
    """A site at which vehicles wait, with the demand that it serves."""

    node: int
    vehicles: int
    demand: float
    tint: int
    """The index of its colour among the palette's fleet colours."""
    sign: str
    """The text on its symbol: its number of vehicles, or H or P for its aircraft."""


class Figure(NamedTuple):
    """A headline measure as text: its label, its value, and its value for today's fleet or else ''."""

    label: str
    value: str
    today: str


class Cover(NamedTuple):
    """The result of a location model, as a coverage map."""

    unit: str
    radius: float | None
    """The coverage radius in the units of the map, or None if the area covered is no circle."""
    points: list[DemandPoint]
    sites: list[int]
    """The nodes of the candidate sites. It is empty if they need no marks of their own."""
    posts: list[Post]
    figures: list[Figure]
    deliveries: Sequence[tuple[int, int]] = ()
    """For missions, the index in `points` of a pickup and the node to which its patient is flown."""


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A map with a plan or a choice of posts on it, as the replay page and the figures draw it."""

    title: str
    caption: str
    timed: bool
    """Whether times are continuous, rather than whole steps."""
    schematic: bool
    """Whether the positions are a computed layout."""
    nodes: list[Node] = field(repr=False)
    untangled: list[Point] = field(repr=False)
    """Other positions for the nodes, if those make a clearer picture."""
    roads: list[Road] = field(repr=False)
    hospitals: list[MapObject]
    vehicles: list[MapObject]
    patients: list[Call]
    changes: list[Change] = field(repr=False)
    replans: list[Time]
    """The times at which the plan was made anew."""
    failure: Failure | None = None
    cover: Cover | None = field(default=None, repr=False)
    notes: list[str] = field(default_factory=list)
    """Caveats that the reader must know to judge the picture."""
    streets: list[Street] = field(default_factory=list, repr=False)
    gauges: list[Gauge] = field(default_factory=list, repr=False)
    requests: list[Request] = field(default_factory=list, repr=False)
    metric: Metric | None = None
    """It is left out where it is the distance, and in the standard domain with durations."""
    has_lengths: bool = True
    """Where this or one of the next two is false, the scene's numbers of that kind are stand-ins, and not shown."""
    has_priorities: bool = True
    has_demand: bool = True
    plain_destinations: bool = False
    """Whether the hospitals are mere places to which the goal sends patients."""

    def to_json(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Scene":
        """Rebuild a stored scene. Raise ValueError, TypeError or KeyError if the data is damaged."""
        rows = {
            "nodes": Node,
            "untangled": Point,
            "roads": Road,
            "hospitals": MapObject,
            "vehicles": MapObject,
            "patients": Call,
            "changes": Change,
        }
        names = ("has_lengths", "has_priorities", "has_demand", "plain_destinations")
        flags = {name: stored[name] for name in names if name in stored}
        if not all(isinstance(flag, bool) for flag in flags.values()):
            raise ValueError(f"{listing(flags)} must be true or false")
        parts: dict[str, Any] = {key: _parse_rows(kind, stored[key]) for key, kind in rows.items()} | flags
        scene = cls(
            title=str(stored["title"]),
            caption=str(stored["caption"]),
            timed=bool(stored["timed"]),
            schematic=bool(stored["schematic"]),
            cover=_parse_cover(*stored["cover"]) if stored["cover"] else None,
            notes=[str(note) for note in stored["notes"]],
            streets=[_parse_street(*row) for row in stored.get("streets", ())],
            replans=[time + 0 for time in stored["replans"]],
            failure=_parse_rows(Failure, [stored["failure"]])[0] if stored["failure"] else None,
            gauges=[_parse_gauge(*row) for row in stored.get("gauges", ())],
            requests=_parse_rows(Request, stored.get("requests", ())),
            metric=_parse_rows(Metric, [stored["metric"]])[0] if stored.get("metric") else None,
            **parts,
        )
        scene._check_indices()
        return scene

    def _check_indices(self) -> None:
        placed: list[MapObject | Call] = [*self.hospitals, *self.vehicles, *self.patients]
        references = [(thing.node, len(self.nodes)) for thing in placed]
        references += [(end, len(self.nodes)) for road in self.roads for end in road[:2]]
        references += [(end, len(self.nodes)) for street in self.streets for end in street[1:] if end is not None]
        references += [(p.aboard, len(self.vehicles)) for p in self.patients if p.aboard is not None]
        for change in self.changes:
            if change.kind not in ("refuel", "other"):
                targets = {"move": len(self.nodes), "pick": len(self.patients), "drop": len(self.patients)}[change.kind]
                references.append((-1 if change.target is None else change.target, targets))
            if change.kind != "other" or change.vehicle is not None:
                references.append((-1 if change.vehicle is None else change.vehicle, len(self.vehicles)))
            if change.hospital is not None:
                references.append((change.hospital, len(self.hospitals)))
        references += [(g.owner, len(self.hospitals if g.kind == "beds" else self.vehicles)) for g in self.gauges]
        references += [(request.patient, len(self.patients)) for request in self.requests]
        references += [(r.destination, len(self.hospitals)) for r in self.requests if r.destination is not None]
        if cover := self.cover:
            marked = [*cover.sites, *(post.node for post in cover.posts), *(point.node for point in cover.points)]
            references += [(node, len(self.nodes)) for node in (*marked, *(node for _, node in cover.deliveries))]
            references += [(pickup, len(cover.points)) for pickup, _ in cover.deliveries]
            references += [(point.post, len(cover.posts)) for point in cover.points if point.post is not None]
        in_range = all(0 <= number < count for number, count in references)
        in_range &= len(self.untangled) in (0, len(self.nodes))
        if not in_range or any(patient.priority not in PRIORITIES for patient in self.patients):
            raise ValueError("a number is out of range")


def _parse_street(xy: list[float], tail: int | None, head: int | None) -> Street:
    if not xy or len(xy) % 2 or not all(map(isfinite, xy)) or {type(tail), type(head)} not in ({int}, {type(None)}):
        raise ValueError("a street is damaged")
    return Street(xy, tail, head)


def _parse_gauge(kind: str, label: str, owner: int, full: float | None, times: list[Time], values: Any) -> Gauge:
    named = kind in GAUGE_KINDS and isinstance(label, str) and type(owner) is int
    in_order = times[:1] == [0] and times == sorted(times) and len(times) == len(values)
    if not (named and in_order and all(map(isfinite, [*times, *values, 0 if full is None else full]))):
        raise ValueError("a gauge is damaged")
    return Gauge(kind, label, owner, full, times, values)


def _parse_cover(
    unit: str, radius: float | None, points: Any, sites: Any, posts: Any, figures: Any, deliveries: Any = ()
) -> Cover:
    rows = (
        _parse_rows(DemandPoint, points),
        [int(site) for site in sites],
        _parse_rows(Post, posts),
        _parse_rows(Figure, figures),
        [(int(pickup), int(node)) for pickup, node in deliveries],
    )
    return Cover(str(unit), radius and float(radius), *rows)


def _parse_rows(kind: Any, rows: list[list[Any]]) -> list[Any]:
    """Turn stored rows into named tuples of this kind, checking each cell against its field's type."""
    types = [get_args(hint) or (hint,) for hint in get_type_hints(kind).values()]
    for row in rows:
        for cell, allowed in zip(row, types, strict=False):  # a field that was added later has a default
            if not (isfinite(cell) if float in allowed and cell is not None else isinstance(cell, allowed)):
                raise ValueError(f"{cell!r} does not fit in {row}")
    return [kind(*row) for row in rows]


def people_of(city: City, arrivals: Sequence[Patient]) -> list[tuple[Patient, int | None, bool]]:
    """Return a scene's patients in order, each with the vehicle that they start in and whether the goal names them."""
    people: list[tuple[Patient, int | None, bool]] = [(patient, None, True) for patient in city.patients]
    people += [(patient, None, False) for patient in city.bystanders]
    people += [(p, vehicle, True) for vehicle, ambulance in enumerate(city.ambulances) for p in ambulance.aboard]
    return people + [(patient, None, True) for patient in arrivals]


def make_scene(
    city: City,
    arrivals: Sequence[Patient],
    events: Sequence[Event],
    *,
    caption: str,
    timed: bool,
    replans: Sequence[Time] = (),
    failure: Failure | None = None,
    layout: Layout | None = None,
) -> Scene:
    """Build the scene of a plan's events in a city. `arrivals` are the patients who call after the start."""
    network, roads = city.network, city.network.roads
    xy, schematic, untangled = layout or lay_out(network)
    guessed = [name for name, x in zip(network.names, network.xy[:, 0], strict=True) if isnan(x) and not schematic]
    people = people_of(city, arrivals)
    number: dict[str | None, int] = {patient.name: index for index, (patient, _, _) in enumerate(people)}
    number |= {ambulance.name: index for index, ambulance in enumerate(city.ambulances)}
    number |= {hospital.name: index for index, hospital in enumerate(city.hospitals)}

    def change(event: Event) -> Change:
        target = event.node if event.kind == "move" else number.get(event.patient)
        kind, text = ("other", event.call) if target is None and event.kind != "refuel" else (event.kind, "")
        vehicle, hospital = number.get(event.ambulance), number.get(event.hospital)
        return Change(event.start, event.duration, kind, vehicle, target, event.length or 0.0, hospital, text)

    return Scene(
        title=city.name,
        caption=caption,
        timed=timed,
        schematic=schematic,
        untangled=[] if untangled is None else [Point(*point) for point in untangled.round(5).tolist()],
        nodes=[Node(*row) for row in zip(network.names, *xy.T.tolist(), network.demand.tolist(), strict=True)],
        roads=[
            Road(a, b, length, roads.get((b, a))) for (a, b), length in roads.items() if a < b or (b, a) not in roads
        ],
        hospitals=[MapObject(hospital.name, hospital.node) for hospital in city.hospitals],
        vehicles=[MapObject(ambulance.name, ambulance.node, ambulance.available) for ambulance in city.ambulances],
        patients=[
            Call(p.label or p.name, p.node, p.priority, p.arrival, aboard, wanted) for p, aboard, wanted in people
        ],
        changes=[change(event) for event in events],
        replans=list(replans),
        failure=failure,
        has_lengths=city.has_lengths and all(event.length is not None for event in events),
        has_priorities=city.has_priorities,
        has_demand=city.has_priorities or len(set(network.demand.tolist())) > 1,
        notes=[f"no coordinates are given for {listing(guessed, 5)}, so their place on the map is a guess"]
        * bool(guessed),
    )
