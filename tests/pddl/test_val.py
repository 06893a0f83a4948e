"""Verdicts and metrics that VAL gave. Where VAL is installed, it is asked again."""

import pytest

import planner
from benchmarks.val_agreement import VAL, random_cases, val_on_portable, val_on_texts
from planner.pddl.validator import validate_plan
from tests.helpers import DOMAIN, LINE, LINE_PLAN, edited

needs_val = pytest.mark.skipif(VAL is None, reason="VAL's Validate is not on the PATH")

INSTANT = """(define (domain w) (:requirements :adl :fluents :derived-predicates)
  (:predicates (a) (b) (c) (d)) (:functions (f))
  (:derived (d) (a))
  (:action set :parameters () :precondition (and) :effect (a))
  (:action clear :parameters () :precondition (and) :effect (not (a)))
  (:action use :parameters () :precondition (a) :effect (b))
  (:action infer :parameters () :precondition (d) :effect (b))
  (:action idle :parameters () :precondition (and) :effect (c)))"""
DURATIVE = (
    edited(INSTANT, (":adl", ":adl :durative-actions :duration-inequalities :timed-initial-literals"))[:-1]
    + """
  (:durative-action make :parameters () :duration (= ?duration (/ 10 3)) :condition (and) :effect (at end (a)))
  (:durative-action need :parameters () :duration (= ?duration 1) :condition (at start (a)) :effect (at end (b)))
  (:durative-action hold :parameters () :duration (= ?duration 1) :condition (over all (a)) :effect (at end (b)))
  (:durative-action watch :parameters () :duration (= ?duration 1) :condition (over all (d)) :effect (at end (b)))
  (:durative-action flash :parameters () :duration (<= ?duration 2) :condition (and)
    :effect (and (at start (c)) (at end (not (c)))))
  (:durative-action note :parameters () :duration (<= ?duration 2) :condition (and)
    :effect (when (at start (a)) (at end (b)))))"""
)

# Each case is the domain, the initial state, the goal, the plan, and the total time or None for an invalid plan.
CASES = [
    (INSTANT, "", "(b)", "(set) (use)", 2),
    (INSTANT, "", "(a)", "0: (set) 0: (idle) 7: (idle)", 3),
    (INSTANT, "", "(b)", "0: (set) 0.0009: (use)", None),
    (INSTANT, "", "(b)", "0: (idle) 0.0008: (set) 0.0012: (use)", 3),
    (INSTANT, "(a)", "(b)", "0: (infer) 1: (clear)", 2),
    (INSTANT, "(a)", "(b)", "0: (infer) 0: (clear)", None),
    (INSTANT, "(a)", "(b)", "(infer) (clear) (infer)", None),
    (DURATIVE, "", "(b)", "(set) (use)", 2),
    (DURATIVE, "", "(a)", "0: (set) 0: (idle) 7: (idle)", 7),
    (DURATIVE, "", "(a)", "0: (make) [3.33]", 3.33),
    (DURATIVE, "", "(a)", "0: (make) [3.32]", None),
    (DURATIVE, "", "(and)", "0: (flash) [2.009]", 2.009),
    (DURATIVE, "", "(and)", "0: (flash) [2.011]", None),
    (DURATIVE, "", "(and)", "0: (flash) [0]", None),
    (DURATIVE, "", "(b)", "0: (make) [3.33] 3.34: (need) [1]", 4.34),
    (DURATIVE, "", "(b)", "0: (make) [3.33] 3.3311: (need) [1]", 4.3311),
    (DURATIVE, "", "(b)", "0: (make) [3.33] 3.3300001: (need) [1]", None),
    (DURATIVE, "(a)", "(b)", "1: (hold) [1] 1.9995: (clear)", 1.9995),
    (DURATIVE, "(a)", "(b)", "1: (hold) [1] 1.995: (clear)", None),
    (DURATIVE, "(a)", "(b)", "1: (watch) [1] 1.5: (idle)", 2),
    (DURATIVE, "(a)", "(b)", "1: (watch) [1] 1.5: (clear) 1.6: (set)", None),
    (DURATIVE, "(at 5 (a))", "(a)", "1: (idle)", 1),
    (DURATIVE, "(a) (at 5 (not (a)))", "(a)", "1: (idle)", None),
    (DURATIVE, "(at 5 (a))", "(b)", "5: (use)", None),
    (DURATIVE, "(at 5 (a))", "(b)", "5.01: (use)", 5.01),
    (DURATIVE, "(at 0 (a))", "(b)", "0: (use)", None),
    (DURATIVE, "(at 1.5 (a))", "(b)", "(idle) (use)", 2),
    (DURATIVE, "(a) (at 5 (not (a)))", "(b)", "4.9995: (use)", None),
    (DURATIVE, "(a) (at 2 (not (a)))", "(b)", "1: (hold) [1]", 2),
    (DURATIVE, "(a) (at 1.5 (not (a)))", "(b)", "1: (hold) [1]", None),
    (DURATIVE, "(a) (at 1.5 (not (a)))", "(b)", "1: (watch) [1]", None),
]
each_case = pytest.mark.parametrize(("domain", "init", "goal", "plan", "time"), CASES, ids=range(len(CASES)))


