"""One ambulance during a run: it follows its route, one action at a time, and keeps to the rules of the task."""

from collections import deque
from dataclasses import replace
from itertools import islice, pairwise
from math import ceil, inf

from planner.dispatch.paths import Paths
from planner.dispatch.problem import Route, Visit
from planner.world.city import Ambulance, City, Hospital, Patient
from planner.world.rules import Service
from planner.world.steps import Action


class Ground:
    """What the crews of a run share: the waiting patients, the beds, and the clocks."""

    def __init__(self, city: City) -> None:
        self.city = city
        self.waiting = {patient.name: patient for patient in city.patients}
        self.set_down_until: dict[str, int] = {}
        """The tick from which a patient who was set down on the way can be picked up again."""
        self.carrier: Crew | None = None
        """Where the fleet shares its seats, this crew has them, or had them until the tick `carried_until`."""
        self.carried_until = 0
        self.roads = {road: number for number, road in enumerate(city.network.roads)} if city.rules else {}
        self.clocks = [own.start for own in city.rules.vehicles] if city.rules else []
        self._used: dict[str, float] = {}
        self._touched: set[tuple[str, int]] = set()
        self._locked_until: dict[str, int] = {}

    @property
    def beds(self) -> dict[str, float]:
        """Return what is left of each stock."""
        stocks = self.city.rules.beds if self.city.rules else {}
        return {name: amount - self._used.get(name, 0.0) for name, amount in stocks.items()}

    def claim(self, drop: Service, tick: int) -> int:
        """Take a drop's beds and locks and return this tick, or else return a later tick at which to try again.

        PDDL lets no two actions test and change one number at the same instant, so their starts and ends keep apart.
        """
        instants = {tick, *(range(tick + drop.ticks - 2, tick + drop.ticks + 1) if drop.ticks > 1 else ())}
        touched = {(name, instant) for name, _ in drop.beds for instant in instants}
        free_at = max([tick + bool(touched & self._touched), *(self._locked_until.get(name, 0) for name in drop.locks)])
        if free_at == tick:
            self._touched |= touched
            self._locked_until |= dict.fromkeys(drop.locks, tick + drop.ticks)
            for name, amount in drop.beds:
                self._used[name] = self._used.get(name, 0.0) + amount
        return free_at


