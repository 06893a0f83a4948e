"""Writes the standard ambulance domain with further rules, for people to read."""

from dataclasses import dataclass, field
from textwrap import wrap

from generators.rules.options import FUEL, SEVERAL_SEATS, ChosenRules, is_durative

STOP_TIME = 1
"""The time that a pick or a drop takes."""

_START, _END, _THROUGHOUT = "at start", "at end", "over all"


def domain_name(rules: ChosenRules) -> str:
    return "ambulance-with-rules" if rules else "ambulance"


def seat_symbol(count: int) -> str:
    """Return the object that stands for a number of free seats."""
    return f"n{count}"


def specialty_symbol(number: int) -> str:
    return f"s{number}"


@dataclass
class _Action:
    """An action under construction. Each condition and effect has the time that it gets if the action is durative."""

    name: str
    parameters: str
    duration: str = str(STOP_TIME)
    conditions: list[tuple[str, str]] = field(default_factory=list)
    effects: list[tuple[str, str]] = field(default_factory=list)

    def needs(self, *formulas: str, time: str = _START) -> None:
        self.conditions += ((time, formula) for formula in formulas)

    def starts(self, *formulas: str) -> None:
        self.effects += ((_START, formula) for formula in formulas)

    def ends(self, *formulas: str) -> None:
        self.effects += ((_END, formula) for formula in formulas)

    def uses_up(self, fluent: str, amount: str) -> None:
        self.needs(f"(>= {fluent} {amount})")
        self.starts(f"(decrease {fluent} {amount})")

    def text(self, durative: bool) -> str:
        lines = [f"  (:{'durative-' * durative}action {self.name}", f":parameters ({self.parameters})"]
        lines += [f":duration (= ?duration {self.duration})"] * durative
        for key, parts in (("condition" if durative else "precondition", self.conditions), ("effect", self.effects)):
            formulas = (f"({time} {formula})" if durative else formula for time, formula in parts)
            lines.append("\n      ".join([f":{key} (and", *formulas]) + ")")
        return "\n    ".join(lines) + ")"


def write_rule_domain(rules: ChosenRules) -> str:
    """Return the text of the domain for some rules. A comment explains each predicate and function that they add."""
    domain = _Domain(rules)
    domain.add_room()
    domain.add_care()
    domain.add_driving()
    domain.add_times()
    return domain.text()


