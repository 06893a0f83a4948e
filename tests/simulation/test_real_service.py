"""Each rule of a real service, worked out by hand on a straight road at a minute a kilometre.

A call is its minute from Monday 00:00, its kilometre, its priority, its minutes on scene, and its handover or None.
"""

import json
from math import sqrt

import numpy as np
import pytest
import shapely

import planner
from planner.simulation.read.week import shifts_of
from planner.simulation.solvers.calls import draw_calls
from tests.gis import write_layer
from tests.maps import degrees_of, line_scenario, log, table
from tests.simulation.runs import LEVELS, TIMES, replay_log, runner_of, simulate_once

CARS = "[[vehicle_type]]\nname = 'van'\n[[vehicle_type]]\nname = 'car'\npriorities = [2]\ntransports = false\n"
ALWAYS = "00:00,00:00,"


def test_a_crew_finishes_its_call_and_the_next_call_waits_for_the_next_shift(tmp_path):
    roster = ["1,00:00,01:00,,1,", "2,02:00,00:00,Mon-Fri,1,", "3,02:00,00:00,,1,"]
    own, calls = replay_log(tmp_path, [0, 10, 20], [], [(50, 5, 1, 20, None), (70, 12, 1, 5, None)], roster=roster)
    assert (calls["ambulance"], calls["response_min"]) == (["1-1", "2-1"], [5, 50 + 2])
    assert (own["overtime_min"], own["late_finishes"]) == (pytest.approx(15, abs=0.01), 1)
    assert own["utilisation"] == pytest.approx((25 + 7) / (60 + 2 * 22 * 60 + 15), rel=1e-3)


@pytest.mark.parametrize(("days", "response"), [("Sun", 1), ("Mon", 22 * 60 - 30 + 1), ("Sat-Sun", 1), ("weekends", 1)])
def test_a_night_shift_belongs_to_the_day_on_which_it_starts(tmp_path, days, response):
    assert replay_log(tmp_path, [0], [], [(30, 1, 1, 5, None)], roster=[f"1,22:00,06:00,{days},1,"])[1][
        "response_min"
    ] == [response]


def test_a_roster_around_the_clock_is_the_plain_fleet(tmp_path):
    plain, rostered = (
        simulate_once(
            line_scenario(tmp_path, [2, 15], [0, 1], f"{TIMES}calls_per_day = 40", {1: 1, 18: 2}, roster=roster)
        )[1]
        for roster in (None, ["1,07:00,07:00,,1,", f"2,{ALWAYS},1,"])
    )
    assert (plain.reach_min == rostered.reach_min).all() and not rostered.crews[1:].any()


@pytest.mark.parametrize(
    ("calls", "responses", "tallies"),
    [
        ([(70, 2, 1, 5, None)], [20 + 2], (0, 0)),
        ([(70, 2, 2, 5, None), (80, 0, 1, 1, None)], [2, 19], (0, 1)),  # back at 79, with 20 minutes left
        ([(50, 0, 1, 30, None), (75, 0, 1, 5, None)], [0, 5], (0, 0)),  # within the window, a waiting call goes first
        ([(50, 0, 1, 80, None), (75, 0, 1, 5, None)], [0, 130 + 30 - 75], (1, 0)),  # after it, the break does
    ],
)
def test_meal_breaks(tmp_path, calls, responses, tallies):
    meal = "meal_break = { minutes = 30, earliest_min = 60, latest_min = 120 }\n"
    own, found = replay_log(tmp_path, [0], [], calls, meal, roster=["1,00:00,12:00,,1,"])
    assert found["response_min"] == responses and (own["breaks"], own["late_breaks"], own["interrupted_breaks"]) == (
        1,
        *tallies,
    )


def test_crews_that_start_together_take_their_breaks_in_turn(tmp_path):
    meal = "meal_break = { minutes = 30, earliest_min = 60, latest_min = 120 }\n"
    found = replay_log(
        tmp_path, [0], [], [(65, 1, 1, 1, None), (95, 1, 1, 1, None)], meal, roster=["1,00:00,12:00,,2,"]
    )[1]
    assert (found["ambulance"], found["response_min"]) == (["1-2", "1-1"], [1, 1])


