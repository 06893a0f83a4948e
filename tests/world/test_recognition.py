"""Domains are recognised by their structure, in the forms in which people publish them.

Most tasks are on the street a - b - c - d. A van starts at a, where the clinic is; ann lies at b, and bob at c.
With one seat, ann takes 2 drives and bob 4, and each is loaded and unloaded: 10 actions.
With two seats, one round trip to c serves both: 8 actions.
"""

import re
from typing import NamedTuple

import pytest

from planner.dispatch.api import explain, plan
from planner.errors import NoSolution


class Task(NamedTuple):
    domain: str
    problem: str

    def but(self, *changes):
        """Return the task with texts replaced, given as old, new, old, new and so on."""
        texts = list(self)
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert any(old in text for text in texts), old
            texts = [text.replace(old, new) for text in texts]
        return Task(*texts)

    def declaring(self, predicates="", functions=""):
        task = self.but("(:predicates", f"(:predicates {predicates}")
        return task.but("(:action go", f"(:functions {functions})\n  (:action go") if functions else task

    def given(self, facts):
        return self.but("(:init", f"(:init {facts}")

    def needing(self, action, condition):
        return self._extended(action, ":precondition", condition)

    def causing(self, action, effect):
        return self._extended(action, ":effect", effect)

    def _extended(self, action, section, text):
        pattern = rf"(:action {action} .*?{section} \(and)"
        domain, count = re.subn(pattern, rf"\1\n      {text}\n     ", self.domain, count=1, flags=re.DOTALL)
        assert count
        return self._replace(domain=domain)

    def with_action(self, text):
        return self._replace(domain=f"{self.domain[:-1]}\n  {text})")

    def aiming(self, goal, metric=None):
        ending = f" (:metric minimize {metric})" if metric else ""
        return self._replace(problem=f"{self.problem.partition('(:goal')[0]}(:goal {goal}){ending})")

    def line_of(self, text):
        (line,) = (number for number, line in enumerate(self.domain.splitlines(), 1) if text in line)
        return line


