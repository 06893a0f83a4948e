"""Seeded rescue tasks that are small enough for brute force, as plain data."""

import random
from dataclasses import dataclass
from itertools import combinations

WAYS = {
    "seats": ("up", "down", "chain", "objects", "unlimited", "sizes-up", "sizes-down", "taken"),
    "goal": ("named", "bound", "objects", "forall"),
    "crews": ("imply", "table", "level"),
    "care": ("parameter", "exists", "table", "forall"),
    "beds": ("down", "up", "chain", "objects", "flag"),
    "fleet": ("speed", "rate", "toll"),
    "roads": ("table", "width", "rough", "one-way", "or", "free"),
    "loaded": ("actions", "when", "barred"),
    "fuel": ("plain", "strict", "reserve", "used", "thirst", "fill", "fill-reserve", "fill-free", "add"),
    "release": ("action", "tick", "when", "never", "flag", "appears"),
    "deadline": ("pick", "drop", "strict", "closing"),
    "clock": ("own", "shared", "durative", "overlap"),
    "metric": ("none", "time", "weighted", "maximize", "fees", "priority", "makespan"),
    "start": ("aboard", "done"),
    "park": ("home", "depot", "one"),
    "text": ("scrambled", "tenths"),
}
"""The ways to write each rule. A rule that a case leaves out is absent, or has its plainest form."""

_ON_A_CLOCK = {"release=action", "release=tick", "release=when", "release=never", "deadline=strict", "metric=priority"}
_DURATIVE = {"release=flag", "release=appears"}
_TWO_DRIVES = {"loaded=actions", "loaded=when", "loaded=barred"}
_NEVER_WITH = [
    (_ON_A_CLOCK | {"text=tenths", "loaded=when"}, _DURATIVE | {"clock=durative", "clock=overlap"}),
    (_DURATIVE, {"clock=own", "clock=shared"}),
    (_TWO_DRIVES, {f"seats={way}" for way in WAYS["seats"]}),
    ({"goal=named"}, {f"{rule}={way}" for rule in ("care", "beds") for way in WAYS[rule]}),
    ({"goal=named"}, {"release=appears", "metric=priority"}),
    ({"clock=overlap"}, {"seats=sizes-up", "seats=sizes-down", "seats=chain", "seats=objects", "fuel=add"}),
]


def compatible(ways):
    """Return whether ways such as "seats=up" can stand in one domain."""
    rules = [way.partition("=")[0] for way in ways]
    clash = any(one & set(ways) and other & set(ways) for one, other in _NEVER_WITH)
    return len(set(rules)) == len(rules) and not clash


EVERY_WAY = [f"{rule}={way}" for rule, ways in WAYS.items() for way in ways]


def mixed(seed, count, given=()):
    """Return the given ways and `count` more, drawn so that all fit together."""
    draw = random.Random(seed)
    while not compatible(ways := [*given, *draw.sample(EVERY_WAY, count)]):
        pass
    return " ".join(sorted(ways))


@dataclass
class Vehicle:
    name: str
    place: str
    seats: int
    advanced: bool
    speed: int
    rate: int
    large: bool
    fuel: int
    tank: int
    thirst: int
    park: str | None


@dataclass
class Patient:
    name: str
    place: str
    """This is a place, the vehicle that the patient starts in, or "done"."""
    size: int
    critical: bool
    need: str
    destination: str
    release: int
    deadline: int
    priority: int


@dataclass
class Hospital:
    name: str
    place: str
    units: tuple[str, ...]
    beds: int
    fee: int
    closing: int


