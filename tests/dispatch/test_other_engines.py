"""Engines of other projects: the choice among them, the tasks that they get, and what they leave behind."""

import logging
import shutil
import signal
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from time import sleep

import psutil
import pytest

import planner
from planner.dispatch.engines import engine_advice, plan_with_engine
from planner.dispatch.engines.engine import Engine
from planner.dispatch.engines.programs import Enhsp, FastDownward, Lpg
from planner.dispatch.engines.schedule import schedules
from planner.errors import InputError, NoSolution
from planner.pddl.plan_file import parse_plan
from planner.pddl.source import Source
from planner.world.load import load_task, make_task
from tests.helpers import DOMAIN, LINE, ROOT, TEMPORAL, TOWN, edited, shared, up_problem


def needs(engine):
    return pytest.mark.skipif(bool(engine.missing()), reason=f"{engine.name} is not installed")


pytestmark = [needs(FastDownward()), pytest.mark.filterwarnings("ignore")]
needs_lpg, needs_enhsp = needs(Lpg()), needs(Enhsp())
ENGINES = ["fast-downward", pytest.param("enhsp", marks=needs_enhsp), pytest.param("lpg", marks=needs_lpg)]

# From a to c, the direct way costs 1.4 and the way through b costs 0.6 + 0.6. Rounded, the direct way would win.
WALK = """(define (domain walk) (:requirements :adl :fluents) (:types place)
(:predicates (at ?p - place) (way ?p ?q - place))
(:functions (toll ?p ?q - place) (spent) (sweat))
(:action go :parameters (?p ?q - place) :precondition (and (at ?p) (way ?p ?q))
  :effect (and (not (at ?p)) (at ?q) (increase (spent) (toll ?p ?q)) (increase (sweat) 1))))"""
TRIP = """(define (problem trip) (:domain walk) (:objects a b c - place)
(:init (at a) (way a b) (way b c) (way a c) (= (spent) 0) (= (sweat) 0)
  (= (toll a b) 0.6) (= (toll b c) 0.6) (= (toll a c) 1.4))
(:goal (at c)) (:metric minimize (spent)))"""
LINE_IN_TIME = edited(LINE, ("minimize (total-cost)", "minimize (total-time)"))


def task_of(domain, problem):
    return make_task(Source(problem, "problem.pddl"), Source(domain, "domain.pddl"))


def calls(result):
    return [line[line.index("(") : line.index(")") + 1] for line in result.plan]


def test_a_classical_task_needs_no_java_and_the_user_is_told(monkeypatch, caplog):
    monkeypatch.setenv("PATH", "")
    with caplog.at_level(logging.INFO, "planner"):
        result = plan_with_engine(task_of(WALK, TRIP), None, None, why="Nothing is carried.")
    assert result.planner == "fast-downward" and result.valid and not result.cut_short
    assert caplog.messages == ["our own planners have no plan for this task; planning with the engine fast-downward"]
    assert result.warnings == ("Nothing is carried; the plan is from the engine fast-downward",)


@pytest.mark.parametrize(
    ("metric", "best"),
    [
        ("minimize (spent)", 1.2),
        ("maximize (- (spent))", -1.2),
        ("minimize (+ (spent) (* 0.1 (sweat)))", 1.4),
        ("minimize (+ (spent) (/ (sweat) 2))", 1.9),
        ("minimize (+ (* (spent) 10) (total-time))", 14),
        ("minimize (+ (spent) (total-time))", 2.4),
        ("minimize (* 1000000000000 (spent))", 1.2e12),
    ],
)
def test_lama_reaches_the_optimum_of_any_weighted_sum(metric, best):
    task = task_of(WALK, edited(TRIP, ("minimize (spent)", metric)))
    assert plan_with_engine(task, "fast-downward", 60).metric == pytest.approx(best)


def test_the_manuals_example_goes_to_an_engine_by_itself():
    result = planner.plan(ROOT / "problems" / "flood.pddl", ROOT / "problems" / "flood-domain.pddl")
    assert result.planner == "fast-downward" and result.valid


def test_a_metric_that_is_not_action_costs_is_only_reported():
    task = task_of(WALK, edited(TRIP, ("minimize (spent)", "minimize (* (spent) (sweat))")))
    assert "cannot aim at this metric" in plan_with_engine(task, "fast-downward", 60).warnings[0]


def test_a_way_without_a_cost_is_not_taken_and_total_cost_starts_at_zero():
    domain, problem = (text.replace("spent", "total-cost") for text in (WALK, TRIP))
    problem = edited(problem, ("(= (toll a c) 1.4)", ""), ("(= (total-cost) 0)", ""))
    result = plan_with_engine(task_of(domain, problem), "fast-downward", None)
    assert result.metric == 1.2 and "taking 0" in result.warnings[0]


def test_lama_reaches_the_published_optimum_of_a_transport_task():
    folder = shared("transport/sequential")
    result = planner.plan(folder / "instance-1.pddl", folder / "domain.pddl", engine="fast-downward", time_limit=60)
    assert (result.metric, result.cut_short) == (54, False)


