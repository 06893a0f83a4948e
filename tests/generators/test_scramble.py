import re

import pytest

from generators.scramble import Scrambling, scramble
from planner.pddl.plan_file import parse_plan
from planner.pddl.source import Source
from planner.pddl.validator import validate_plan
from planner.world.load import make_task

DOMAIN = """(define (domain lifts) (:requirements :adl :fluents :durative-actions :derived-predicates
                                                  :timed-initial-literals)
  (:types floor thing - object lift crate - thing) (:constants ground - floor)
  (:predicates (on ?x - (either lift crate) ?f - floor) (next ?a ?b - floor) (above ?a ?b - floor) (power) (lift ?l))
  (:functions (rise ?a ?b - floor) (limit) (spare) (total-cost))
  (:derived (above ?a ?b - floor) (or (next ?b ?a) (exists (?c - floor) (and (next ?b ?c) (above ?a ?c)))))
  (:durative-action up :parameters (?l - lift ?a ?b - floor) :duration (= ?duration (rise ?a ?b))
    :condition (and (at start (on ?l ?a)) (at start (above ?b ?a)) (over all (power)) (at start (lift ?l))
                    (at start (not (= ?b ground))) (at start (= limit spare)))
    :effect (and (at start (not (on ?l ?a))) (at end (on ?l ?b)) (at end (increase (total-cost) (* 2 ?duration)))
                 (forall (?l - crate) (when (at start (on ?l ?a)) (at end (on ?l ?b)))))))"""
PROBLEM = """(define (problem tower) (:domain lifts) (:objects first second - floor cabin - lift box - crate)
  (:init (on cabin ground) (on box ground) (lift cabin) (next ground first) (next first second) (power)
         (at 9 (not (power))) (= (rise ground second) 5) (= (rise ground first) 3) (= (rise first second) 4)
         (= (rise second first) 1) (= (limit) 1) (= (spare) 1))
  (:goal (on box second)) (:metric minimize (- (total-cost) (total-time))))"""
PLANS = {
    "0: (up cabin ground second) [5]": 5,
    "0: (up cabin ground first) [3]\n4: (up cabin first second) [4]": 6,
    "0: (up cabin ground first) [3]": None,
    "5: (up cabin ground second) [5]": None,
    "0: (up cabin ground second) [5]\n6: (up cabin second first) [1]": None,
}
RESERVED = """define domain problem requirements adl fluents durative-actions derived-predicates timed-initial-literals
    types object constants predicates either functions derived or exists and durative-action parameters duration
    condition at start over all not effect end increase forall when objects init goal metric minimize total-time"""


def task_of(domain, problem):
    return make_task(Source(problem), Source(domain))


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_has_the_same_verdict_and_metric_after_scrambling(seed):
    scrambling = Scrambling(task_of(DOMAIN, PROBLEM), seed)
    for text, metric in PLANS.items():
        verdict = validate_plan(task_of(*scrambling.texts), scrambling.plan(parse_plan(Source(text))))
        assert (verdict.metric if verdict.valid else None) == metric


@pytest.mark.parametrize(("flag", "kept"), [("", ""), (":action-costs", "action-costs total-cost")])
def test_only_reserved_words_are_left(flag, kept):
    domain = DOMAIN.replace(":adl", f":adl {flag}")
    before, after = (
        set(re.findall(r"[a-z][a-z-]*", "".join(texts)))
        for texts in ((domain, PROBLEM), scramble(task_of(domain, PROBLEM), 0))
    )
    assert before & after == {*RESERVED.split(), *kept.split()}


def test_a_seed_repeats_its_order_and_other_seeds_differ():
    task = task_of(DOMAIN, PROBLEM)
    assert scramble(task, 1) == scramble(task, 1)
    actions = [task_of(*scramble(task, seed)).domain.actions[0] for seed in range(20)]
    types = [[parameter.types for parameter in action.parameters] for action in actions]
    assert {min(range(3), key=lambda index: row.count(row[index])) for row in types} == {0, 1, 2}
    assert len({[part.time for part in action.condition.parts].index("over all") for action in actions}) > 3