class Case:
    """A task with the rules that `ways` names, as in "seats=up fuel=fill". The seed draws its map and numbers."""

    def __init__(self, ways, seed):
        self.title = f"{ways} #{seed}"
        self.ways = dict.fromkeys(WAYS) | dict(way.split("=") for way in ways.split())
        words = set(ways.split())
        if not self["clock"]:
            if words & _DURATIVE:
                self.ways["clock"] = "durative"
            elif words & _ON_A_CLOCK or self["deadline"] or self["metric"] == "makespan":
                self.ways["clock"] = "own"
        self.durative = self["clock"] in ("durative", "overlap")
        self.refuels = (self["fuel"] or "").startswith(("fill", "add"))
        draw = random.Random(self.title)
        fleet = draw.choice([1, 2, 2])
        crowded = fleet == 2 and (self["clock"] or self["fuel"]) and (self["goal"] == "named" or self["release"])
        self.places = [f"l{i}" for i in range(4 if crowded else draw.randint(4, 5))]
        self._draw_roads(draw)
        self.stations = draw.sample(self.places, draw.randint(1, 2))
        self.hospitals = [self._hospital(draw, i, place) for i, place in enumerate(draw.sample(self.places, 2))]
        self.vehicles = [self._vehicle(draw, i, fleet) for i in range(fleet)]
        self.patients = [self._patient(draw, i) for i in range(2 if crowded else draw.choice([2, 3, 3]))]
        if self["start"]:
            first, carrier = self.patients[0], draw.choice(self.vehicles)
            first.place, first.size, first.release = carrier.name if self["start"] == "aboard" else "done", 1, 0
            if first.place == "done" and self["goal"] == "named":
                first.place = first.destination

    def __getitem__(self, rule):
        return self.ways[rule]

    def _draw_roads(self, draw):
        order = draw.sample(self.places, len(self.places))
        pairs = {tuple(sorted((place, draw.choice(order[:i])))) for i, place in enumerate(order) if i}
        pairs |= set(draw.sample(list(combinations(self.places, 2)), 2))
        self.lengths, self.narrow = {}, set()
        for a, b in sorted(pairs):
            self.lengths[a, b] = self.lengths[b, a] = draw.randint(0 if self["roads"] == "free" else 1, 4)
            if self.durative and not self.lengths[a, b]:
                self.lengths[a, b] = self.lengths[b, a] = 1
            if draw.random() < 0.3:
                self.narrow |= {(a, b), (b, a)}
            if self["roads"] == "one-way" and draw.random() < 0.4:
                del self.lengths[draw.choice([(a, b), (b, a)])]
        self.tolls = {road: draw.choice([0, 0, 3, 6]) if self["fleet"] == "toll" else 0 for road in self.lengths}

    def _hospital(self, draw, index, place):
        units = draw.choice([("burns",), ("trauma",), ("burns", "trauma"), ("burns", "trauma")])
        beds = draw.choice([1, 1, 1, 0] if self["beds"] == "flag" else [0, 1, 1, 2, 2, 3])
        fee = draw.randint(0, 5) if self["metric"] == "fees" else 0
        return Hospital(f"h{index}", place, units, beds, fee, draw.randint(6, 24))

    def _vehicle(self, draw, index, fleet):
        place = draw.choice(self.places)
        seats = {None: 1, "taken": 1, "unlimited": 3}.get(self["seats"]) or draw.choice([1, 2, 2, 3])
        tank = draw.randint(4, 8) if self.refuels else draw.randint(8, 22) // fleet + 2
        parks = {"home": place, "depot": self.places[0], "one": None if index else draw.choice(self.places)}
        return Vehicle(
            name=f"v{index}",
            place=place,
            seats=seats,
            advanced=draw.random() < (0.4 if index else 0.8),
            speed=draw.randint(1, 2) if self["fleet"] == "speed" else 1,
            rate=draw.randint(1, 3) if self["fleet"] == "rate" else 1,
            large=draw.random() < 0.5,
            fuel=draw.randint(2, tank) if self.refuels else tank,
            tank=tank,
            thirst=draw.randint(1, 2) if self["fuel"] == "thirst" else 1,
            park=parks.get(self["park"]),
        )

    def _patient(self, draw, index):
        release = draw.choice([0, draw.randint(1, 9)]) if index else draw.randint(2, 9)
        release = release if self["release"] else 0
        return Patient(
            name=f"p{index}",
            place=draw.choice(self.places),
            size=draw.choice([1, 1, 2]) if (self["seats"] or "").startswith("sizes") else 1,
            critical=draw.random() < 0.5,
            need=draw.choice(["burns", "trauma"]),
            destination=draw.choice(self.places if self["goal"] == "named" else [h.place for h in self.hospitals]),
            release=release,
            deadline=release + draw.randint(3, 24),
            priority=draw.choice([1, 2, 5]),
        )