@pytest.mark.parametrize("engine", ENGINES)
def test_odd_names_and_types_reach_every_engine(engine):
    domain = """(define (domain odd) (:requirements :adl) (:types boat car - object duck - boat duck - car start)
    (:predicates (start ?x - (either boat start)) (end ?x))
    (:action start :parameters (?x - (either car start)) :precondition (start ?x) :effect (end ?x)))"""
    problem = """(define (problem odd) (:domain odd) (:objects größe - duck start - start b - boat)
    (:init (start größe) (start start) (start b)) (:goal (and (end start) (forall (?c - car) (end ?c)))))"""
    assert sorted(calls(plan_with_engine(task_of(domain, problem), engine, None))) == ["(start größe)", "(start start)"]


@pytest.mark.parametrize("engine", ENGINES[:2])
@pytest.mark.parametrize(
    "action",
    [
        "(:action wash :parameters () :precondition (or (and)) :effect (forall (?x - (either car boat)) (clean ?x)))",
        """(:durative-action wash :parameters () :duration (= ?duration 1)
            :condition (forall (?x - car) (at start (parked ?x)))
            :effect (forall (?x - (either car boat)) (at end (clean ?x))))""",
    ],
)
def test_a_quantifier_keeps_its_types_where_they_are_no_tree(engine, action):
    domain = f"(define (domain d) (:types car boat cat) (:predicates (clean ?x) (parked ?x)) {action})"
    problem = """(define (problem p) (:domain d) (:objects c - car b - boat tom - cat) (:init (parked c))
    (:goal (and (clean c) (clean b) (not (clean tom)))))"""
    assert calls(plan_with_engine(task_of(domain, problem), engine, None)) == ["(wash)"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_goal_that_holds_already_needs_no_action(engine):
    assert plan_with_engine(task_of(WALK, edited(TRIP, ("(:goal (at c))", "(:goal (at a))"))), engine, None).plan == ()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_temporal_task_with_undefined_values_and_a_makespan_metric(engine):
    result = plan_with_engine(task_of(TEMPORAL.read_text(), LINE_IN_TIME), engine, None)
    assert result.metric == pytest.approx(2 + 1 + 3 + 1 + 3 * 0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_unified_planning_accepts_the_timed_plans_for_the_town(engine):
    from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
    from unified_planning.io import PDDLReader

    result = planner.plan(TOWN, TEMPORAL, engine=engine)
    problem = up_problem(TEMPORAL.read_text(), TOWN.read_text()).clone()
    problem.clear_quality_metrics()
    validator = TimeTriggeredPlanValidator()
    validator.skip_checks = True
    plan = PDDLReader().parse_plan_string(problem, "\n".join(result.plan))
    assert validator.validate(problem, plan).status.name == "VALID"
    assert result.makespan < sum(duration for _, _, duration in plan.timed_actions)


@needs_lpg
def test_temporal_transport_goes_to_lpg():
    folder = shared("transport/temporal")
    result = plan_with_engine(load_task(folder / "instance-1.pddl", folder / "domain.pddl"), None, None)
    assert result.planner == "lpg" and result.valid and result.metric >= 52


@needs_lpg
def test_a_plan_waits_for_a_timed_literal_and_meets_a_deadline():
    literals = "(at 10 (waiting p0)) (at 10.5 (not (waiting p0)))"
    result = plan_with_engine(
        task_of(TEMPORAL.read_text(), edited(LINE_IN_TIME, ("(waiting p0)", literals))), None, None
    )
    assert "10.01: (pick p0 a0 l1) [1]" in result.plan


@needs_enhsp
def test_numeric_conditions_go_to_enhsp():
    task = load_task(ROOT / "problems" / "fuel.pddl", ROOT / "problems" / "fuel-domain.pddl")
    assert plan_with_engine(task, None, None).planner == "enhsp"
    with pytest.raises(InputError, match=r"fast-downward cannot plan with numeric conditions.*--engine enhsp"):
        plan_with_engine(task, "fast-downward", None)


def test_conditional_effects_in_a_durative_action_find_an_engine():
    domain = """(define (domain ward) (:requirements :adl :durative-actions) (:types bed)
    (:predicates (used ?b - bed) (clean ?b - bed) (busy))
    (:durative-action round :parameters () :duration (and (>= ?duration 2) (<= ?duration 4))
      :condition (and (at start (not (busy))) (over all (busy)))
      :effect (and (at start (busy)) (at end (not (busy)))
                   (forall (?b - bed) (when (at start (used ?b)) (at end (clean ?b)))))))"""
    problem = "(define (problem p) (:domain ward) (:objects b c - bed) (:init (used b)) (:goal (clean b)))"
    assert calls(plan_with_engine(task_of(domain, problem), None, None)) == ["(round)"]


def test_a_small_epsilon_and_rounded_durations_are_mended():
    task = task_of(TEMPORAL.read_text(), edited(LINE_IN_TIME, ("(distance l0 l1) 2", "(distance l0 l1) 2.00004")))
    given = """0.0002: (move a0 l0 l1) [2]   2.0005: (pick p0 a0 l1) [1]
               3.0007: (move a0 l1 l2) [3]   50: (drop p0 a0 h0 l2) [1]"""
    plan = next(schedules(task, parse_plan(Source(given, "plan"))))
    assert (plan[0].time, plan[0].duration) == (0, Fraction("2.00004"))
    assert {after.time - before.time - before.duration for before, after in pairwise(plan)} == {Fraction("0.01")}


def test_actions_that_must_overlap_still_do():
    domain = """(define (domain cellar) (:requirements :durative-actions) (:predicates (light) (ready) (mended))
    (:durative-action burn :parameters () :duration (= ?duration 3) :condition (and)
      :effect (and (at start (light)) (at end (not (light)))))
    (:durative-action fetch :parameters () :duration (= ?duration 5) :condition (and) :effect (at end (ready)))
    (:durative-action mend :parameters () :duration (= ?duration 2)
      :condition (and (at start (ready)) (over all (light))) :effect (at end (mended))))"""
    task = task_of(domain, "(define (problem p) (:domain cellar) (:init) (:goal (mended)))")
    given = parse_plan(Source("0: (fetch) [5]  5.001: (burn) [3]  5.002: (mend) [2]", "plan"))
    assert [*map(str, next(schedules(task, given)))] == ["0: (fetch) [5]", "4.02: (burn) [3]", "5.01: (mend) [2]"]


@needs_enhsp
@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("open('plan.1', 'w').write('(a-go o-b o-c)\\n; cost')", "the domain rejects: step 0: the precondition (at b)"),
        ("raise SystemExit('no place o-b')", "status 1 (no place b)"),
    ],
)
def test_the_next_engine_follows_one_that_fails(monkeypatch, script, words):
    monkeypatch.setattr(FastDownward, "command", lambda self, job: [sys.executable, "-c", script])
    result = plan_with_engine(task_of(WALK, TRIP), None, None)
    assert result.planner == "enhsp" and words in result.warnings[1]