STREET = "(way a b) (way b a) (way b c) (way c b) (way c d) (way d c)"
BOTH_SAFE = "(and (safe ann) (safe bob))"
PLAIN = Task(
    """(define (domain rescue)
  (:requirements :adl :fluents)
  (:types van person spot - object)
  (:predicates (parked ?v - van ?s - spot) (lies ?p - person ?s - spot) (way ?x ?y - spot) (clinic ?s - spot) \
(rides ?p - person ?v - van) (vacant ?v - van) (safe ?p - person))
  (:action go :parameters (?v - van ?x ?y - spot)
    :precondition (and (parked ?v ?x) (way ?x ?y))
    :effect (and (not (parked ?v ?x)) (parked ?v ?y)))
  (:action lift :parameters (?v - van ?p - person ?s - spot)
    :precondition (and (parked ?v ?s) (lies ?p ?s) (vacant ?v))
    :effect (and (not (lies ?p ?s)) (not (vacant ?v)) (rides ?p ?v)))
  (:action leave :parameters (?p - person ?v - van ?s - spot)
    :precondition (and (rides ?p ?v) (parked ?v ?s) (clinic ?s))
    :effect (and (not (rides ?p ?v)) (safe ?p) (vacant ?v))))""",
    f"""(define (problem street) (:domain rescue)
  (:objects v - van ann bob - person a b c d - spot)
  (:init (parked v a) (vacant v) (lies ann b) (lies bob c) (clinic a) {STREET})
  (:goal {BOTH_SAFE}))""",
)
ANYWHERE = PLAIN.but(" (clinic ?s))", ")", "(safe ?p) ", "(lies ?p ?s) ").aiming("(and (lies ann a) (lies bob a))")
ROOMY = PLAIN.but("(not (vacant ?v)) ", "", " (vacant ?v))", ")")
TWO_VANS = PLAIN.but("(:objects v", "(:objects v w").given("(parked w c) (vacant w)")
UNTYPED = (
    PLAIN.but("(:types van person spot - object)", "", " - van", "", " - person", "", " - spot", "")
    .declaring("(is-van ?v) (is-person ?p)")
    .needing("go", "(is-van ?v)")
    .needing("lift", "(is-van ?v) (is-person ?p)")
    .given("(is-van v) (is-person ann) (is-person bob)")
)
NAMELESS_VAN = PLAIN.but("?v - van", "", " ?v", "", "v - van", "", " v a)", " a)", "(vacant v)", "(vacant)")
PLACED_ABOARD = ANYWHERE.but("(not (lies ?p ?s)) ", "", "(lies ?p ?s) (vacant ?v))))", "(vacant ?v))))")
LENGTHS = " ".join(
    f"(= (far {x} {y}) {n}) (= (far {y} {x}) {n})" for x, y, n in (("a", "b", 3), ("b", "c", 5), ("c", "d", 1))
)
COSTED = (
    PLAIN.declaring(functions="(far ?x ?y - spot) (bill)")
    .causing("go", "(increase (bill) (far ?x ?y))")
    .given(f"(= (bill) 0) {LENGTHS}")
    .aiming(BOTH_SAFE, "(bill)")
)
FUELLED = (
    PLAIN.declaring("(pump ?s - spot)", "(tank ?v - van)")
    .needing("go", "(>= (tank ?v) 1)")
    .causing("go", "(decrease (tank ?v) 1)")
    .given("(= (tank v) 4)")
)
BEDS = (
    PLAIN.declaring(functions="(beds ?s - spot)")
    .needing("leave", "(> (beds ?s) 0)")
    .causing("leave", "(decrease (beds ?s) 1)")
    .given("(= (beds a) 1)")
)
TREATED = PLAIN.declaring("(stable ?p - person)").with_action(
    """(:action treat :parameters (?v - van ?p - person ?s - spot)
    :precondition (and (parked ?v ?s) (lies ?p ?s)) :effect (and (stable ?p)))"""
)
ELEVATOR = (
    NAMELESS_VAN.but("(not (lies ?p ?s)) ", "", "(not (vacant)) ", "", " (vacant))", ")")
    .but("(clinic ?s)", "(wants ?p ?s)")
    .declaring("(wants ?p - person ?s - spot)")
    .given("(wants ann d) (wants bob a)")
)
TIMED = Task(
    """(define (domain rescue)
  (:requirements :typing :fluents :durative-actions)
  (:types van person spot - object)
  (:predicates (parked ?v - van ?s - spot) (lies ?p - person ?s - spot) (way ?x ?y - spot) (clinic ?s - spot)
    (rides ?p - person ?v - van) (vacant ?v - van) (safe ?p - person))
  (:functions (far ?x ?y - spot))
  (:durative-action go :parameters (?v - van ?x ?y - spot) :duration (= ?duration (far ?x ?y))
    :condition (and (at start (parked ?v ?x)) (over all (way ?x ?y)))
    :effect (and (at start (not (parked ?v ?x))) (at end (parked ?v ?y))))
  (:durative-action lift :parameters (?v - van ?p - person ?s - spot) :duration (= ?duration 2)
    :condition (and (over all (parked ?v ?s)) (at start (lies ?p ?s)) (at start (vacant ?v)))
    :effect (and (at start (not (lies ?p ?s))) (at start (not (vacant ?v))) (at end (rides ?p ?v))))
  (:durative-action leave :parameters (?p - person ?v - van ?s - spot) :duration (= ?duration 1)
    :condition (and (at start (rides ?p ?v)) (over all (parked ?v ?s)) (at start (clinic ?s)))
    :effect (and (at start (not (rides ?p ?v))) (at end (safe ?p)) (at end (vacant ?v)))))""",
    PLAIN.given(LENGTHS).aiming(BOTH_SAFE, "(total-time)").problem,
)


def gibberish(task):
    """Return a task in which no name means anything, or means what it does in the standard domain."""
    names = "van person spot parked lies way clinic rides vacant safe go lift leave ann bob"
    others = "patient location ambulance road hospital in waiting at zq7 available drop move pick l0 a0"
    table = dict(zip(names.split(), others.split(), strict=True))
    return Task(*(re.sub(r"[a-z]+", lambda word: table.get(word[0], word[0]), text) for text in task))


