"""The design of rosters, on a small service whose rosters can all be tried."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

import planner
from tests.simulation.other_services import SERVICES, Shift, truth, write_log
from tests.simulation.runs import rows_of

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SCENARIO = f"""
stations = "stations.csv"
demand = "demand.csv"
roster = "today.csv"
calls_per_day = 40
weekly_profile = {[1] * 8 + [4] * 12 + [1] * 4}
on_scene_min = 35
transport_share = 0
target_min = 8
"""


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    monkeypatch.setattr("planner.simulation.rostering.trials._TRIAL_CALLS", 3000)


@pytest.fixture
def service(file):
    file("id,x,y,capacity\nwest,0,0,2\n<b>mid,6,0,2\neast,12,0,1\n", "stations.csv")
    file("x,y,weight\n0,1,6\n5,1,1\n7,1,1\n12,1,4\n", "demand.csv")
    file("station,start,end,vehicles\n<b>mid,08:00,20:00,2\n<b>mid,20:00,08:00,2\nwest,20:00,08:00,1\n", "today.csv")
    return file(SCENARIO, "service.toml")


def design(scenario, **options):
    return planner.design_roster(scenario, **({"effort": 0.1, "days": 140, "replications": 4} | options))


def simulated(scenario):
    return planner.simulate(scenario, policies="static", days=140, replications=4, jobs=1).policies["static"]


def turns(shifts):
    """Yield the station, weekday, starting hour and length of each single shift, from the text of the rows."""
    for row in shifts:
        start, end = (int(row[key][:2]) + int(row[key][3:]) / 60 for key in ("start", "end"))
        for part in (row["days"] or "Mon-Sun").split():
            for day in range(DAYS.index(part[:3]), DAYS.index(part[-3:]) + 1):
                yield from [(row["station"], day, start, (end - start) % 24 or 24)] * int(row["vehicles"])


def on_duty(shifts):
    """Return the vehicles at each station in each quarter hour of the week."""
    return Counter(
        (station, (round(4 * (24 * day + start)) + quarter) % 672)
        for station, day, start, hours in turns(shifts)
        for quarter in range(round(4 * hours))
    )


def test_the_best_of_all_daily_rosters_is_found(service, file):
    bays, late = {"west": 2, "<b>mid": 2, "east": 1}, []
    choices = [(station, times) for station in bays for times in ("08:00,20:00", "20:00,08:00")]
    for shifts in combinations_with_replacement(choices, 5):
        if len({times for _, times in shifts}) == 2 and all(shifts.count(own) <= bays[own[0]] for own in shifts):
            file("\n".join(["station,start,end", *map(",".join, shifts)]), "tried.csv")
            tried = file("extends = 'service.toml'\nroster = 'tried.csv'", "tried.toml")
            late.append(simulated(tried)["late_fraction"])
    result = design(service, starts=["08:00", "20:00"])
    assert result.unit_hours == 420 and len(late) > 50
    assert result.late_fraction <= min(late) * 1.01 < np.quantile(late, 0.1)


@pytest.mark.parametrize(
    ("hours", "lengths", "starts", "least"),
    [(420, [12], [], 2), (500, [8, 10.5], ["06:00-09:00", "14:30", "22:00"], 1), (600, [24, 6], ["07:00"], 3)],
)
def test_a_roster_keeps_to_its_limits(service, hours, lengths, starts, least):
    result = design(service, unit_hours=hours, shift_hours=lengths, starts=starts, least_cover=least, effort=0.05)
    cover, shifts = on_duty(result.shifts), list(turns(result.shifts))
    assert hours - max(lengths) < cover.total() / 4 == result.unit_hours <= hours
    assert {own[3] for own in shifts} <= set(lengths)
    assert not starts or {own[2] for own in shifts} <= ({6, 7, 8, 9, 14.5, 22} if starts[1:] else {7})
    assert all(count <= (1 if station == "east" else 2) for (station, _), count in cover.items())
    assert min(sum(cover[own, quarter] for own in ("west", "<b>mid", "east")) for quarter in range(672)) >= least


def test_shifts_follow_the_busy_weekdays(service, file):
    busy = file("extends = 'service.toml'\nweekly_profile = [1, 1, 1, 1, 1, 4, 4]", "weekend.toml")
    hours = np.bincount([quarter // 96 for _, quarter in on_duty(design(busy).shifts).elements()])
    assert hours[5:].min() > 1.3 * hours[:5].mean()


def test_a_late_share_is_met_with_few_hours(service):
    result = design(service, late_share=0.2)
    assert result.late_fraction <= 0.2 < design(service, unit_hours=0.9 * result.unit_hours).late_fraction
    late = [own["late_fraction"] for own in result.curve]
    assert len(late) > 3 and late == sorted(late, reverse=True)


def test_the_saved_scenario_has_the_reported_figures(service, tmp_path, show):
    result = design(service, output=tmp_path / "out")
    assert on_duty(rows_of(tmp_path / "out" / "roster.csv")) == on_duty(result.shifts)
    for name, path in (("today", service), ("new", tmp_path / "out" / "scenario.toml")):
        assert simulated(path)["late_fraction"] == pytest.approx(result.rosters[name]["late_fraction"], rel=1e-6)
    assert result.difference["late_change_ci"][1] < 0
    for width in (390, 1300):
        page = show(tmp_path / "out" / "report.html", viewport={"width": width, "height": 800})
        assert f"{result.late_fraction:.1%} of calls are late" in page.inner_text("#verdict")
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_one_core_and_two_give_the_same_roster(service):
    one, two = (design(service, jobs=jobs, effort=0.05) for jobs in (1, 2))
    assert (one.shifts, one.late_fraction) == (two.shifts, two.late_fraction)


def test_a_cluster_gives_the_same_roster(service, scheduler, monkeypatch):
    monkeypatch.undo()  # the workers have trials of the usual length
    monkeypatch.setattr("planner.simulation.rostering.search._LATER_ROUNDS", (1,))
    monkeypatch.setattr("planner.simulation.rostering.search._RIVAL_ROUNDS", 0)
    monkeypatch.setattr("planner.simulation.rostering.api._CURVE", ())
    here, there = (design(service, scheduler=address) for address in (None, scheduler))
    assert (here.shifts, here.late_fraction) == (there.shifts, there.late_fraction)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"unit_hours": 100}, planner.NoSolution, "it takes 168 hours a week"),
        ({"least_cover": 6}, planner.NoSolution, "within the stations' bays"),
        ({"starts": "08:00"}, planner.NoSolution, "allow other --shift-hours or --start"),
        ({"late_share": 0.001}, planner.NoSolution, "even with every station full"),
        ({"late_share": 10}, planner.InputError, "such as 0.1 for 10%"),
        ({"late_share": 0.1, "unit_hours": 400}, planner.InputError, "not both"),
        ({"shift_hours": 30}, planner.InputError, "give 1 to 24"),
    ],
)
def test_what_cannot_be_done_is_explained(service, options, error, message):
    with pytest.raises(error, match=message):
        design(service, **options)


def test_a_roster_designed_from_a_log_gains_in_the_true_service(tmp_path):
    write_log(service := SERVICES["rural"], 182, tmp_path)
    places = {key: tmp_path / f"{key}.csv" for key in ("stations", "hospitals")}
    model = planner.calibrate(tmp_path / "log.csv", tmp_path / "model", targets={1: 15, 2: 30}, check=False, **places)
    result = design(model.scenario, unit_hours=672, shift_hours=12, days=1400)
    assert not any(row["days"] for row in result.shifts)
    shifts = [Shift((int(name[1:]),), start, hours) for name, day, start, hours in turns(result.shifts) if not day]
    before, after = (truth(own, 2100).late_share for own in (service, replace(service, shifts=tuple(shifts))))
    assert after / before - 1 == pytest.approx(result.difference["late_change"], rel=0.25) and after < 0.8 * before