@needs_enhsp
def test_the_next_engine_joins_one_that_takes_long(monkeypatch):
    monkeypatch.setattr("planner.dispatch.engines.planning._HEAD_START_SECONDS", 0.1)
    monkeypatch.setattr(
        FastDownward, "command", lambda self, job: [sys.executable, "-c", "import time; time.sleep(99)"]
    )
    others = psutil.Process().children()
    assert plan_with_engine(task_of(WALK, TRIP), None, None).planner != "fast-downward"
    assert psutil.Process().children() == others


def test_an_unsolvable_task_is_not_handed_on():
    with pytest.raises(NoSolution, match=r"^fast-downward found no plan: [^;]*out of reach$"):
        plan_with_engine(task_of(WALK, edited(TRIP, ("(way b c) (way a c)", ""))), None, None)


def test_running_out_of_time_says_what_to_do():
    with pytest.raises(NoSolution, match="the time ran out; allow more with --time-limit"):
        plan_with_engine(load_task(TOWN), None, 0)


def test_without_a_suitable_engine_the_error_says_why_and_what_to_install(monkeypatch):
    numeric = task_of(edited(WALK, ("(way ?p ?q))\n", "(< (sweat) 5))\n")), TRIP)
    monkeypatch.setattr(Lpg, "home", None)
    monkeypatch.setattr(shutil, "which", lambda program: None)
    with pytest.raises(InputError, match=r"^nothing is carried; .*install Java 17"):
        plan_with_engine(numeric, None, None, why="nothing is carried")
    assert engine_advice(task_of(WALK, TRIP)) == "to plan in it as it is, pass --engine fast-downward"
    monkeypatch.setattr(Engine, "home", None)
    assert "[engines]" in engine_advice(task_of(WALK, TRIP))


def test_another_engine_of_unified_planning_gets_the_same_help(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert plan_with_engine(task_of(WALK, TRIP), "fast-downward-opt", None).metric == 1.2
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_nothing_behind_and_ctrl_c_gives_the_best_plan(tmp_path, monkeypatch, number):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    command = ["plan", DOMAIN, TOWN, "--engine", "fast-downward", "--time-limit", "100", "--json"]
    with psutil.Popen([sys.executable, "-m", "planner", *command], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        while process.poll() is None and not list(tmp_path.glob("*/plan.2")):
            sleep(0.05)
        engines = process.children(recursive=True)
        process.send_signal(number)
        printed = process.communicate()[0]
    assert (b'"valid": true' in printed) == (number == signal.SIGINT)
    assert engines and not list(tmp_path.iterdir())
    assert all(engine.status() == psutil.STATUS_ZOMBIE for engine in psutil.wait_procs(engines, timeout=1)[1])


@pytest.mark.parametrize("engine", [None, pytest.param("lpg", marks=needs_lpg)])
def test_derived_predicates_reach_an_engine(engine):
    rule = "(:derived (near ?q - place) (exists (?p - place) (and (at ?p) (way ?p ?q))))\n(:action"
    domain = edited(WALK, ("(:predicates", "(:predicates (near ?p - place)"), ("(:action", rule))
    problem = edited(TRIP, ("(way a c)", ""), ("(:goal (at c))", "(:goal (near c))"))
    assert calls(plan_with_engine(task_of(domain, problem), engine, None)) == ["(go a b)"]