class _Domain:
    """The parts of a domain, which start as those of the standard one without its single seat and its cost."""

    def __init__(self, rules: ChosenRules) -> None:
        self.rules = rules
        self.requirements = [":strips", ":typing", ":fluents", *[":durative-actions"] * is_durative(rules)]
        self.types = ["location", "thing"]
        self.predicates = dict.fromkeys(("(road ?from ?to - location)", "(at ?x - thing ?l - location)"), "")
        self.predicates |= dict.fromkeys(("(waiting ?p - patient)", "(in ?p - patient ?a - ambulance)"), "")
        self.predicates["(in-hospital ?p - patient)"] = ""
        self.functions = {"(distance ?from ?to - location)": ""}
        self.functions |= {f"(location-{name} ?l - location)": "" for name in ("x", "y", "demand")}
        self.functions |= {"(priority ?p - patient)": "1 to 3, and 3 is the most severe", "(total-cost)": ""}

        self.move = _Action("move", "?a - ambulance ?from ?to - location", "(distance ?from ?to)")
        self.move.needs("(at ?a ?from)", "(road ?from ?to)")
        self.move.starts("(not (at ?a ?from))")
        self.move.ends("(at ?a ?to)")
        self.pick = _Action("pick", "?p - patient ?a - ambulance ?l - location")
        self.pick.needs("(at ?a ?l)", time=_THROUGHOUT)
        self.pick.needs("(at ?p ?l)", "(waiting ?p)")
        self.pick.starts("(not (at ?p ?l))", "(not (waiting ?p))")
        self.pick.ends("(in ?p ?a)")
        self.drop = _Action("drop", "?p - patient ?a - ambulance ?h - hospital ?l - location")
        self.drop.needs("(at ?a ?l)", time=_THROUGHOUT)
        self.drop.needs("(at ?h ?l)", "(in ?p ?a)")
        self.drop.starts("(not (in ?p ?a))")
        self.drop.ends("(in-hospital ?p)")
        self.actions = [self.move, self.pick, self.drop]

    def add_room(self) -> None:
        """Add the limits on how many patients an ambulance carries."""
        rules, pick, drop = self.rules, self.pick, self.drop
        if SEVERAL_SEATS.isdisjoint(rules):
            self.predicates["(available ?a - ambulance)"] = "its one seat is free"
            pick.needs("(available ?a)")
            pick.starts("(not (available ?a))")
            drop.ends("(available ?a)")
        if "seats" in rules:
            self.functions["(seats ?a - ambulance)"] = "the seats that are free"
            pick.uses_up("(seats ?a)", "1")
            drop.ends("(increase (seats ?a) 1)")
        if "seat-chain" in rules:
            self.types.append("count")
            self.predicates["(free-seats ?a - ambulance ?n - count)"] = "the seats that are free"
            self.predicates["(one-less ?more ?fewer - count)"] = "the counts form a chain"
            for action, before, after in ((pick, "?more", "?fewer"), (drop, "?fewer", "?more")):
                action.parameters += " ?more ?fewer - count"
                action.needs("(one-less ?more ?fewer)", f"(free-seats ?a {before})")
                action.starts(f"(not (free-seats ?a {before}))")
                action.ends(f"(free-seats ?a {after})")
        if "sizes" in rules:
            self.functions["(space ?a - ambulance)"] = "the space that is free"
            self.functions["(size ?p - patient)"] = "the space that the patient takes up"
            pick.uses_up("(space ?a)", "(size ?p)")
            drop.ends("(increase (space ?a) (size ?p))")

    def add_care(self) -> None:
        """Add which ambulance and which hospital may take which patient."""
        rules, drop = self.rules, self.drop
        if "crews" in rules:
            self.requirements.append(":disjunctive-preconditions")
            self.predicates["(critical ?p - patient)"] = "only an advanced crew may take the patient"
            self.predicates["(advanced ?a - ambulance)"] = "it has an advanced crew"
            self.pick.needs("(imply (critical ?p) (advanced ?a))")
        if "destinations" in rules:
            self.predicates["(admitted ?p - patient ?h - hospital)"] = "for goals that name the hospital"
            drop.ends("(admitted ?p ?h)")
        if "specialties" in rules:
            self.types.append("specialty")
            self.predicates["(needs ?p - patient ?s - specialty)"] = "the care that the patient needs"
            self.predicates["(offers ?h - hospital ?s - specialty)"] = "the care that the hospital gives"
            drop.parameters += " ?s - specialty"
            drop.needs("(needs ?p ?s)", "(offers ?h ?s)")
        if "beds" in rules:
            self.functions["(beds ?h - hospital)"] = "the beds that are free"
            drop.uses_up("(beds ?h)", "1")

    def add_driving(self) -> None:
        """Add each ambulance's roads, speed, cost and fuel."""
        rules, move = self.rules, self.move
        length = cost = "(distance ?from ?to)"
        if "roads" in rules:
            self.requirements += ":negative-preconditions", ":disjunctive-preconditions"
            self.predicates["(narrow ?from ?to - location)"] = "no wide ambulance may drive this road"
            self.predicates["(wide ?a - ambulance)"] = ""
            move.needs("(not (and (wide ?a) (narrow ?from ?to)))")
        if "speeds" in rules:
            self.functions["(speed ?a - ambulance)"] = "the distance that it drives in a unit of time"
            move.duration = f"(/ {length} (speed ?a))"
        if "costs" in rules:
            self.functions["(rate ?a - ambulance)"] = "the cost of a unit of distance"
            cost = f"(* (rate ?a) {length})"
        move.ends(f"(increase (total-cost) {cost})")
        if not FUEL.isdisjoint(rules):
            self.functions["(fuel ?a - ambulance)"] = "the distance that it can still drive"
            move.uses_up("(fuel ?a)", length)
        if "refuel" in rules:
            self.predicates["(pump ?l - location)"] = "ambulances can refuel here"
            self.functions["(tank ?a - ambulance)"] = "its fuel after refuelling"
            self.actions.append(refuel := _Action("refuel", "?a - ambulance ?l - location"))
            refuel.needs("(at ?a ?l)", time=_THROUGHOUT)
            refuel.needs("(pump ?l)")
            refuel.ends("(assign (fuel ?a) (tank ?a))")

    def add_times(self) -> None:
        """Add release times and deadlines, as timed initial literals unless a numeric clock keeps the time."""
        if "clock" in self.rules:
            self._add_clock()
            return
        if "releases" in self.rules:
            self.requirements.append(":timed-initial-literals")
            self.predicates["(ready ?p - patient)"] = "this becomes true at the patient's release time"
            self.pick.needs("(ready ?p)")
        if "deadlines" in self.rules:
            self.requirements.append(":timed-initial-literals")
            self.predicates["(stable ?p - patient)"] = "this becomes false at the patient's deadline"
            self.drop.needs("(stable ?p)", time=_END)

    def _add_clock(self) -> None:
        self.functions["(clock ?a - ambulance)"] = "the time at which its last action ended"
        for action in (self.move, self.pick, self.drop):
            action.ends(f"(increase (clock ?a) {action.duration})")
        if "releases" in self.rules:
            self.functions["(release ?p - patient)"] = "the pick may start from this time on"
            self.functions["(pause)"] = "the time that one wait takes"
            self.pick.needs("(>= (clock ?a) (release ?p))")
            self.actions.append(wait := _Action("wait", "?a - ambulance ?l - location"))
            wait.needs("(at ?a ?l)")
            wait.ends("(increase (clock ?a) (pause))")
        if "deadlines" in self.rules:
            self.functions["(deadline ?p - patient)"] = "the drop must have ended by this time"
            self.drop.needs(f"(<= (+ (clock ?a) {STOP_TIME}) (deadline ?p))")
        if "weighted" in self.rules:
            self.functions["(total-delay)"] = "the sum of the times at which the drops start"
            self.drop.ends("(increase (total-delay) (clock ?a))")

    def text(self) -> str:
        about = "Ambulances fetch patients and take them to hospitals."
        about += f" The further rules are: {', '.join(self.rules)}." * bool(self.rules)
        requirements = wrap(" ".join(dict.fromkeys(self.requirements)), 90, break_on_hyphens=False)
        lines = [*(f"; {line}" for line in wrap(about, 110)), f"(define (domain {domain_name(self.rules)})"]
        lines.append("  (:requirements " + "\n                 ".join(requirements) + ")")
        lines += f"  (:types {' '.join(self.types)} - object", "          ambulance patient hospital - thing)"
        for key, declared in (("predicates", self.predicates), ("functions", self.functions)):
            rows = (f"    {item:<42}; {note}" if note else f"    {item}" for item, note in declared.items())
            lines += f"  (:{key}", *rows, "  )"
        actions = (action.text(is_durative(self.rules)) for action in self.actions)
        return "\n\n".join(["\n".join(lines), *actions]) + ")\n"
