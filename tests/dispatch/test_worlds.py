"""Small worlds whose right answer is known."""

import os
import signal

import pytest

import planner
from planner.core.time_limit import TimeLimit
from planner.dispatch.options import PLANNERS
from tests.helpers import DOMAIN, LINE, LINE_PLAN, TOWN, city_of, edited, pddl_of

ABOARD = [("(available a0)", "(in p0 a0)"), ("(at p0 l1) (waiting p0)", "")]
SECOND = [("p0 - patient", "p0 p1 - patient"), ("(at h0 l2)", "(at h0 l2) (at p1 l0) (waiting p1)")]
PARK = [("(in-hospital p0)", "(in-hospital p0) (at a0 l0)")]


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize(
    ("changes", "distance", "delivered"),
    [
        ([], 5, 1),
        (ABOARD, 5, 1),
        (ABOARD + SECOND + [("(in-hospital p0)", "(in-hospital p1)")], 15, 2),
        (SECOND, 5, 1),
        (PARK, 10, 1),
        ([("(in-hospital p0)", "(at a0 l1)")], 2, 0),
        ([("(in-hospital p0)", "(forall (?p - patient) (in-hospital ?p))")], 5, 1),
        ([("(road l1 l0)", ""), ("(road l2 l1)", "")], 5, 1),
        ([("l1", "move"), ("a0", "at"), ("p0", "mrs_o-brien")], 5, 1),
        ([("(= (total-cost) 0)", "")], 5, 1),
        ([("(in-hospital p0)", "")], 0, 0),
    ],
)
def test_variations_of_a_line(file, name, changes, distance, delivered):
    result = planner.plan(file(edited(LINE, *changes)), planner=name)
    assert (result.distance, result.delivered) == (distance, delivered)


def test_the_figures_of_a_plan(file):
    result = planner.plan(file(LINE))
    assert result.plan == tuple(LINE_PLAN.splitlines())
    assert (result.steps, result.wait, result.wait_by_priority) == (4, 1, {1: 0, 2: 0, 3: 1})


@pytest.mark.parametrize(("drive", "first"), [(2.9, "p1"), (3.1, "p0")])
def test_hungarian_weighs_priority_3_three_times(file, drive, first):
    city = city_of([(0, 1, 1), (0, 2, drive)], [0], [0], [(1, 1), (2, 3)])
    assert planner.plan(file(pddl_of(city)), planner="hungarian").routes["a0"].stops[0] == first


def test_pso_takes_the_hospital_of_the_shortest_detour(file):
    city = city_of([(0, 1, 1), (1, 2, 1), (1, 3, 5), (3, 4, 1)], [0], [2, 3], [(1, 3), (4, 1)])
    assert planner.plan(file(pddl_of(city)), planner="pso").routes["a0"].stops == ("p0", "h1", "p1", "h1")


@pytest.mark.parametrize("name", ["hungarian", "pso"])
def test_idle_ambulances_move_only_if_they_may(file, name):
    problem = file(pddl_of(city_of([(n, n + 1, 1) for n in range(4)], [0, 0], [4], [(0, 1)])))
    assert planner.plan(problem, planner=name).distance == 6
    assert planner.plan(problem, planner=name, reposition=False).distance == 4


def test_spawning_is_repeatable_and_follows_demand(file):
    demand = "(= (location-demand l0) 0) (= (location-demand l1) 1) (= (location-demand l2) 9) (at h0 l2)"
    problem = file(edited(LINE, ("(at h0 l2)", demand)))
    one, same, other = (planner.plan(problem, planner="hungarian", spawn=0.1, seed=seed) for seed in (1, 1, 2))
    assert one.plan == same.plan != other.plan
    places = [line[-3:-1] for line in one.plan if "pick" in line]
    assert (len(places), places.count("l0")) == (101, 0)
    assert 80 <= places.count("l2") <= 98 and 700 < one.steps < 1300


def test_a_distant_arrival_takes_no_time_to_wait_for(file):
    later = file("step,patient,location,priority\n900000000,x,l2,1\n", "later.csv")
    assert planner.plan(file(LINE), arrivals=later, reposition=False).steps == 900000002


@pytest.mark.usefixtures("no_engines")
def test_a_plan_that_the_users_domain_rejects_is_not_given(file):
    problem = file(edited(LINE, ("(in-hospital p0)", "(in-hospital p0) (< (total-cost) 5)")))
    with pytest.raises(planner.NoSolution, match=r"rejects our plan.*\(< \(total-cost\) 5\)"):
        planner.plan(problem)


def test_a_time_limit_gives_the_best_so_far():
    result = planner.plan(TOWN, planner="pso", time_limit=0)
    assert result.cut_short and result.delivered == 6


def test_the_first_ctrl_c_ends_the_search_and_the_second_interrupts():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with TimeLimit() as stop:
            assert not stop.due()
            os.kill(os.getpid(), signal.SIGINT)
            assert stop.due()
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)


FLY = ("(:action pick", "(:action fly :parameters (?a - ambulance ?l - location) :effect (at ?a ?l))\n(:action pick")
BOTH_WAYS = ("(road ?from ?to))", "(or (road ?from ?to) (road ?to ?from)))")
EITHER = [*SECOND, ("(in-hospital p0)", "(or (in-hospital p1) (in-hospital p0))")]


@pytest.mark.parametrize(
    ("in_domain", "in_problem", "words"),
    [([FLY], [], "has the action fly"), ([], EITHER, "leaves a choice")],
)
@pytest.mark.usefixtures("no_engines")
def test_outside_the_standard_world_nothing_is_claimed_as_proven(file, in_domain, in_problem, words):
    domain = file(edited(DOMAIN.read_text(), *in_domain), "domain.pddl")
    result = planner.plan(file(edited(LINE, *in_problem)), domain, planner="exact")
    assert (result.optimal, result.bound) == (False, None) and words in result.warnings[0]
    with pytest.raises(planner.NoSolution, match=f"our planners find no plan.*{words}.*--engine"):
        planner.plan(file(edited(LINE, *in_problem, ("(road l1 l2)", ""))), domain)


def test_a_road_that_is_stated_once_and_driven_both_ways_counts_both_times(file):
    problem = edited(LINE, *PARK, ("(road l1 l0)", ""), ("(road l2 l1)", ""))
    result = planner.plan(file(problem), file(edited(DOMAIN.read_text(), BOTH_WAYS), "d.pddl"), planner="exact")
    assert (result.distance, result.metric, result.optimal) == (10, 10, True)


def test_parameters_in_another_order_are_no_difference(file):
    domain = edited(
        DOMAIN.read_text(), ("(?a - ambulance ?from ?to - location)", "(?to ?from - location ?a - ambulance)")
    )
    result = planner.plan(file(LINE), file(domain, "domain.pddl"), planner="exact")
    assert (result.plan[0], result.optimal, result.warnings) == ("0: (move l1 l0 a0)", True, ())


def test_a_closed_road_does_not_upset_the_prices(file):
    roads = [(0, 1, 1), (1, 2, 1), (2, 3, 1), (0, 3, 4), (0, 2, 1e12)]
    assert planner.plan(file(pddl_of(city_of(roads, [0], [3], [(3, 3)]))), objective="distance").distance == 3