def test_only_the_drive_to_a_call_with_a_siren_is_faster(tmp_path):
    levels = "[[priority]]\nlevel = 1\nsiren = false\n[[priority]]\nlevel = 2\n"
    calls = [(0, 8, 2, 10, 5), (100, 8, 1, 10, None), (122.5, 1, 2, 1, None)]
    found = replay_log(tmp_path, [0], [0], calls, "siren_factor = 2\n", levels=levels)[1]
    assert (found["response_min"], found["free_min"]) == ([4, 8, 1.5], [4 + 10 + 8 + 5, 18, 2.5])


def test_a_trip_has_the_speed_of_the_hour_in_which_it_starts(tmp_path):
    found = replay_log(
        tmp_path, [0], [0], [(58, 6, 1, 1, None), (100, 6, 1, 1, None)], f"speed_profile = {[1, 0.5] * 12}\n"
    )[1]
    assert found["response_min"] == [6, 12]


def test_turnout_is_for_a_crew_at_its_station_and_counts_in_the_choice(tmp_path):
    calls = [(0, 8, 1, 1, None), (13.5, 12.5, 1, 1, None)]
    found = replay_log(tmp_path, [0, 18], [0, 1], calls, "turnout_min = 3\n")[1]
    assert (found["ambulance"], found["response_min"]) == ([1, 1], [3 + 8, 0.5 + 6.5])


def test_a_crew_away_from_its_station_needs_its_share_of_the_turnout(tmp_path):
    calls = [(0, 8, 1, 1, None), (13.5, 12.5, 1, 1, None)]
    found = replay_log(tmp_path, [0], [0], calls, "turnout_min = 3\nturnout_away_share = 0.5\n")[1]
    assert found["response_min"] == [3 + 8, 0.5 + 1.5 + 6.5]


def test_a_priority_has_its_own_variation_and_calls_on_the_spot(tmp_path):
    levels = "[[priority]]\nlevel = 2\nshare = 0.5\ntravel_variation = 0.4\n[[priority]]\nlevel = 1\nshare = 0.5\n"
    settings = f"{TIMES}calls_per_day = 0.2\n{levels}on_the_spot_share = 0.25\n"
    calls, records = simulate_once(line_scenario(tmp_path, [0], [0] * 4, settings, {10: 1}), days=50_000)
    varied, other = ((records.reach_min - calls.time_min)[calls.rank == rank] for rank in (0, 1))
    assert (varied.mean(), varied.std()) == pytest.approx((10, 4), rel=0.04)
    assert ((other < 0.01).mean(), (abs(other - 10) < 0.01).mean()) == pytest.approx((0.25, 0.75), abs=0.025)


def test_short_trips_are_slower(tmp_path):
    found = replay_log(tmp_path, [0], [0], [(0, 1, 1, 1, None), (99, 9, 1, 1, None)], "acceleration_min = 4\n")[1]
    assert found["response_min"] == [2 * sqrt(4 * 1), 9 + 4]


def test_trips_vary_around_their_mean(tmp_path):
    settings = f"{TIMES}calls_per_day = 0.2\ntravel_variation = 0.3\n"
    calls, records = simulate_once(line_scenario(tmp_path, [0], [0] * 4, settings, {10: 1}), days=50_000)
    drive = records.reach_min - calls.time_min
    assert (drive.mean(), drive.std(), np.median(drive)) == pytest.approx((10, 3, 10 / sqrt(1.09)), rel=0.03)


@pytest.mark.parametrize("polygons", [True, False])
def test_factors_by_area(tmp_path, file, polygons):
    (south, west), (north, east) = degrees_of(5, -1), degrees_of(12, 1)
    areas = file(table([2, 8], speed_factor=[1, 0.5]), "areas.csv")
    areas = (
        write_layer(tmp_path, "gpkg", [shapely.box(west, south, east, north)], 32632, speed_factor=[0.5])
        if polygons
        else areas
    )
    found = replay_log(tmp_path, [0], [0], [(0, 3, 1, 1, None), (50, 8, 1, 1, 1)], f"areas = '{areas.name}'\n")[1]
    assert (found["response_min"], found["free_min"]) == ([3, 16], [4, 16 + 1 + 16 + 1])


