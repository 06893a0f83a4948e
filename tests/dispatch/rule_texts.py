"""Writes a small case as a PDDL domain and problem, with each rule in the way that the case asks for."""

import random
import re
from dataclasses import dataclass, field

START, END, DURING = "at start", "at end", "over all"
HANDLING = 1
"""Loading, unloading and refuelling each take this long."""
RESERVE = 1
CAN = 3
"""The way "fuel=add" puts this much into the tank at a time."""
SLACK = 0.4
"""A timed deadline falls this long after a whole number, so that gaps between actions never decide it."""


@dataclass
class Action:
    parameters: str
    duration: str = str(HANDLING)
    conditions: list[tuple[str, str]] = field(default_factory=list)
    effects: list[tuple[str, str]] = field(default_factory=list)

    def needs(self, *conditions, time=START):
        self.conditions += [(time, condition) for condition in conditions]

    def does(self, *effects, time=END):
        self.effects += [(time, effect) for effect in effects]

    def uses(self, fact):
        self.needs(fact)
        self.does(f"(not {fact})", time=START)

    def text(self, name, durative):
        conditions, effects = (
            " ".join(f"({time} {part})" if durative else part for time, part in parts)
            for parts in (self.conditions, self.effects)
        )
        head = f"{name} :parameters ({self.parameters})\n   "
        if durative:
            head = f"(:durative-action {head} :duration (= ?duration {self.duration})\n    :condition"
        else:
            head = f"(:action {head} :precondition"
        return f"  {head} (and {conditions})\n    :effect (and {effects}))"


