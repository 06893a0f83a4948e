"""The state of a scene at one time, for the figures. static/run.js computes the same for the page."""

from bisect import bisect_right
from dataclasses import dataclass, field

from planner.viewer.scene import Call, Change, Gauge, Scene
from planner.world.events import Time


@dataclass
class VehicleState:
    """Where a vehicle is at one time, whom it carries, and what it has still to do."""

    node: int
    """The node that it stands at, or last left."""
    aboard: list[Call] = field(default_factory=list)
    towards: int | None = None
    """The node that it is driving to, or None if it stands."""
    progress: float = 0.0
    """The share of the road to `towards` that lies behind it."""
    ahead: list[Change] = field(default_factory=list)
    """Its actions that have not ended yet."""


@dataclass
class Snapshot:
    """The vehicles and waiting patients at one time, with the plan's totals up to then."""

    vehicles: list[VehicleState]
    waiting: dict[int, Call]
    """The patients on the street by their index, each with the node at which they are now."""
    distance: float
    wait: float
    delivered: set[int]


def end_time(scene: Scene) -> Time:
    """Return the time at which the plan ends or, if it is invalid, fails."""
    fails = scene.failure.time if scene.failure else None
    return max((round(c.start + c.duration, 9) for c in scene.changes), default=0) if fails is None else fails


def reading_at(gauge: Gauge, time: float) -> float:
    """Return the value that a gauge shows at a time."""
    return gauge.values[bisect_right(gauge.times, time) - 1]


def snapshot_at(scene: Scene, time: float) -> Snapshot:
    """Replay the scene up to a time. At a whole step, the actions of that step are still to do."""
    vehicles = [VehicleState(thing.node) for thing in scene.vehicles]
    waiting = {n: p for n, p in enumerate(scene.patients) if p.aboard is None and p.arrival <= time}
    for patient in scene.patients:
        if patient.aboard is not None:
            vehicles[patient.aboard].aboard.append(patient)
    until = dict.fromkeys((number for number, p in waiting.items() if p.wanted), min(time, end_time(scene)))
    distance, unpicked, delivered = 0.0, set(waiting), set[int]()
    for change in scene.changes:
        if change.vehicle is None or change.target is None:
            continue
        vehicle = vehicles[change.vehicle]
        if change.kind == "pick" and change.target in unpicked:  # a wait ends with the first pick
            unpicked.remove(change.target)
            until[change.target] = min(time, change.start)
        if round(change.start + change.duration, 9) > time:
            vehicle.ahead.append(change)
            if change.kind == "move" and change.start <= time:
                vehicle.towards, vehicle.progress = change.target, (time - change.start) / change.duration
        elif change.kind == "move":
            vehicle.node = change.target
            distance += change.length
        elif change.kind == "pick":
            vehicle.aboard.append(scene.patients[change.target])
            waiting.pop(change.target, None)
            delivered.discard(change.target)
        else:
            vehicle.aboard = [patient for patient in vehicle.aboard if patient is not scene.patients[change.target]]
            if change.hospital is None:
                waiting[change.target] = scene.patients[change.target]._replace(node=vehicle.node)
            else:
                delivered.add(change.target)
    wait = sum(last - scene.patients[number].arrival for number, last in until.items())
    return Snapshot(vehicles, waiting, distance, wait, delivered)