def test_without_a_map_trips_are_straight_and_a_vehicle_turns_where_it_is(tmp_path, file):
    file("id,x,y\nS,100,50\n", "stations.csv")
    file("time,x,y,on_scene_min\n2024-01-01 00:00,106,58,5\n2024-01-01 00:22:30,103,62,1\n", "calls.csv")
    text = (
        "stations = 'stations.csv'\ncalls = 'calls.csv'\ntarget_min = 8\ntransport_share = 0\nstraight_line_kmh = 60\n"
    )
    planner.simulate(file(text, "s.toml"), policies="static", replications=1, output=tmp_path / "out", fleet_sizes=[])
    rows = [line.split(",") for line in (tmp_path / "out" / "calls.csv").read_text().splitlines()]
    # The way back takes 11 minutes from minute 16, so at 22.5 it has 4.5 / 11 of 10 km left.
    km = np.hypot(3 - 6 * 4.5 / 11, 12 - 8 * 4.5 / 11)
    assert rows[0][6:8] == ["x_km", "y_km"] and [float(cell) for cell in rows[2][6:8]] == [103, 62]
    assert [float(row[11]) for row in rows[1:]] == pytest.approx([10 + 1, km + 1], abs=0.005)


@pytest.mark.parametrize(
    ("value", "mean", "sd"),
    [
        ("12", 12, 12),
        ("{ distribution = 'fixed', mean = 12 }", 12, 0),
        ("{ mean = 12, sd = 5 }", 12, 5),
        ("{ distribution = 'gamma', mean = 12, sd = 4 }", 12, 4),
        ("{ samples = [10, 20] }", 15, 5),
        ("{ samples = 'seen.csv' }", 15, 5),
    ],
)
def test_distributions(tmp_path, file, value, mean, sd):
    file("call,Scene time (s)\na,600\nb,1200\n", "seen.csv")
    settings = f"calls_per_day = 1000\ntarget_min = 8\nhandover_min = 1\non_scene_min = {value}\n"
    minutes = draw_calls(
        runner_of(line_scenario(tmp_path, [0], [0], settings, {1: 1})).study.scenario, 60, 0, 0, 0
    ).on_scene_min
    assert (minutes.mean(), minutes.std()) == pytest.approx((mean, sd), rel=0.025)


def test_durations_by_priority_hospital_and_hour(tmp_path):
    fixed = "{{ distribution = 'fixed', mean = {} }}".format
    settings = (
        f"calls_per_day = 500\ntarget_min = 8\nextra_handover_min = 1\nhandover_min = {fixed(10)}\n"
        f"on_scene_min = {{ distribution = 'fixed', mean = 5, by_hour = {[1] * 12 + [2] * 12} }}\n"
        f"[[priority]]\nlevel = 2\nshare = 0.5\nhandover_min = {fixed(20)}\nturnout_min = 2\n"
        f"[[priority]]\nlevel = 1\nshare = 0.5\n[[hospital]]\nid = 2\nhandover_min = {fixed(30)}\n"
    )
    calls = runner_of(line_scenario(tmp_path, [0], [0], settings, {1: 1, 19: 1}, (0, 20)), days=2).study.calls(0)
    assert (calls.on_scene_min == np.where(calls.time_min % 1440 < 720, 5, 10)).all()
    assert (calls.handover_min == np.where(calls.point == 1, 31, np.where(calls.rank == 0, 21, 11))).all()
    assert (calls.turnout_min == 2 * (calls.rank == 0)).all()