class Crew:
    """The changing state of one ambulance. In a city without rules, each action takes one tick."""

    def __init__(self, ground: Ground, number: int) -> None:
        self.ground, self.start, rules = ground, ground.city.ambulances[number], ground.city.rules
        self.rules = rules.vehicles[number] if rules else None
        self.node, self.aboard = self.start.node, {patient.name: patient for patient in self.start.aboard}
        self.fuel = self.rules.fuel if self.rules else inf
        self._clock = None if not rules or not rules.has_clock else 0 if rules.shared_clock else number
        self.visits: deque[Visit] = deque()
        self.last_pick: dict[int, int] = {}
        """This maps each priority to the tick at which the ambulance last picked such a patient up."""
        self.busy_until = 0
        self.wakes = 0
        """The tick at which it next looks for something to do, which is later than `busy_until` while it waits."""
        self._post: int | None = None
        self._path: deque[int] = deque()

    @property
    def clock(self) -> float:
        """Return the reading of the domain's numeric clock for this ambulance."""
        return 0.0 if self._clock is None else self.ground.clocks[self._clock]

    def snapshot(self) -> Ambulance:
        """Return the ambulance as it will be when its current action ends."""
        return replace(
            self.start, node=self.node, aboard=tuple(replace(p, node=self.node) for p in self.aboard.values())
        )

    def follow(self, route: Route) -> None:
        """Take on a route. At a hospital of it, all who are aboard by then are dropped."""
        self.visits, self._post, self.wakes, aboard = deque(), route.post, self.busy_until, list(self.aboard)
        for stop in route.stops:
            if isinstance(stop, Patient):
                aboard.append(stop.name)
                self.visits.append(Visit("pick", stop.node, stop.name, self._usual_service(stop.name, None)))
            elif isinstance(stop, Hospital):
                self.visits += [Visit("drop", stop.node, name, self._usual_service(name, stop)) for name in aboard]
                aboard = []
            else:
                self.visits.append(stop)
                self._path.clear()

    def _usual_service(self, patient: str, hospital: Hospital | None) -> Service:
        """Return the rules' pick, or their drop at a hospital, for a planner that knows no rules."""
        rules, name = self.ground.city.rules, hospital.name if hospital else None
        if rules and self.rules:
            needs, crew = rules.needs[patient], self.rules.crew
            for service in needs.drops[crew] if hospital else needs.pick[crew : crew + 1]:
                if service and service.hospital == name:
                    return service
        return Service(node=-1, cost=0.0, time=1.0, ticks=1, hospital=name)

    def has_work(self) -> bool:
        """Return whether a visit is left that takes an action."""
        if self.visits and self.visits[0].kind == "park" and self.visits[0].node == self.node:
            self.visits.popleft()
        return bool(self.visits)

    def act(self, tick: int, paths: Paths, more_to_come: bool) -> Action | None:
        """Carry out the next action and return it, or return None if the ambulance stays idle or has to wait."""
        visit = self.visits[0] if self.has_work() else None
        destination = visit.node if visit else self._resting_place(paths, more_to_come)
        if destination is not None and destination != self.node:
            return self._move(tick, (visit and visit.paths) or paths, destination)
        if visit is None:
            return None
        ground, service = self.ground, visit.service
        assert service is not None
        if service.refill and self.fuel >= self._fuel_to_next_pump():
            self.visits.popleft()
            return self.act(tick, paths, more_to_come)
        if visit.kind == "pick":
            patient = ground.waiting.get(visit.patient or "")
            if patient is None or patient.node != self.node or ground.set_down_until.get(patient.name, 0) > tick:
                return None
            if ground.carrier not in (None, self) or ground.carried_until > tick:
                return None
        now = tick if self._clock is None else self.clock
        opens = next((opens for opens, closes in service.windows if now <= closes), now)
        if now < opens and self._clock is not None:
            return self._wait(tick, opens)
        self.wakes = ceil(opens) if now < opens else ground.claim(service, tick)
        return (
            self._serve(tick, visit if service.refill else self.visits.popleft(), service)
            if self.wakes == tick
            else None
        )

    def _fuel_to_next_pump(self) -> float:
        """Return the fuel that the route takes from this pump to the next, or to its end."""
        assert self.rules is not None
        fuel, node, aboard = 0.0, self.node, len(self.aboard)
        for visit in islice(self.visits, 1, None):
            assert visit.paths is not None
            driving = self.rules.loaded if aboard else self.rules.empty
            fuel += sum(
                driving.fuel[self.ground.roads[road]] for road in pairwise([node, *visit.paths.path(node, visit.node)])
            )
            if visit.kind == "refuel":
                break
            node, aboard = visit.node, aboard + (1 if visit.kind == "pick" else -1)
        return fuel

    def _resting_place(self, paths: Paths, more_to_come: bool) -> int | None:
        """Return the node for which an ambulance without visits should head, or None if it should stay."""
        park = self.start.park
        if park is None or park == self.node:
            return self._post if park is None else park
        # A park with no way back has to wait until nobody else can need the ambulance.
        return park if paths.zone[park] == paths.zone[self.node] or not (self.ground.waiting or more_to_come) else None

    def _begin(self, action: Action, ticks: float, time: float) -> Action:
        self.busy_until = self.wakes = action.tick + int(ticks)
        if self._clock is not None:
            self.ground.clocks[self._clock] += time
        return action

    def _move(self, tick: int, paths: Paths, destination: int) -> Action | None:
        if self.rules and self._clock is None and tick < self.rules.start:
            self.wakes = ceil(self.rules.start)
            return None
        if not self._path or self._path[-1] != destination:
            self._path = deque(paths.path(self.node, destination))
        names, road = self.ground.city.network.names, (self.node, self._path.popleft())
        self.node, action = road[1], Action(tick, "move", self.start.name, names[road[0]], names[road[1]])
        if self.rules is None:
            return self._begin(action, 1, 1)
        driving, number = self.rules.loaded if self.aboard else self.rules.empty, self.ground.roads[road]
        self.fuel -= driving.fuel[number]
        return self._begin(action._replace(name=driving.actions[number]), driving.ticks[number], driving.time[number])

    def _wait(self, tick: int, until: float) -> Action:
        """Advance the numeric clock by one wait, towards a time."""
        assert self.rules is not None
        step = self.rules.wait_step
        action = Action(tick, "wait", self.start.name, self.ground.city.network.names[self.node], until=until)
        return self._begin(
            action, self.rules.wait_ticks, step if 0 < step < inf else until - self.clock + 1e-12 * abs(until)
        )

    def _serve(self, tick: int, visit: Visit, service: Service) -> Action:
        ground, name = self.ground, visit.patient or ""
        if visit.kind == "pick":
            self.aboard[name] = ground.waiting.pop(name)
            self.last_pick[self.aboard[name].priority] = tick
        elif visit.kind == "drop":
            patient = self.aboard.pop(name)
            if service.hospital is None:
                ground.waiting[name], ground.set_down_until[name] = (
                    replace(patient, node=self.node),
                    tick + service.ticks,
                )
        elif self.rules:
            tank = (self.rules.loaded if self.aboard else self.rules.empty).tank
            self.fuel = self.fuel + service.refill if service.refill else tank
        assert visit.kind != "park"
        if visit.kind != "refuel" and ground.city.rules and ground.city.rules.shared_seats:
            ground.carrier, ground.carried_until = self if self.aboard else None, tick + service.ticks
        place = ground.city.network.names[self.node]
        action = Action(
            tick, visit.kind, self.start.name, place, service.hospital, visit.patient, service.action, service
        )
        return self._begin(action, service.ticks, service.time)