def problem_of(init="", goal="(and)", metric="(total-time)"):
    return f"(define (problem q) (:domain w) (:init {init}) (:goal {goal}) (:metric minimize {metric}))"


@pytest.fixture
def check(file):
    def validate(domain, problem, plan, **options):
        return planner.validate(file(domain, "domain.pddl"), file(problem), file(plan, "plan"), **options)

    return validate


@each_case
def test_pinned_verdicts(check, domain, init, goal, plan, time):
    verdict = check(domain, problem_of(init, goal), plan)
    assert (verdict.valid, verdict.metric) == (time is not None, time)


@needs_val
@each_case
def test_val_gives_the_pinned_verdicts(domain, init, goal, plan, time):
    verdict = val_on_texts(domain, problem_of(init, goal), [plan])
    assert (verdict.valid, verdict.metric) == (time is not None, time)


@needs_val
@pytest.mark.parametrize("features", [(False, False, False), (True, False, True), (True, True, False)])
def test_val_agrees_on_random_tasks(features):
    options, valid = dict(zip(("durative", "derived", "timed"), features, strict=True)), []
    for seed, task, plan in random_cases(range(30), **options):
        ours, theirs = validate_plan(task, plan), val_on_portable(task, plan)
        valid.append(ours.valid)
        # VAL departs from the standard on some interference between simultaneous actions.
        times = [entry.time + part for entry in plan for part in {0, entry.duration or 0}]
        together = len({round(time, 2) for time in times}) < len(times)
        assert theirs.agrees(ours) or (together and theirs.valid == (not ours.valid)), seed
    assert 10 < sum(valid) < len(valid) - 10


@pytest.mark.parametrize(
    ("plan", "tolerance"),
    [
        ("0: (make) [3.3333333] 3.3343333: (need) [1]", 0.001),
        ("0: (make) [3.3333333] 3.3334333: (need) [1]", 0.0001),
        ("0: (make) [3.3333333] 3.3333433: (need) [1]", 0.00001),
        ("0: (make) [3.3]", 0.1),
    ],
)
def test_the_tolerance_that_would_accept_a_plan_is_named(ambuplan, file, plan, tolerance):
    files = file(DURATIVE, "domain.pddl"), file(problem_of()), file(plan, "plan")
    refused = ambuplan("validate", *files)
    named = refused.out.split()[-2:]
    assert refused.status == 1 and named[0] == "--tolerance" and float(named[1]) == tolerance
    assert ambuplan("validate", *files, *named).status == 0
    assert VAL is None or val_on_texts(DURATIVE, problem_of(), [plan], tolerance).valid


@pytest.mark.parametrize("plan", ["0: (make) [3.33] 3.3301: (need) [1]", "0: (idle) 0.0001: (use)", "0: (make) [9]"])
def test_no_tolerance_is_named_where_none_helps(check, plan):
    verdict = check(DURATIVE, problem_of(), plan)
    assert not verdict.valid and verdict.accepting_tolerance is None and "tolerance" not in verdict.reason


@pytest.mark.parametrize("tolerance", ["0", "-1", "nan", "inf"])
def test_a_tolerance_must_be_positive(ambuplan, file, tolerance):
    done = ambuplan("validate", DOMAIN, file(LINE), "--tolerance", tolerance)
    assert done.status == 2 and "above 0" in done.err


@pytest.mark.parametrize(("init", "goal"), [("(a)", "(b)"), ("", "(not (b))")])
def test_an_action_of_no_length_keeps_its_conditional_effects(check, init, goal):
    assert check(DURATIVE, problem_of(init, goal), "0: (note) [0]").valid


def test_a_timed_literal_is_blamed_on_the_action_that_it_disturbs(check):
    verdict = check(DURATIVE, problem_of("(a) (at 5 (not (a)))"), "0: (idle)\n4.9995: (use)")
    assert (verdict.action, verdict.line) == ("(use)", 2) and "timed literal at 5 deletes" in verdict.reason


@pytest.mark.parametrize(
    ("init", "metric", "words"),
    [
        ("", "(f)", "(f) has no value"),
        ("(= (f) 0)", "(/ 1 (f))", "(f) is 0"),
        ("(= (f) 1e300)", "(* (f) (f))", "1e308"),
    ],
)
def test_a_metric_without_a_value_is_reported(check, init, metric, words):
    verdict = check(INSTANT, problem_of(init, metric=metric), "(set)")
    assert verdict.valid and verdict.metric is None and words in verdict.warnings[0]


def test_an_unset_total_cost_counts_from_zero(check):
    verdict = check(DOMAIN.read_text(), edited(LINE, ("(= (total-cost) 0)", "")), LINE_PLAN)
    assert verdict.metric == 5 and "taking 0" in verdict.warnings[0]


def test_a_timed_plan_is_read_as_unified_planning_prints_it(check):
    plan = "TimeTriggeredPlan:\n    0.0: make [3.33]\n    3.34: need [1.0]\n"
    assert check(DURATIVE, problem_of(goal="(b)"), plan).metric == 4.34