def test_demand_by_priority_and_hour(tmp_path, file):
    file(table([7]), "night.csv")
    settings = (
        f"{TIMES}calls_per_day = 2000\n[[priority]]\nlevel = 2\nshare = 0.25\nweekly_profile = {[3] * 12 + [1] * 12}\n"
        "[[priority]]\nlevel = 1\nshare = 0.75\n"
        "[[demand_pattern]]\ndemand = 'night.csv'\npriorities = [2]\nstart = '22:00'\nend = '06:00'\n"
    )
    calls = runner_of(line_scenario(tmp_path, [0], [0], settings, {1: 1})).study.calls(0)
    assert (calls.point == ((calls.rank == 0) & ((calls.time_min + 120) % 1440 < 480))).all()
    counts = np.bincount(2 * calls.rank + (calls.time_min % 1440 >= 720)) / 30
    assert counts == pytest.approx([375, 125, 750, 750], rel=0.04)


def test_a_first_responder_stops_the_clock_and_stays_until_the_ambulance_comes(tmp_path):
    roster, calls = (
        [f"1,{ALWAYS},1,van", f"2,{ALWAYS},1,car"],
        [(0, 9, 2, 10, 5), (100, 9, 1, 5, None), (200, 2, 2, 5, None)],
    )
    own, found = replay_log(tmp_path, [0, 10], [], calls, levels=LEVELS + CARS, roster=roster)
    assert (found["response_min"], found["ambulance_min"], found["responder"]) == (
        [1, 9, 2],
        [9, 9, 2],
        ["2-1", "", ""],
    )
    assert found["free_min"] == [9 + 10 + 9 + 5, 14, 7]
    assert own["utilisation"] == pytest.approx((33 + 9 + 14 + 7) / 2880, rel=1e-3)


def test_a_type_serves_only_its_priorities(tmp_path):
    types = "[[vehicle_type]]\nname = 'ALS'\n[[vehicle_type]]\nname = 'BLS'\npriorities = [1]\n"
    calls = [(0, 19, 2, 30, None), (1, 19, 2, 1, None), (2, 19, 1, 1, None)]
    found = replay_log(
        tmp_path, [0, 20], [], calls, levels=LEVELS + types, roster=[f"1,{ALWAYS},1,als", f"2,{ALWAYS},1,BLS"]
    )[1]
    assert (found["ambulance"], found["response_min"]) == (["1-1", "1-1", "2-1"], [19, 48, 1])


def test_a_cancelled_call_frees_its_vehicle_on_the_way_and_is_never_late(tmp_path):
    path = line_scenario(tmp_path, [0], [0] * 3, f"{TIMES}calls_per_day = 0.5\ncancel_share = 0.25\n", {10: 1})
    calls, records = simulate_once(path, days=8000)
    gone = np.isinf(records.reach_min)
    assert (gone.mean(), (records.free_min - calls.time_min)[gone].mean()) == pytest.approx((0.25, 5), rel=0.07)
    own = planner.simulate(path, policies="static", days=8000, warm_up_days=0, replications=1).policies["static"]
    assert (own["cancelled"], own["calls"]) == (gone[calls.measured].sum(), (~gone)[calls.measured].sum())
    assert own["late_fraction"] > 0.99 and own["mean_response_min"] == pytest.approx(10, abs=0.05)


def test_ambulances_queue_for_a_bay_in_the_order_of_arrival(tmp_path):
    calls = [(0, 5, 1, 10, 20), (1, 2, 1, 5, 30)]
    own, found = replay_log(tmp_path, [0], [0, 0], calls, levels=LEVELS + "[[hospital]]\nid = 1\nbays = 1\n")
    assert (found["hospital_wait_min"], found["free_min"]) == ([40 - 20, 0], [60, 39])
    assert own["hospital_wait_min"] == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize(
    ("blocks", "shares"),
    [
        ("[[need]]\nname = 'stroke'\nshare = 0.2\nhospitals = [2, 3]\n", [0.8, 0.2, 0]),
        ("[[hospital]]\nid = 1\nshare = 0.3\n[[hospital]]\nid = 3\nshare = 0.7\n", [0.3, 0, 0.7]),
    ],
)
def test_the_choice_of_hospital(tmp_path, blocks, shares):
    path = line_scenario(tmp_path, [0], [0], f"{TIMES}calls_per_day = 1000\n{blocks}", {1: 1}, (0, 10, 20))
    taken = runner_of(path).study.calls(0).hospital
    assert np.bincount(taken, minlength=3) / len(taken) == pytest.approx(shares, abs=0.01)