class Texts:
    """The `domain` and `problem` of a case. `names` gives the word that stands for each of the case's names."""

    def __init__(self, case):
        self.case, self.names = case, {}
        self.predicates, self.functions, self.init, self.goals = {}, {}, [], []
        self.objects = {
            "place": case.places,
            "vehicle": [v.name for v in case.vehicles],
            "patient": [p.name for p in case.patients],
        }
        self.pick = Action("?v - vehicle ?p - patient ?l - place")
        self.drop = Action("?v - vehicle ?p - patient ?l - place")
        self.actions = {"pick": self.pick, "drop": self.drop}
        self.drives = []
        for write in (self._roads, self._transport, self._seats, self._crews, self._care, self._beds, self._fuel):
            write()
        if case.durative:
            self._timed_literals()
        elif case["clock"]:
            self._clock()
        self._finish(self._metric())

    def _facts(self, signature, rows=()):
        name, *types = signature.split()
        self.predicates[name] = types
        self.init += [f"({name} {row if isinstance(row, str) else ' '.join(row)})" for row in rows]

    def _values(self, signature, values):
        name, *types = signature.split()
        self.functions[name] = types
        for key, value in values.items():
            self.init.append(f"(= ({name} {key if isinstance(key, str) else ' '.join(key)}) {value})")

    def _each(self, name, kind, attribute=None, scaled=False):
        values = {item.name: getattr(item, attribute or name) for item in getattr(self.case, f"{kind}s")}
        self._values(f"{name} {kind}", {key: self.scaled(x) if scaled else x for key, x in values.items()})

    def scaled(self, number):
        return number / 10 if self.case["text"] == "tenths" else number

    def _roads(self):
        case, way = self.case, self.case["roads"]
        self._facts("at vehicle place", [(v.name, v.place) for v in case.vehicles])
        self._values("length place place", {road: self.scaled(x) for road, x in case.lengths.items()})
        self._values("total-cost", {"": 0})
        roads, time = ["(road ?a ?b)"], "(length ?a ?b)"
        if way == "table":
            usable = [(v.name, *r) for v in case.vehicles for r in case.lengths if not (v.large and r in case.narrow)]
            self._facts("road vehicle place place", usable)
            roads = ["(road ?v ?a ?b)"]
        else:
            self._facts("road place place", [(a, b) for a, b in case.lengths if way != "or" or a < b])
        if way == "or":
            roads = ["(or (road ?a ?b) (road ?b ?a))"]
        if way == "width":
            self._values("width place place", {road: 2 if road in case.narrow else 3 for road in case.lengths})
            self._values("breadth vehicle", {v.name: 2 + v.large for v in case.vehicles})
            roads.append("(<= (breadth ?v) (width ?a ?b))")
        if way == "rough" or case["loaded"] == "barred":
            self._facts("rough place place", sorted(case.narrow))
        if way == "rough":
            self._facts("large vehicle", [v.name for v in case.vehicles if v.large])
            roads.append("(imply (rough ?a ?b) (not (large ?v)))")
        if case["fleet"] == "speed":
            self._each("speed", "vehicle")
            time = f"(/ {time} (speed ?v))"
        cost = time
        if case["fleet"] == "rate":
            self._each("rate", "vehicle")
            cost = f"(* (rate ?v) {cost})"
        if case["fleet"] == "toll":
            self._values("toll place place", case.tolls)
            cost = f"(+ {cost} (toll ?a ?b))"
        for name in ("drive", "carry") if case["loaded"] in ("actions", "barred") else ("drive",):
            slow = name == "carry" and case["loaded"] == "actions"
            drive = self.actions[name] = Action("?v - vehicle ?a ?b - place", f"(* 2 {time})" if slow else time)
            self.drives.append(drive)
            drive.uses("(at ?v ?a)")
            drive.needs(*roads)
            drive.does("(at ?v ?b)")
            if case["loaded"] == "when":
                drive.does(f"(when (empty ?v) (increase (total-cost) {cost}))")
                drive.does(f"(when (not (empty ?v)) (increase (total-cost) (* 3 {cost})))")
            else:
                drive.does(f"(increase (total-cost) {f'(* 3 {cost})' if slow else cost})")
        if "carry" in self.actions:
            self.actions["drive"].needs("(empty ?v)")
            self.actions["carry"].parameters += " ?p - patient"
            self.actions["carry"].needs("(in ?p ?v)", *["(not (rough ?a ?b))"] * (case["loaded"] == "barred"))
        self.goals += [f"(at {v.name} {v.park})" for v in case.vehicles if v.park]

    def _transport(self):
        case, pick, drop = self.case, self.pick, self.drop
        waiting = [
            p for p in case.patients if p.place in case.places and not (case["release"] == "appears" and p.release)
        ]
        self._facts("lies patient place", [(p.name, p.place) for p in waiting])
        self._facts("in patient vehicle", [(p.name, p.place) for p in case.patients if p.place.startswith("v")])
        for action in (pick, drop):
            action.needs("(at ?v ?l)", time=DURING)
        pick.uses("(lies ?p ?l)")
        pick.does("(in ?p ?v)")
        drop.uses("(in ?p ?v)")
        self.ward, self.ward_type = "?l", "place"
        self.wards = {h.place: h for h in case.hospitals}
        if case["goal"] == "named":
            drop.does("(lies ?p ?l)")
            self.goals += [f"(lies {p.name} {p.destination})" for p in case.patients]
            return
        self._facts("saved patient", [p.name for p in case.patients if p.place == "done"])
        drop.does("(saved ?p)")
        every = case["goal"] == "forall"
        self.goals += ["(forall (?p - patient) (saved ?p))"] if every else [f"(saved {p.name})" for p in case.patients]
        if case["goal"] == "objects":
            self.ward, self.ward_type, self.wards = "?h", "hospital", {h.name: h for h in case.hospitals}
            self.objects["hospital"] = list(self.wards)
            self._facts("stands hospital place", [(h.name, h.place) for h in case.hospitals])
            drop.parameters += " ?h - hospital"
            drop.needs("(stands ?h ?l)")
        elif case["goal"] == "bound":
            self._facts("bound patient place", [(p.name, p.destination) for p in case.patients])
            drop.needs("(bound ?p ?l)")
        else:
            self._facts("clinic place", list(self.wards))
            drop.needs("(clinic ?l)")

    def _chain(self):
        self.objects["level"] = [f"n{i}" for i in range(4)]
        if "next" not in self.predicates:
            self._facts("next level level", [(f"n{i}", f"n{i + 1}") for i in range(3)])

    def _seats(self):
        case, pick, drop, way = self.case, self.pick, self.drop, self.case["seats"]
        aboard = {v.name: sum(p.place == v.name for p in case.patients) for v in case.vehicles}
        size = "1"
        if way in ("sizes-up", "sizes-down"):
            self._each("size", "patient")
            size, way = "(size ?p)", way.removeprefix("sizes-")
        if way is None:
            self._facts("empty vehicle", [name for name, load in aboard.items() if not load])
            pick.uses("(empty ?v)")
            drop.does("(empty ?v)")
        elif way == "taken":
            self._facts("taken vehicle", [name for name, load in aboard.items() if load])
            pick.needs("(not (taken ?v))")
            pick.does("(taken ?v)", time=START)
            drop.does("(not (taken ?v))")
        elif way == "up":
            self._each("seats", "vehicle")
            self._values("load vehicle", aboard)
            pick.needs("(< (load ?v) (seats ?v))" if size == "1" else f"(<= (+ (load ?v) {size}) (seats ?v))")
            pick.does(f"(increase (load ?v) {size})", time=START)
            drop.does(f"(decrease (load ?v) {size})")
        elif way == "down":
            self._values("room vehicle", {v.name: v.seats - aboard[v.name] for v in case.vehicles})
            pick.needs("(> (room ?v) 0)" if size == "1" else f"(>= (room ?v) {size})")
            pick.does(f"(decrease (room ?v) {size})", time=START)
            drop.does(f"(increase (room ?v) {size})")
        elif way == "chain":
            self._chain()
            self._facts("room vehicle level", [(v.name, f"n{v.seats - aboard[v.name]}") for v in case.vehicles])
            for action, before, after in ((pick, "?m", "?k"), (drop, "?k", "?m")):
                action.parameters += " ?k ?m - level"
                action.needs("(next ?k ?m)")
                action.uses(f"(room ?v {before})")
                action.does(f"(room ?v {after})")
        elif way == "objects":
            seats = {f"{v.name}s{i}": v.name for v in case.vehicles for i in range(v.seats)}
            held = {f"{p.place}s0": p.name for p in case.patients if p.place in aboard}
            self.objects["seat"] = list(seats)
            self._facts("fitted seat vehicle", seats.items())
            self._facts("vacant seat", [seat for seat in seats if seat not in held])
            self._facts("holds seat patient", held.items())
            for action, before, after in (
                (pick, "(vacant ?s)", "(holds ?s ?p)"),
                (drop, "(holds ?s ?p)", "(vacant ?s)"),
            ):
                action.parameters += " ?s - seat"
                action.needs("(fitted ?s ?v)")
                action.uses(before)
                action.does(after)

    def _crews(self):
        case, way = self.case, self.case["crews"]
        if way == "imply":
            self._facts("critical patient", [p.name for p in case.patients if p.critical])
            self._facts("advanced vehicle", [v.name for v in case.vehicles if v.advanced])
            self.pick.needs("(imply (critical ?p) (advanced ?v))")
        elif way == "table":
            pairs = [(v.name, p.name) for v in case.vehicles for p in case.patients if v.advanced >= p.critical]
            self._facts("may vehicle patient", pairs)
            self.pick.needs("(may ?v ?p)")
        elif way == "level":
            self._values("skill vehicle", {v.name: 1 + v.advanced for v in case.vehicles})
            self._values("acuity patient", {p.name: 1 + p.critical for p in case.patients})
            self.pick.needs("(>= (skill ?v) (acuity ?p))")

    def _care(self):
        case, way, ward = self.case, self.case["care"], self.ward
        if way == "table":
            pairs = [(name, p.name) for name, h in self.wards.items() for p in case.patients if p.need in h.units]
            self._facts(f"accepts {self.ward_type} patient", pairs)
            self.drop.needs(f"(accepts {ward} ?p)")
        elif way:
            self.objects["unit"] = ["burns", "trauma"]
            self._facts("needs patient unit", [(p.name, p.need) for p in case.patients])
            self._facts(f"has {self.ward_type} unit", [(name, u) for name, h in self.wards.items() for u in h.units])
            both = f"(needs ?p ?u) (has {ward} ?u)"
            if way == "parameter":
                self.drop.parameters += " ?u - unit"
                self.drop.needs("(needs ?p ?u)", f"(has {ward} ?u)")
            else:
                self.drop.needs(f"({way} (?u - unit) ({'and' if way == 'exists' else 'imply'} {both}))")

    def _beds(self):
        drop, way, ward, kind = self.drop, self.case["beds"], self.ward, self.ward_type
        beds = {name: h.beds for name, h in self.wards.items()}
        if way == "down":
            self._values(f"beds {kind}", beds)
            drop.needs(f"(>= (beds {ward}) 1)")
            drop.does(f"(decrease (beds {ward}) 1)", time=START)
        elif way == "up":
            self._values(f"beds {kind}", {name: count + 2 for name, count in beds.items()})
            self._values(f"census {kind}", dict.fromkeys(beds, 2))
            drop.needs(f"(< (census {ward}) (beds {ward}))")
            drop.does(f"(increase (census {ward}) 1)", time=START)
        elif way == "chain":
            self._chain()
            self._facts(f"beds {kind} level", [(name, f"n{count}") for name, count in beds.items()])
            drop.parameters += " ?i ?j - level"
            drop.needs("(next ?i ?j)")
            drop.uses(f"(beds {ward} ?j)")
            drop.does(f"(beds {ward} ?i)", time=START)
        elif way == "objects":
            wards = {f"{name}b{i}": name for name, count in beds.items() for i in range(count + 1)}
            self.objects["bed"] = list(wards)
            self._facts(f"housed bed {kind}", wards.items())
            self._facts("made bed", [bed for bed in wards if not bed.endswith("b0")])
            drop.parameters += " ?c - bed"
            drop.needs(f"(housed ?c {ward})")
            drop.uses("(made ?c)")
        elif way == "flag":
            self._facts(f"spare {kind}", [name for name, count in beds.items() if count])
            drop.uses(f"(spare {ward})")

    def _fuel(self):
        case, way, burn = self.case, self.case["fuel"], "(length ?a ?b)"
        if way is None:
            return
        if way == "thirst":
            self._each("thirst", "vehicle")
            burn = f"(* (thirst ?v) {burn})"
        condition, effect = f"({'>' if way == 'strict' else '>='} (fuel ?v) {burn})", f"(decrease (fuel ?v) {burn})"
        if way.endswith("reserve"):
            condition = f"(>= (- (fuel ?v) {burn}) {self.scaled(RESERVE)})"
        if way == "used":
            self._values("used vehicle", {v.name: 0 for v in case.vehicles})
            condition, effect = f"(<= (+ (used ?v) {burn}) (fuel ?v))", f"(increase (used ?v) {burn})"
        self._each("fuel", "vehicle", scaled=True)
        for drive in self.drives:
            drive.needs(condition)
            drive.does(effect, time=START)
        if case.refuels:
            self._each("tank", "vehicle", scaled=True)
            self._facts("pump place", case.stations)
            refuel = self.actions["refuel"] = Action("?v - vehicle ?l - place")
            refuel.needs("(at ?v ?l)", time=DURING)
            refuel.needs("(pump ?l)")
            if way == "add":
                refuel.needs(f"(<= (+ (fuel ?v) {self.scaled(CAN)}) (tank ?v))")
            refuel.does(f"(increase (fuel ?v) {self.scaled(CAN)})" if way == "add" else "(assign (fuel ?v) (tank ?v))")
            if way != "fill-free":
                refuel.does("(increase (total-cost) 2)")

    def _timed_literals(self):
        case, pick, drop = self.case, self.pick, self.drop
        if case["clock"] == "durative" and (case["seats"] not in (None, "taken") or "refuel" in self.actions):
            self._facts("idle vehicle", [v.name for v in case.vehicles])
            for action in self.actions.values():
                action.uses("(idle ?v)")
                action.does("(idle ?v)")
        later = [p for p in case.patients if p.release]
        if case["release"] == "flag":
            self._facts("ready patient", [p.name for p in case.patients if not p.release])
            self.init += [f"(at {p.release} (ready {p.name}))" for p in later]
            pick.needs("(ready ?p)")
        elif case["release"]:
            self.init += [f"(at {p.release} (lies {p.name} {p.place}))" for p in later]
        if case["deadline"] == "closing":
            self._facts(f"open {self.ward_type}", self.objects[self.ward_type])
            self.init += [f"(at {h.closing + SLACK} (not (open {name})))" for name, h in self.wards.items()]
            drop.needs(f"(open {self.ward})", time=DURING)
        elif case["deadline"]:
            self._facts("stable patient", [p.name for p in case.patients])
            self.init += [f"(at {p.deadline + SLACK} (not (stable {p.name})))" for p in case.patients]
            action, time = (pick, START) if case["deadline"] == "pick" else (drop, END)
            action.needs("(stable ?p)", time=time)

    def _clock(self):
        case, pick, drop, way = self.case, self.pick, self.drop, self.case["release"]
        own, handling = case["clock"] == "own", self.scaled(HANDLING)
        now = self.now = "(clock ?v)" if own else "(clock)"
        self._values("clock vehicle" if own else "clock", {v.name if own else "": 0 for v in case.vehicles})
        for action in self.actions.values():
            if action is not pick or way != "when":
                action.does(f"(increase {now} {action.duration if action in self.drives else handling})")
        if way:
            self._each("release", "patient", scaled=True)
        if way == "when":
            pick.does(f"(when (< {now} (release ?p)) (assign {now} (+ (release ?p) {handling})))")
            pick.does(f"(when (>= {now} (release ?p)) (increase {now} {handling}))")
        elif way:
            pick.needs(f"(>= {now} (release ?p))")
        if way == "action":
            wait = self.actions["wait"] = Action("?v - vehicle ?p - patient" if own else "?p - patient")
            wait.needs(f"(< {now} (release ?p))")
            wait.does(f"(assign {now} (release ?p))")
        elif way == "tick":
            wait = self.actions["wait"] = Action("?v - vehicle" if own else "")
            wait.does(f"(increase {now} {handling})")
        if case["deadline"] == "closing":
            closing = dict.fromkeys(self.objects[self.ward_type], 999) | {n: h.closing for n, h in self.wards.items()}
            self._values(f"closing {self.ward_type}", {name: self.scaled(time) for name, time in closing.items()})
            drop.needs(f"(<= {now} (closing {self.ward}))")
        elif case["deadline"]:
            self._each("deadline", "patient", scaled=True)
            action = pick if case["deadline"] == "pick" else drop
            action.needs(f"({'<' if case['deadline'] == 'strict' else '<='} {now} (deadline ?p))")

    def _metric(self):
        case, way, time = self.case, self.case["metric"], "(total-time)"
        if case["clock"] == "shared":
            time = "(clock)"
        elif case["clock"] == "own":
            clocks = [f"(clock {v.name})" for v in case.vehicles]
            time = clocks[0] if len(clocks) == 1 else f"(+ {' '.join(clocks)})"
        if way == "fees":
            fees = dict.fromkeys(self.objects[self.ward_type], 0) | {name: h.fee for name, h in self.wards.items()}
            self._values(f"fee {self.ward_type}", fees)
            self.pick.does("(increase (total-cost) 1)")
            self.drop.does(f"(increase (total-cost) (fee {self.ward}))")
        if way == "priority":
            self._each("weight", "patient", "priority")
            self._values("harm", {"": 0})
            self.drop.does(f"(increase (harm) (* (weight ?p) {self.now}))")
            return "minimize (harm)"
        if way == "makespan" and case["clock"] == "own":
            self._values("latest", {"": 0})
            self.drop.does(f"(when (> {self.now} (latest)) (assign (latest) {self.now}))")
            return "minimize (latest)"
        return {
            "none": None,
            "time": f"minimize {time}",
            "makespan": f"minimize {time}",
            "weighted": f"minimize (+ (* 2 (total-cost)) (* 3 {time}))",
            "maximize": "maximize (- 100 (total-cost))",
        }.get(way, "minimize (total-cost)")

    def _finish(self, metric):
        predicates, functions = (
            " ".join(
                f"({name}{''.join(f' ?x{i} - {t}' for i, t in enumerate(types))})" for name, types in table.items()
            )
            for table in (self.predicates, self.functions)
        )
        timed = " :durative-actions :timed-initial-literals" * self.case.durative
        actions = "\n".join(action.text(name, self.case.durative) for name, action in self.actions.items())
        self.domain = (
            f"(define (domain rescue)\n  (:requirements :adl :fluents{timed})\n  (:types {' '.join(self.objects)})\n"
            f"  (:predicates {predicates})\n  (:functions {functions})\n{actions})\n"
        )
        objects = " ".join(f"{' '.join(names)} - {kind}" for kind, names in self.objects.items())
        self.problem = (
            f"(define (problem small) (:domain rescue)\n  (:objects {objects})\n  (:init {' '.join(self.init)})\n"
            f"  (:goal (and {' '.join(self.goals)})){f' (:metric {metric})' if metric else ''})\n"
        )
        if self.case["text"] == "scrambled":
            words = {*self.objects, *self.predicates, *self.functions, *self.actions}.union(*self.objects.values())
            words = sorted(words - {"at"})
            codes = random.Random(self.case.title).sample(range(1000), len(words))
            self.names = {word: f"z{code}" for word, code in zip(words, codes, strict=True)}
            self.domain, self.problem = (
                re.sub(r"[\w?:-]+", lambda word: self.name(word[0]), text) for text in (self.domain, self.problem)
            )

    def name(self, word):
        return self.names.get(word, word)