FEWEST_ACTIONS = {
    "separate position predicates": (PLAIN, 10),
    "one position predicate": (
        PLAIN.but("(parked ?v - van ?s - spot) (lies ?p - person", "(lies ?p - object", "(parked", "(lies"),
        10,
    ),
    "misleading names": (gibberish(PLAIN), 10),
    "untyped": (UNTYPED, 10),
    "untyped without predicates for kinds": (
        PLAIN.but("(:types van person spot - object)", "", " - van", "", " - person", "", " - spot", ""),
        10,
    ),
    "parameters in another order": (PLAIN.but("(?v - van ?x ?y - spot)", "(?y - spot ?v - van ?x - spot)"), 10),
    "place before vehicle": (
        Task(*(re.sub(r"\(parked (\??v) (\??\w)\)", r"(parked \2 \1)", text) for text in UNTYPED)),
        10,
    ),
    "an unused parameter": (PLAIN.but("(?v - van ?x ?y - spot)", "(?v - van ?x ?y - spot ?who - person)"), 10),
    "a parameter for the driver": (
        PLAIN.but("van person spot", "van person spot crew", "(:objects", "(:objects kim lee - crew")
        .but("(?v - van ?x ?y - spot)", "(?c - crew ?v - van ?x ?y - spot)")
        .declaring("(drives ?c - crew ?v - van)")
        .needing("go", "(drives ?c ?v)")
        .given("(drives lee v)"),
        10,
    ),
    "hospital as an object at a place": (
        PLAIN.but("van person spot", "van person spot ward", "(:objects", "(:objects h - ward")
        .but("(clinic ?s - spot)", "(clinic ?h - ward ?s - spot)", "(clinic ?s)", "(clinic ?h ?s)")
        .but("(clinic a)", "(clinic h a)", "(?p - person ?v - van ?s", "(?h - ward ?p - person ?v - van ?s"),
        10,
    ),
    "hospital as a subtype of place": (
        PLAIN.but("spot - object", "spot - object ward - spot", "a b c d - spot", "a - ward b c d - spot").but(
            " (clinic ?s))", ")", "(?p - person ?v - van ?s - spot)", "(?p - person ?v - van ?s - ward)"
        ),
        10,
    ),
    "hospital as a constant": (
        PLAIN.but("(:predicates", "(:constants a - spot) (:predicates", "a b c d - spot", "b c d - spot").but(
            "(?p - person ?v - van ?s - spot)", "(?p - person ?v - van)", "(parked ?v ?s) (clinic ?s)", "(parked ?v a)"
        ),
        10,
    ),
    # Ann goes to a in 4 actions. Bob is 2 drives from there and 1 from d.
    "a choice of hospitals": (PLAIN.given("(clinic d)"), 9),
    "goal of places": (ANYWHERE, 10),
    # The van drives a b c d, with ann from b to c and bob from c to d.
    "a destination for each patient": (ANYWHERE.aiming("(and (lies ann c) (lies bob d))"), 7),
    "a patient who is there already": (ANYWHERE.aiming("(and (lies ann b) (lies bob a))"), 6),
    "a patient whom the goal leaves out": (PLAIN.aiming("(safe ann)"), 4),
    "goal with forall": (PLAIN.aiming("(forall (?p - person) (safe ?p))"), 10),
    "goal with forall and imply": (UNTYPED.aiming("(forall (?p) (imply (is-person ?p) (safe ?p)))"), 10),
    "goal with exists": (
        ANYWHERE.aiming("(forall (?p - person) (exists (?s - spot) (and (clinic ?s) (lies ?p ?s))))"),
        10,
    ),
    "goal with a parked vehicle": (PLAIN.aiming("(and (safe ann) (safe bob) (parked v d))"), 13),
    "goal with an empty vehicle": (PLAIN.aiming("(and (safe ann) (safe bob) (vacant v))"), 10),
    "goal with static facts": (PLAIN.aiming("(and (safe ann) (safe bob) (clinic a) (way a b))"), 10),
    "goal that nobody is aboard": (
        ANYWHERE.aiming("(and (lies ann a) (lies bob a) (not (rides ann v)) (not (rides bob v)))"),
        10,
    ),
    "driving empty and driving loaded": (
        PLAIN.needing("go", "(vacant ?v)").with_action(
            """(:action rush :parameters (?v - van ?p - person ?x ?y - spot)
    :precondition (and (parked ?v ?x) (way ?x ?y) (rides ?p ?v))
    :effect (and (not (parked ?v ?x)) (parked ?v ?y)))"""
        ),
        10,
    ),
    "loaded driving that moves the patient": (
        PLACED_ABOARD.needing("go", "(vacant ?v)")
        .with_action(
            """(:action rush :parameters (?v - van ?p - person ?x ?y - spot)
    :precondition (and (parked ?v ?x) (lies ?p ?x) (way ?x ?y) (rides ?p ?v))
    :effect (and (not (parked ?v ?x)) (parked ?v ?y) (not (lies ?p ?x)) (lies ?p ?y)))"""
        )
        .aiming("(and (lies ann a) (lies bob a) (vacant v))"),
        10,
    ),
    "riders moved by a conditional effect": (
        PLACED_ABOARD.causing(
            "go", "(forall (?p - person) (when (rides ?p ?v) (and (not (lies ?p ?x)) (lies ?p ?y))))"
        ).aiming("(and (lies ann a) (lies bob a) (vacant v))"),
        10,
    ),
    "two-way roads through or": (
        PLAIN.but("(way ?x ?y))", "(or (way ?x ?y) (way ?y ?x)))", STREET, "(way a b) (way c b) (way c d)"),
        10,
    ),
    # The short cut between a and c is closed on the way there only, so bob takes 2 + 1 drives.
    "blocked roads": (
        PLAIN.declaring("(shut ?x ?y - spot)")
        .needing("go", "(not (shut ?x ?y))")
        .given("(way a c) (way c a) (shut a c)"),
        9,
    ),
    # Each patient takes one lap of 4 drives.
    "a one-way ring": (PLAIN.but(STREET, "(way a b) (way b c) (way c d) (way d a)"), 12),
    "no road predicate": (PLAIN.but(" (way ?x ?y))", ")", STREET, ""), 8),
    "no road predicate, but unequal places": (PLAIN.but("(way ?x ?y))", "(not (= ?x ?y)))", STREET, ""), 8),
    "a road with a direction": (
        PLAIN.but("van person spot", "van person spot side", "(:objects", "(:objects east west - side")
        .but("(way ?x ?y - spot)", "(way ?x ?y - spot ?d - side)", "(way ?x ?y)", "(way ?x ?y ?d)")
        .but("(?v - van ?x ?y - spot)", "(?v - van ?x ?y - spot ?d - side)")
        .but(STREET, "(way a b east) (way b a west) (way b c east) (way c b west)"),
        10,
    ),
    "aboard without the vehicle": (PLAIN.but("(rides ?p - person ?v - van)", "(rides ?p)", "?p ?v)", "?p)"), 10),
    "aboard as a position in the vehicle": (
        UNTYPED.but("(rides ?p ?v) (vacant ?v) (safe", "(vacant ?v) (safe").but("(rides", "(lies"),
        10,
    ),
    "a flag for full": (
        PLAIN.but("(lies ?p ?s) (vacant ?v)", "(lies ?p ?s) (not (full ?v))", "(not (vacant ?v))", "(full ?v)")
        .but("(safe ?p) (vacant ?v)", "(safe ?p) (not (full ?v))")
        .declaring("(full ?v - van)"),
        10,
    ),
    "redundant conditions": (
        PLAIN.declaring("(outside ?p - person) (full ?v - van)")
        .needing("lift", "(outside ?p) (not (rides ?p ?v)) (not (safe ?p)) (not (full ?v))")
        .causing("lift", "(not (outside ?p)) (full ?v)")
        .needing("leave", "(full ?v) (not (vacant ?v)) (not (outside ?p))")
        .causing("leave", "(outside ?p) (not (full ?v))")
        .needing("go", "(not (parked ?v ?y))")
        .given("(outside ann) (outside bob)"),
        10,
    ),
    "a record that nothing reads": (PLAIN.declaring("(seen ?s - spot)").causing("go", "(seen ?y)"), 10),
    "a vehicle that stands nowhere": (PLAIN.but("(:objects v", "(:objects spare v").given("(vacant spare)"), 10),
    # The van at c takes bob to a in 4 actions, and ann takes 4 more.
    "two vehicles": (TWO_VANS, 8),
    "one seat for the whole fleet": (
        TWO_VANS.but(
            "(vacant ?v - van)", "(vacant)", "(vacant ?v)", "(vacant)", "(vacant v)", "(vacant)", "(vacant w)", ""
        ),
        8,
    ),
    "a vehicle without a name": (NAMELESS_VAN, 10),
    "no limit on seats": (ROOMY, 8),
    "seats as objects": (
        PLAIN.but("van person spot", "van person spot cot", "(:objects", "(:objects upper lower - cot")
        .but("(vacant ?v - van)", "(vacant ?v - van ?c - cot)", "(vacant ?v)", "(vacant ?v ?c)")
        .but("?v - van) (vacant", "?v - van ?c - cot) (vacant", "(rides ?p ?v)", "(rides ?p ?v ?c)")
        .but("?s - spot)\n", "?s - spot ?c - cot)\n", "(vacant v)", "(vacant v upper) (vacant v lower)"),
        8,
    ),
    "seats as a number": (
        ROOMY.declaring(functions="(load ?v - van)")
        .needing("lift", "(< (load ?v) 2)")
        .causing("lift", "(increase (load ?v) 1)")
        .causing("leave", "(decrease (load ?v) 1)")
        .given("(= (load v) 0)"),
        8,
    ),
    # Ann is unloaded at a after 1 drive from b, where the van starts; bob takes 6 actions.
    "a patient who starts aboard": (PLAIN.but("(parked v a) (vacant v) (lies ann b)", "(parked v b) (rides ann v)"), 8),
    # The car goes a b c d, and then 3 floors back.
    "an elevator, whose origins never change": (ELEVATOR, 10),
    "an elevator with a static permit to board": (
        ELEVATOR.declaring("(may ?s - spot ?p - person)")
        .but("(and (parked ?s) (lies", "(and (may ?s ?p) (parked ?s) (lies")
        .given(" ".join(f"(may {spot} {person})" for spot in "abcd" for person in ("ann", "bob"))),
        10,
    ),
    # The van takes ann from b to c, and the boat takes her on to d.
    "a handover between vehicles": (
        ANYWHERE.but("(:objects v", "(:objects v boat")
        .declaring("(reaches ?v - van ?s - spot)")
        .needing("go", "(reaches ?v ?y)")
        .given("(parked boat c) (vacant boat) (reaches v b) (reaches v c) (reaches boat d)")
        .aiming("(lies ann d)"),
        7,
    ),
    "an action that the goal does not need": (TREATED, 10),
    "another kind of cargo that the goal does not need": (
        PLAIN.but("van person spot", "van person spot kit", "(:objects", "(:objects box - kit")
        .declaring("(stored ?k - kit ?s - spot) (holds ?v - van ?k - kit)")
        .given("(stored box a)")
        .but(
            "(:action lift",
            """(:action stow :parameters (?v - van ?k - kit ?s - spot)
    :precondition (and (parked ?v ?s) (stored ?k ?s)) :effect (and (not (stored ?k ?s)) (holds ?v ?k)))
  (:action unstow :parameters (?v - van ?k - kit ?s - spot)
    :precondition (and (parked ?v ?s) (holds ?v ?k)) :effect (and (not (holds ?v ?k)) (stored ?k ?s)))
  (:action lift""",
        ),
        10,
    ),
    # Both lie at b, and would go to a in 8 actions. The second must go on to d, which is 1 drive more.
    "beds that run out": (BEDS.but("(lies bob c)", "(lies bob b)").given("(clinic d) (= (beds d) 1)"), 9),
    # The tank holds 4 of the 6 drives, so the van fills up once.
    "refuelling": (
        FUELLED.given("(pump a)").with_action(
            """(:action fill :parameters (?v - van ?s - spot)
    :precondition (and (parked ?v ?s) (pump ?s)) :effect (and (assign (tank ?v) 4)))"""
        ),
        11,
    ),
}

