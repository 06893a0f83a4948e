import random

import networkx as nx
import pytest

from planner.errors import InputError
from planner.pddl import syntax as s
from planner.pddl.happening import Snap, apply
from planner.pddl.parallel import parallelize
from planner.pddl.plan_file import parse_plan
from planner.pddl.source import Source
from planner.pddl.state import State
from planner.pddl.validator import validate_plan
from planner.world.load import make_task
from tests.helpers import edited

RIGHT = "(exists (?z - town) (and (link ?x ?z) (reach ?z ?y)))"
LEFT = "(exists (?z - town) (and (reach ?x ?z) (link ?z ?y)))"
BOTH = "(exists (?z - town) (and (reach ?x ?z) (reach ?z ?y)))"
FLOOD = f"""(define (domain flood) (:types town boat)
  (:predicates (link ?x ?y) (reach ?x ?y - town) (cut-off ?x - town) (drains ?x - town) (deep ?x - town) (seen ?x))
  (:functions (level ?x - town))
  (:derived (cut-off ?x - town) (not (reach t0 ?x)))
  (:derived (reach ?x ?y - town) (or (link ?x ?y) {RIGHT}))
  (:derived (drains ?x - town) (forall (?y - town) (imply (link ?x ?y) (drains ?y))))
  (:derived (deep ?x - town) (> (level ?x) 1))
  (:action cut :parameters (?x ?y) :effect (not (link ?x ?y)))
  (:action rain :parameters (?x - town) :effect (increase (level ?x) 1))
  (:action wade :parameters (?x - town) :precondition (not (deep ?x)) :effect (seen ?x))
  (:action visit :parameters (?x - town) :precondition (not (cut-off ?x)) :effect (seen ?x)))"""


def flood(size, links, domain=FLOOD, more=""):
    towns = " ".join(f"t{town}" for town in range(size))
    init = " ".join(f"(link t{tail} t{head})" for tail, head in links)
    problem = f"""(define (problem p) (:domain flood) (:objects {towns} - town b - boat)
      (:init {init} (link t0 b) (link b t1) (= (level t0) 1) (= (level t1) 1) {more}) (:goal (and)))"""
    return make_task(Source(problem), Source(domain))


def holds(state, name, *towns):
    return state.holds(s.Atom(name, tuple(f"t{town}" for town in towns)), {})


@pytest.mark.parametrize("rule", [RIGHT, LEFT, BOTH, BOTH.replace("(and", "(and (and)")])
@pytest.mark.parametrize("seed", range(4))
def test_recursion_and_negation_agree_with_graph_search(rule, seed):
    rng, graph = random.Random(seed), nx.gnm_random_graph(9, 14, seed, directed=True)
    state = State(flood(9, graph.edges, edited(FLOOD, (RIGHT, rule))))
    for tail, head in rng.sample(list(graph.edges), 6):
        closure = nx.transitive_closure(graph)
        looping = {town for town in graph if closure.has_edge(town, town)}
        for town in rng.sample(list(graph), 9):
            assert holds(state, "cut-off", town) == (not closure.has_edge(0, town))
            assert holds(state, "drains", town) == looping.isdisjoint(closure[town])
            assert {other for other in graph if holds(state, "reach", town, other)} == set(closure[town])
        graph.remove_edge(tail, head)
        apply(state, [Snap(0, "", s.And(), s.Not(s.Atom("link", (f"t{tail}", f"t{head}"))), {})])


@pytest.mark.parametrize(("rule", "size"), [(RIGHT, 3000), (LEFT, 3000), (BOTH, 200)])
def test_a_long_chain(rule, size):
    task = flood(size, nx.path_graph(size).edges, edited(FLOOD, (RIGHT, rule)))
    plan = f"(visit t{size - 1}) (cut t70 t71) (visit t70) (visit t71)"
    assert validate_plan(task, parse_plan(Source(plan))).step == 3


@pytest.mark.parametrize(
    ("reader", "writer", "shared"),
    [
        ("(visit t1)", "(cut t1 t2)", "(link t1 t2)"),
        ("(visit t1)", "(cut t0 b)", None),
        ("(visit t1)", "(rain t1)", None),
        ("(wade t1)", "(rain t1)", "(level t1)"),
        ("(wade t1)", "(rain t0)", None),
    ],
)
def test_interference_sees_through_rules(reader, writer, shared):
    task = flood(3, [(0, 1), (1, 2)])
    assert validate_plan(task, parse_plan(Source(f"0: {writer} 0: {reader}"))).condition == shared
    steps = parallelize(task, parse_plan(Source(f"{reader} {writer}")), ())
    assert [entry.time for entry in steps] == [0, 1 if shared else 0]


@pytest.mark.parametrize(
    ("changes", "more", "words"),
    [
        ([("(or (link ?x ?y)", "(or (cut-off ?y)")], "", "its own negation"),
        ([("(imply (link ?x ?y) (drains ?y))", "(imply (drains ?y) (link ?x ?y))")], "", "its own negation"),
        ([("(not (link ?x ?y)))", "(not (reach ?x ?y)))")], "", "an action cannot change it"),
        ([("(:derived (deep", "(:derived (dep")], "", "did you mean 'deep'"),
        ([], "(deep t0)", ":init cannot state it"),
        ([], "(at 3 (deep t0))", "a timed literal cannot change it"),
    ],
)
def test_rules_without_a_meaning_are_refused(changes, more, words):
    with pytest.raises(InputError, match=words) as caught:
        flood(2, [], edited(FLOOD, *changes), more)
    assert caught.value.line