@pytest.mark.parametrize(("wait", "ambulance", "response"), [(0, 2, 17), (3, 2, 17), (5, 1, 4 + 1)])
def test_waiting_for_a_vehicle_that_is_about_to_be_free(tmp_path, wait, ambulance, response):
    found = replay_log(
        tmp_path, [0, 20], [0, 1], [(0, 2, 1, 10, None), (8, 3, 1, 1, None)], f"wait_for_free_min = {wait}\n"
    )[1]
    assert (found["ambulance"], found["response_min"]) == ([1, ambulance], [2, response])


def test_the_last_vehicle_is_held_back_for_severe_calls(tmp_path):
    levels = "[[priority]]\nlevel = 1\nhold_back = 1\n[[priority]]\nlevel = 2\n"
    calls = [(0, 0, 1, 30, None), (5, 0, 1, 1, None), (10, 0, 2, 5, None)]
    assert replay_log(tmp_path, [0], [0, 0], calls, levels=levels)[1]["response_min"] == [0, 25, 0]
    assert replay_log(tmp_path, [0], [0], calls[:2], levels=levels)[1]["response_min"] == [0, 25]


@pytest.mark.parametrize(
    ("roster", "more", "words"),
    [
        (["1,07:00,19:00,,1,", "9,07:00,19:00,,1,"], "", "roster.csv:3: unknown station '9'"),
        (["1,7 o'clock,19:00,,1,"], "", "roster.csv:2: the start '7 o'clock' is no time of day"),
        (["1,07:00,19:00,T,1,"], "", "roster.csv:2: the days 'T' are not understood"),
        (["1,07:00,19:00,,0,"], "", "nobody is on duty all week"),
        (None, "close_stations = [1]\n", "nobody is on duty all week"),
        (None, "close_stations = ['x']\n", "unknown station 'x'"),
        (["1,07:00,19:00,,1,car"], LEVELS + CARS, "no vehicle that serves priority 2 can transport"),
        (["1,07:00,19:00,,1,cart"], LEVELS + CARS, "roster.csv:2: unknown type 'cart'; did you mean 'car'"),
        (None, f"{LEVELS}[[vehicle_type]]\nname = 'x'\npriorities = [2]\n", "roster may serve priority 1"),
        (None, "extends = 'scenario.toml'\n", "in a circle: scenario.toml extends scenario.toml"),
        (None, "turnout_min = { distribution = 'gamma', mean = 1 }\n", "toml:9: the gamma distribution"),
        (None, "[[extra_shift]]\nstation = 1\nstart = '25:00'\nend = '7'\n", "scenario.toml:11: the start '25:00'"),
    ],
)  # fmt: skip
def test_errors_name_the_place_and_the_cause(ambuplan, tmp_path, roster, more, words):
    done = ambuplan(
        "simulate", line_scenario(tmp_path, [0], [0], TIMES + more, calls=log((0, 1, 1, 1, 1)), roster=roster), "--json"
    )
    assert done.status == 2 and words in done.err and json.loads(done.out)["line"]