LEAST_METRIC = {
    # Ann takes 2 * 3, and bob 2 * (3 + 5).
    "road lengths": (COSTED, 22),
    "a direct road that is longer": (COSTED.given("(way a c) (way c a) (= (far a c) 9) (= (far c a) 9)"), 22),
    "a cost of loading": (COSTED.causing("lift", "(increase (bill) 7)"), 36),
    "a weighted sum with the number of actions": (COSTED.aiming(BOTH_SAFE, "(+ (* 2 (bill)) (total-time))"), 54),
}

LEAST_MAKESPAN = {
    # Driving takes 22, loading 2 * 2, and unloading 2 * 1.
    "durative": (TIMED, 28),
    # The second van loads bob where it stands, in 2 + 8 + 1. The first is done with ann by 9.
    "two vehicles at once": (TIMED.but("(:objects v", "(:objects v w").given("(parked w c) (vacant w)"), 11),
    "loading that takes the vehicle off the map": (
        TIMED.but(
            "(over all (parked ?v ?s)) (at start (lies",
            "(at start (parked ?v ?s)) (at start (lies",
            "(at end (rides ?p ?v))",
            "(at end (rides ?p ?v)) (at start (not (parked ?v ?s))) (at end (parked ?v ?s))",
        ),
        28,
    ),
    "unloading that takes no time": (
        TIMED._replace(
            domain=TIMED.domain.partition("(:durative-action leave")[0]
            + "".join(PLAIN.domain.partition("(:action leave")[1:])
        ),
        26,
    ),
}


