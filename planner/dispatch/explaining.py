"""Says how a task was understood, in the words of its own domain, or what stands in the way."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Any

from planner.core.time_limit import TimeLimit
from planner.core.words import figure
from planner.dispatch.executor import Executor
from planner.dispatch.options import Settings
from planner.dispatch.report.explanation import Explanation
from planner.dispatch.run import with_default_objective
from planner.errors import NoSolution, counted, listing
from planner.pddl.task import Task
from planner.pddl.writer import show
from planner.world.extra_rules import extra_rules, seats_of
from planner.world.recognition.model import RoutingModel
from planner.world.recognition.structure import UNNAMED, Obstacle, Relation, Role
from planner.world.rules import ALWAYS


def explain_task(task: Task, roles: Mapping[str, str] | None) -> Explanation:
    """Recognise a task, and look for a cause that rules out every plan."""
    try:
        model = RoutingModel(task, roles)
    except Obstacle as error:
        return Explanation(
            recognised=False, obstacle=error.message, file=error.file, line=error.line, warnings=task.warnings
        )
    except NoSolution as error:
        return Explanation(recognised=True, infeasible=str(error), warnings=task.warnings)
    resources, understood = model.resources, dict(_Describer(model).parts())
    found: dict[str, Any] = {
        "understood": understood,
        "roles": model.labels.names,
        "rules": tuple(extra_rules(model.city)),
    }
    found["warnings"] = (*task.warnings, *resources.caveats, *model.warnings)
    infeasible = None if resources.obstacles else _why_no_plan(model)
    if resources.obstacles:
        first = resources.obstacles[0]
        found = {"warnings": task.warnings} if model.is_misread else found
        return Explanation(recognised=False, obstacle=first.message, file=first.file, line=first.line, **found)
    beyond = (*resources.caveats, *["a patient can be set down on the way"] * model.rules.may_set_down)
    beyond += ("the metric depends on how tightly actions are timed",) * bool(
        model.rules.makespan_cost and task.durative
    )
    return Explanation(recognised=True, complete=not beyond, beyond_the_model=beyond, infeasible=infeasible, **found)


def _why_no_plan(model: RoutingModel) -> str | None:
    """Return the cause that rules out our plans. A condition that only an unused action changes becomes an obstacle."""
    executor = Executor(model.city, Settings(planner="hungarian"), TimeLimit(), pace=model.pace)
    resources = model.resources
    try:
        executor.planner.check_causes(executor.situation())
    except NoSolution as error:
        for role in (*resources.moves, *resources.picks, *resources.drops):
            for _, condition in role.operator.conditions:
                resources.blame_ignored(role, condition)
        return str(error).replace("no plan exists", "our planners find no plan") if resources.caveats else str(error)
    return None


class _Describer:
    """Writes one sentence for each part of a recognised task."""

    def __init__(self, model: RoutingModel) -> None:
        self.model, self.city, self.rules, self.resources = model, model.city, model.rules, model.resources
        self.patients = [*self.city.patients, *(patient for a in self.city.ambulances for patient in a.aboard)]
        self.needs = [self.rules.needs[patient.name] for patient in self.patients]

    def parts(self) -> Iterator[tuple[str, str]]:
        city, structure, resources, names = self.city, self.model.structure, self.resources, self.model.labels.names
        move, pick = resources.moves[0], resources.picks[0]
        vehicles = _named([ambulance.name for ambulance in city.ambulances], "vehicle")
        vehicles = "one vehicle, which has no name" if move.vehicle == UNNAMED else vehicles
        yield "vehicles", f"{vehicles}, placed by {_fact(structure.position, move.vehicle, move.place)}"
        lengths = f"({names['distance']}) is their length" if city.has_lengths else "they have no lengths"
        yield "roads", f"{self._map()}, driven by {_actions(resources.moves)}; {lengths}"
        patients = _named([patient.name for patient in self.patients], "patient")
        yield "patients", f"{patients}, placed by {_fact(structure.patient_position, pick.patient, pick.place)}"
        aboard = next(atom for atom in pick.operator.adds if structure.aboard.read(atom))
        yield (
            "loading",
            f"{_actions(resources.picks)} makes {show(aboard)} true, and {_actions(resources.drops)} unloads",
        )
        yield "destinations", self._destinations()
        yield from self._rules()
        if parks := [f"{a.name} at {city.network.names[a.park]}" for a in city.ambulances if a.park is not None]:
            yield "parking", f"the goal wants {listing(parks, 5)}"
        if "priority" in names:
            yield "severity", f"({names['priority']})"
        yield "objective", self._objective()

    def _map(self) -> str:
        roads = {road for road in self.city.network.roads if road[0] != road[1]}
        places, one_way = len({end for road in roads for end in road}), sum(road[::-1] not in roads for road in roads)
        if places > 2 and len(roads) == places * (places - 1):
            return f"a road from each of {places} places to every other"
        kinds = {"two-way road": (len(roads) - one_way) // 2, "one-way road": one_way}
        counts = " and ".join(counted(count, kind) for kind, count in kinds.items() if count)
        return f"{counts} between {counted(places, 'place')}" if roads else "none"

    def _destinations(self) -> str:
        choices = [{drop.hospital for drops in need.drops for drop in drops} for need in self.needs]
        hospitals = _named([hospital.name for hospital in self.city.hospitals], "destination")
        if not self.city.hospitals:
            return "none"
        if all(len(choice) == len(self.city.hospitals) for choice in choices):
            text = f"{hospitals}, for every patient"
        elif all(len(choice) == 1 for choice in choices):
            text = f"{hospitals}; each patient has their own"
        else:
            text = f"{hospitals}; each patient may go to {_span([len(choice) for choice in choices])} of them"
        return text + "; a patient may be set down on the way and picked up again" * any(
            any(n.handover) for n in self.needs
        )

    def _rules(self) -> Iterator[tuple[str, str]]:
        rules, resources, vehicles = self.rules, self.resources, self.rules.vehicles
        if seats := [seats_of(rules, own.crew) for own in vehicles if seats_of(rules, own.crew)]:
            limits = f", counted by {listing(f'({name})' for name in resources.loads)}" if resources.loads else ""
            count = "no limit" if min(seats) == inf else f"room for {_span(seats)} at a time"
            yield "seats", f"{count}{limits}"
        on_duty = [
            own.crew for own, ambulance in zip(vehicles, self.city.ambulances, strict=True) if ambulance.available
        ]
        takers = {p.name: sum(map(rules.needs[p.name].serves, on_duty)) for p in self.city.patients}
        if choosy := [name for name, count in takers.items() if 0 < count < len(on_duty)]:
            yield "crews", f"not every vehicle may take {listing(choosy, 5)}"
        if rules.beds:
            yield (
                "beds",
                listing((f"{name} {_span([amount])}" for name, amount in rules.beds.items()), 6),
            )
        if (kinds := len(Counter((own.empty, own.loaded) for own in vehicles))) > 1:
            yield "driving", f"{kinds} kinds of vehicle differ in their speed, costs or roads"
        if any(own.empty is not own.loaded for own in vehicles):
            yield "loaded", "a loaded vehicle drives by other rules than an empty one"
        if fuel := [own.fuel for own in vehicles if own.fuel < inf]:
            pumps = sorted({self.city.network.names[pump.node] for own in vehicles for pump in own.empty.pumps})
            refill = (
                f"{_actions(resources.refuels)} fills up at {listing(pumps, 5)}" if pumps else "there is no refuelling"
            )
            yield "fuel", f"({resources.fuel}) gives each vehicle {_span(fuel)} to use; {refill}"
        if resources.clock:
            whose = "all vehicles share" if rules.shared_clock else "each vehicle has"
            yield (
                "clock",
                f"{whose} the clock ({resources.clock})"
                + (f"; {_actions(resources.waits)} waits" if resources.waits else ""),
            )
        windows = [
            [s.windows for s in (*need.pick, *(d for drops in need.drops for d in drops)) if s and s.windows != ALWAYS]
            for need in self.needs
        ]
        released = sum(any(window[0][0] > 0 for window in own) for own in windows)
        due = sum(any(window[-1][1] < inf for window in own) for own in windows)
        if released or due:
            yield "times", f"{counted(released, 'patient')} with a release time, and {due} with a deadline"

    def _objective(self) -> str:
        metric = self.model.task.problem.metric
        if with_default_objective(Settings(), self.model).objective is None:
            return "balanced, as in the standard domain: waiting and driving"
        return (
            f"{metric.direction} {show(metric.expression)}"
            if metric
            else "the number of actions, as there is no metric"
        )


def _named(names: Sequence[str], noun: str) -> str:
    return counted(len(names), noun) + (f" ({listing(names, 4)})" if names else "")


def _fact(relation: Relation, subject: str | None, holder: str | None) -> str:
    return show(relation.atom(subject or "", holder or ""))


def _actions(roles: Sequence[Role]) -> str:
    return " or ".join(role.name for role in roles)


def _span(values: Sequence[float]) -> str:
    """Return the least and the greatest of some numbers, or just one if they are the same."""
    low, high = (
        "any number" if v == inf else figure(round(v, 4) + 0).removesuffix(".00")
        for v in (min(values, default=0), max(values, default=0))
    )
    return low if low == high else f"{low} to {high}"