@pytest.mark.parametrize(
    "policy", ["dmexclp", "compliance", "coverage", "auto", "roadside", "static:mexclp", "static:best"]
)
@pytest.mark.parametrize("has_map", [True, False])
@pytest.mark.usefixtures("brief_tuning")
def test_every_policy_copes_with_shifts_breaks_and_types(tmp_path, policy, has_map):
    roster = ["1,07:00,19:00,,2,van", "2,19:00,05:00,,1,van", "3,10:00,22:00,Mon-Fri,1,van", "3,08:00,20:00,,1,car"]
    settings = (
        f"{TIMES}calls_per_day = 60\ncancel_share = 0.1\nturnout_min = 1\ntravel_variation = 0.2\n"
        "wait_for_free_min = 3\n"
        "meal_break = { minutes = 30, earliest_min = 180, latest_min = 300 }\n[[hospital]]\nid = 1\nbays = 1\n"
        f"[[priority]]\nlevel = 1\nshare = 0.5\nhold_back = 1\n[[priority]]\nlevel = 2\nshare = 0.5\n{CARS}"
    )
    path = line_scenario(tmp_path, [2, 9, 17], [], settings, {1: 1, 8: 2, 19: 1}, roster=roster)
    path.write_text(path.read_text().replace('roads = "roads.osm"', 'roads = "roads.osm"' * has_map))
    runner = runner_of(path, policy, days=14)
    roster, calls = runner.study.scenario.roster, runner.study.calls(0)
    records = runner.run("it", len(roster), calls, orders=True)
    span = np.searchsorted(roster.changes, records.sent_min % 10080, "right") - 1
    assert roster.on_duty[records.ambulance, span].all() and (roster.types[records.ambulance] == 0).all()
    assert (np.isfinite(records.reach_min) == (calls.cancel == 1)).all() and (records.sent_min >= calls.ready_min).all()
    for a in range(len(roster)):
        own = np.flatnonzero(records.ambulance == a)
        own = own[np.lexsort((records.free_min[own], records.sent_min[own]))]
        assert (records.sent_min[own[1:]] >= records.free_min[own[:-1]]).all()
    car = records.orders[: records.order_count[0]]
    car = car[(car[:, 1] == roster.types.argmax()) & (car[:, 3] < 0) & ~np.isnan(car[:, 8])]
    assert set(car[:, 4]) == {2} and (records.responder >= 0).any()


@pytest.mark.parametrize("policy", ["compliance", "coverage"])
def test_one_crew_leaves_before_a_policy_sees_the_next(tmp_path, policy):
    roster = ["1,07:00,19:00,,1,", "1,19:00,07:00,,1,"]
    runner = runner_of(
        line_scenario(tmp_path, [0, 9], [], f"{TIMES}calls_per_day = 3", {9: 1}, roster=roster), policy, 5
    )
    orders = runner.run("it", 2, runner.study.calls(0), orders=True).orders
    trips = orders[(orders[:, 0] % 720 == 420) & ~np.isnan(orders[:, 8]) & (orders[:, 3] < 0)]
    assert len(trips) > 5 and (trips[:, 1] == (trips[:, 0] % 1440 > 420)).all()


@pytest.mark.parametrize(
    ("start", "end", "days", "first", "count"),
    [
        ("0.25", "0.583333333", "Mon thru Fri", (360, 840), 5),
        ("7h", "1 day, 0:00:00", "Mon-Wed-Fri", (420, 1440), 3),
        ("7:30 PM", "0730", "Weds & Thurs", (2880 + 1170, 2880 + 1890), 2),
        ("noon", "midnight", "Fri - Mon", (720, 1440), 4),
    ],
)
def test_ways_to_write_a_shift(start, end, days, first, count):
    assert (shifts_of(start, end, days)[0], len(shifts_of(start, end, days))) == (first, count)


@pytest.mark.parametrize(
    ("more", "cells", "words"),
    [
        ("Days Worked,No. of crews", "Sat Sun,3", "72 vehicle hours"),
        ("Rota", "A", "'Rota' is not read"),
        ("M,T,W,Th,F", "1,1,1,0,0", "columns of their own"),
        ("Date", "2025-01-06", "it has dates"),
    ],
)
def test_no_column_of_a_roster_is_dropped_in_silence(ambuplan, tmp_path, file, more, cells, words):
    path = line_scenario(tmp_path, [0], [], TIMES, calls=log((0, 1, 1, 1, 1)), roster=["replaced"])
    file(f"Station,From,To,{more}\n1,07:00,19:00,{cells}\n", "roster.csv")
    done = ambuplan("simulate", path, "--policy", "static")
    assert words in done.out + done.err