pytestmark = pytest.mark.usefixtures("no_engines")


@pytest.fixture
def files(file):
    return lambda task: (file(task.problem), file(task.domain, "domain.pddl"))


def cases(table):
    return [pytest.param(*row, id=name) for name, row in table.items()]


@pytest.mark.parametrize(("task", "actions"), cases(FEWEST_ACTIONS))
def test_a_form_is_planned_in_the_fewest_actions(files, task, actions):
    result = plan(*files(task)).to_json()
    assert (result["planner"], result["valid"], len(result["plan"])) == ("auto", True, actions)


@pytest.mark.parametrize(("task", "metric"), cases(LEAST_METRIC))
def test_a_metric_is_minimised(files, task, metric):
    result = plan(*files(task)).to_json()
    assert (result["planner"], result["valid"], result["metric"]) == ("auto", True, metric)


@pytest.mark.parametrize(("task", "makespan"), cases(LEAST_MAKESPAN))
def test_the_makespan_is_the_least_but_for_the_gaps_between_actions(files, task, makespan):
    result = plan(*files(task)).to_json()
    assert (result["planner"], result["valid"]) == ("auto", True)
    assert makespan <= result["metric"] <= makespan + 0.01 * len(result["plan"])


def test_figures_that_the_domain_does_not_give_are_null(files):
    result = plan(*files(PLAIN)).to_json()
    assert (result["distance"], result["wait_by_priority"], result["delivered"]) == (None, None, 2)


def test_explain_uses_the_words_of_the_domain(files):
    found = explain(*files(PLAIN))
    assert (found.recognised, found.complete, found.obstacle, found.infeasible) == (True, True, None, None)
    words = {"vehicles": ["parked"], "roads": ["go"], "patients": ["ann", "bob", "lies"], "loading": ["lift", "leave"]}
    for part, names in words.items():
        assert set(names) <= set(re.findall(r"\w+", found.understood[part]))


def test_nothing_is_proven_where_a_handover_could_be_shorter(files):
    task = files(ANYWHERE.but("(:objects v", "(:objects v w").given("(parked w c) (vacant w)"))
    assert not explain(*task).complete
    assert not plan(*task, planner="exact").to_json()["optimal"]


SHORT_CUTS = {
    # Bob is loaded into the van at c, and unloaded from the van at a.
    "aboard does not name the vehicle": (
        TWO_VANS.but("(rides ?p - person ?v - van)", "(rides ?p)", "?p ?v)", "?p)").aiming("(safe bob)"),
        2,
    ),
    # Both walk to the clinic.
    "another action meets the goal": (
        PLAIN.with_action("(:action walk :parameters (?p - person) :precondition (and) :effect (and (safe ?p)))"),
        2,
    ),
    # Unloading asks for no patient aboard, so the van need not leave a.
    "unloading someone who is not aboard": (PLAIN.but("(and (rides ?p ?v) (parked", "(and (parked"), 2),
    # Ann stays aboard, and is not at b any more.
    "a goal that loading meets": (PLAIN.aiming("(not (lies ann b))"), 2),
}


@pytest.mark.parametrize(("task", "actions"), cases(SHORT_CUTS))
def test_no_plan_is_called_optimal_where_the_domain_has_a_shorter_one(files, task, actions):
    paths = files(task)
    found = explain(*paths)
    assert found.infeasible is None
    if found.recognised:
        result = plan(*paths, planner="exact").to_json()
        assert len(result["plan"]) == actions or not (result["optimal"] or found.complete)


OBSTACLES = {
    "treatment before loading": (
        TREATED.needing("lift", "(stable ?p)").but("(and (stable ?p))", "(and (stable\n ?p))"),
        "(stable ?p)",
    ),
    "a road that can be driven once": (
        PLAIN.declaring("(worn ?x ?y - spot)").needing("go", "(not (worn ?x ?y))").causing("go", "(worn ?y ?x)"),
        "(worn ?x ?y)",
    ),
    "vehicles that block each other": (
        TWO_VANS.declaring("(clear ?s - spot)")
        .needing("go", "(clear ?y)")
        .causing("go", "(clear ?x)")
        .but("(parked ?v ?y)", "(parked ?v ?y) (not (clear\n ?y))")
        .given("(clear b) (clear d)"),
        "(clear ?y)",
    ),
    "a patient who must wait for another": (
        PLAIN.declaring("(after ?p ?q - person)")
        .needing("lift", "(forall (?q - person) (imply (after ?p ?q) (safe ?q)))")
        .given("(after ann bob)"),
        "(safe ?q)",
    ),
    "a road that another action must open": (
        PLAIN.declaring("(open ?to - spot)")
        .needing("go", "(open ?y)")
        .with_action("(:action dig :parameters (?s - spot) :precondition (and) :effect (and (open ?s)))"),
        "(open ?y)",
    ),
    "a cost that grows with the bill": (COSTED.causing("lift", "(scale-up (bill) 2)"), "(scale-up (bill) 2)"),
}


@pytest.mark.parametrize(("task", "culprit"), cases(OBSTACLES))
def test_explain_names_the_obstacle_and_its_line(files, task, culprit):
    problem, domain = files(task)
    found = explain(problem, domain)
    assert (found.recognised, found.infeasible) == (False, None)
    assert culprit in found.obstacle
    assert (found.file, found.line) == (str(domain), task.line_of(culprit))


def test_explain_names_a_goal_that_is_no_delivery(files):
    task = PLAIN.declaring("(seen ?s - spot)").causing("go", "(seen ?y)").aiming("(and (safe ann)\n(seen d))")
    problem, domain = files(task)
    found = explain(problem, domain)
    assert "(seen d)" in found.obstacle
    assert (found.file, found.line) == (str(problem), 5)


def test_a_vehicle_in_two_places_is_an_obstacle_and_no_bad_input(files):
    found = explain(*files(NAMELESS_VAN.given("(parked d)")))
    assert not found.recognised
    assert "parked" in found.obstacle


INFEASIBLE = {
    "no hospital takes a patient": (
        PLAIN.declaring("(treats ?s - spot ?p - person)").needing("leave", "(treats ?s ?p)").given("(treats a ann)"),
        ["bob", "treats"],
    ),
    "no vehicle takes a patient": (
        PLAIN.declaring("(fits ?p - person ?v - van)").needing("lift", "(fits ?p ?v)").given("(fits ann v)"),
        ["bob", "fits"],
    ),
    "no road to a patient": (PLAIN.but("(way b c) ", ""), ["bob"]),
    "no road back": (PLAIN.but("(way c b) ", ""), ["bob"]),
    "too few beds": (BEDS, ["beds"]),
    "too little fuel for one trip": (FUELLED.but("(tank v) 4", "(tank v) 3").aiming("(safe bob)"), ["bob", "fuel"]),
    "a static goal that is false": (PLAIN.aiming("(and (safe ann) (clinic d))"), ["(clinic d)"]),
    "a fact that loading needs was left out": (
        ANYWHERE.declaring("(outside ?p - person)")
        .needing("lift", "(outside ?p)")
        .causing("lift", "(not (outside ?p))")
        .causing("leave", "(outside ?p)")
        .given("(outside ann)"),
        ["bob", "outside"],
    ),
    "loading deletes what it needs throughout": (
        TIMED.but("(at start (lies ?p ?s))", "(over all (lies ?p ?s))"),
        ["lift", "(lies "],
    ),
}


@pytest.mark.parametrize(("task", "words"), cases(INFEASIBLE))
def test_infeasibility_names_its_cause(files, task, words):
    paths = files(task)
    with pytest.raises(NoSolution) as refusal:
        plan(*paths)
    for message in (explain(*paths).infeasible, str(refusal.value)):
        cause = message.replace(str(paths[0].parent), "")
        assert [word for word in words if word not in cause] == []
        assert "bob" not in words or not re.search(r"\bann\b", cause)
