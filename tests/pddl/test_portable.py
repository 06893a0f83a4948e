"""Run folders must keep their meaning, and VAL must accept them."""

import re

import pytest

import planner
from benchmarks.val_agreement import AWKWARD, FILES, VAL, random_cases, val_on_folder, val_on_texts
from planner.pddl.plan_file import parse_plan
from planner.pddl.portable import portable_texts
from planner.pddl.source import Source
from planner.pddl.validator import validate_plan
from planner.world.load import make_task
from tests.helpers import DOMAIN, LINE, LINE_PLAN, ROOT, TEMPORAL, edited

NAMES = [*AWKWARD, "distance", "total-cost", "round-trip", "location", "move", "road"]


def reread(domain, problem, plan):
    return validate_plan(make_task(Source(problem), Source(domain)), parse_plan(Source("\n".join(plan))))


def assert_accepted(folder):
    ours = planner.validate(*(folder / name for name in FILES))
    assert ours.valid and not ours.warnings
    assert re.fullmatch(r"(\S+: \([a-z][\w-]*( [a-z][\w-]*)*\).*\n)*", (folder / "plan.txt").read_text(), re.ASCII)
    if VAL:
        theirs = val_on_folder(folder)
        assert theirs.agrees(ours), theirs.output


@pytest.mark.parametrize("durative", [False, True])
def test_rewriting_keeps_verdict_and_metric(durative):
    for seed, task, plan in random_cases(range(25), durative=durative, derived=True, timed=True):
        before, after = validate_plan(task, plan), reread(*portable_texts(task, [*map(str, plan)]))
        assert (before.valid, before.metric, before.step) == (after.valid, after.metric, after.step), seed


@pytest.mark.parametrize("domain", [DOMAIN, TEMPORAL])
def test_what_conforms_is_not_changed(domain):
    task = make_task(Source(LINE), Source.read(domain))
    domain_text, problem_text, plan = portable_texts(task, LINE_PLAN.splitlines())
    written = make_task(Source(problem_text), Source(domain_text))
    assert (written.domain, written.problem, plan) == (task.domain, task.problem, LINE_PLAN.splitlines())


@pytest.mark.parametrize(
    ("in_domain", "in_problem"),
    [
        ([("(:requirements :strips :typing :fluents)", "")], []),
        ([(":typing", ":negation :preferences typing")], [("(:objects", "(:requirements :fluents) (:objects")]),
        ([("hospital - thing", "hospital thing - thing")], []),
        ([("location thing - object", "location object")], []),
        ([("(road ?from ?to - location)", "(road ?l ?l - location) (road ?a ?b - location)")], []),
        ([("(at ?x - thing", "(at ?x - patient")], []),
        ([("(at ?x - thing", "(at ?x - (either patient ambulance hospital)")], []),
        ([("(?a - ambulance ?from ?to - location)", "(?a - object ?from ?to)")], []),
        ([("(at ?h ?l)", "(at h0 ?l)")], []),
        ([("(:predicates", "(:constants h0 - hospital) (:predicates")], []),
        ([("?from", "?distance"), ("?to", "?duration")], []),
        ([("(domain ambulance)", "(domain priority)")], [("(:domain ambulance)", "(:domain priority)")]),
        ([], [("(available a0)", "(available a0) (available l0) (not (waiting p0-)) "), ("p0 -", "p0 p0- -")]),
        ([], [("a0 - ambulance", "a0 - ambulance a0 - hospital")]),
        ([], [("(= (total-cost) 0)", "")]),
        ([], [("(in-hospital p0)", "(forall (?x) (not (waiting ?x)))"), ("h0 - hospital", "h0 - hospital spare")]),
        ([], [("minimize (total-cost)", "minimize (location-x l0)")]),
        ([], [("(at h0 l2)", "(at 2.5 (at h0 l2))"), ("minimize (total-cost)", "minimize (total-time)")]),
        ([], [("l0 l1) 2)", "l0 l1) 5e11)"), ("l1 l2) 3)", "l1 l2) 1e-20)")]),
    ],
)
def test_slips_in_the_declarations_are_mended(in_domain, in_problem):
    task = make_task(Source(edited(LINE, *in_problem)), Source(edited(DOMAIN.read_text(), *in_domain)))
    texts = portable_texts(task, LINE_PLAN.splitlines())
    before, after = validate_plan(task, parse_plan(Source(LINE_PLAN))), reread(*texts)
    assert before.valid and (after.valid, after.metric, after.warnings) == (True, before.metric, ())
    assert VAL is None or val_on_texts(*texts).agrees(after)


@pytest.mark.parametrize(("types", "kind"), [("", ""), ("(:types t)", "- t")])
def test_more_objects_than_val_reads_in_one_list(types, kind):
    action = f"(:action go :parameters (?x {kind}) :effect (seen ?x))"
    domain = f"(define (domain d) {types} (:predicates (seen ?x {kind})) {action})"
    objects = " ".join(f"o{number}" for number in range(12_000))
    problem = f"(define (problem p) (:domain d) (:objects {objects} {kind}) (:goal (seen o9)))"
    texts = portable_texts(make_task(Source(problem), Source(domain)), ["0: (go o9)"])
    assert reread(*texts).valid and texts[1].count(" - ") == 3
    assert VAL is None or val_on_texts(*texts).valid


@pytest.mark.parametrize("domain", [DOMAIN, TEMPORAL])
def test_a_dispatch_folder_with_awkward_names(file, tmp_path, domain):
    for first in range(0, len(NAMES), 6):
        new = dict(zip(("a0", "p0", "h0", "l0", "l1", "l2"), NAMES[first:], strict=False))
        text = re.sub(r"\b[aphl]\d\b", lambda match, new=new: new.get(match[0], match[0]), LINE)
        planner.plan(file(text), domain, planner="hungarian").save(tmp_path / "run")
        assert_accepted(tmp_path / "run")


@pytest.mark.parametrize(
    ("renamed", "rows"),
    [
        ({"l1": "ärzte", "l0": "distance"}, ["4,x,ärzte,2,", "9,y,distance,3,"]),
        ({"l1": "北京", "l0": "東京"}, ["4,x,東京,2,", "9,y,北京,3,"]),
        ({}, ["4,priority,l1,2,", "4,priority-2,l1,2,", "9,Name,l0,3,"]),
        ({}, ["4,北京,l1,2,", "9,東京,l1,2,", "9,Ann B,l0,1,", "12,ann-b,l0,1,"]),
        ({"p0": "müller"}, ["4,muller,l0,2,müller"]),
        ({"p0": "müller"}, ["4,Müller,l1,2,", "9,y,l0,3,"]),
    ],
)
def test_a_folders_arrivals_repeat_the_run_with_either_problem(file, tmp_path, renamed, rows):
    def run(problem, arrivals, folder):
        result = planner.plan(problem, planner="hungarian", arrivals=arrivals)
        result.save(tmp_path / folder)
        assert_accepted(tmp_path / folder)
        return result.delivered, result.wait_by_priority, result.distance, result.steps

    text = re.sub(r"\(priority p0\) \d", "(priority p0) 2", LINE)
    problem = file(re.sub(r"\b[pl]\d\b", lambda match: renamed.get(match[0], match[0]), text))
    first = run(problem, file("\n".join(["step,patient,location,priority,like", *rows]), "later.csv"), "first")
    assert first[0] == len({row.split(",")[1].lower() for row in rows} | {renamed.get("p0", "p0")})
    assert run(problem, tmp_path / "first/arrivals.csv", "second") == first
    assert run(tmp_path / "first/problem.pddl", tmp_path / "first/arrivals.csv", "third") == first
    assert run(tmp_path / "third/problem.pddl", tmp_path / "third/arrivals.csv", "fourth") == first


def test_a_location_folder_with_awkward_names(file, tmp_path):
    sites = file("id,x,y\n" + "".join(f"{name},{x * 1e9},1e-9\n" for x, name in enumerate(NAMES)), "sites.csv")
    fleet = file("vehicle,site\n" + "".join(f"{name},distance\n" for name in NAMES), "fleet.csv")
    planner.locate("p-median", demand=sites, fleet=fleet, p=len(NAMES)).save(tmp_path / "run")
    assert_accepted(tmp_path / "run")


def test_a_staging_folder_with_awkward_names(file, tmp_path):
    rows = [(name, 1 + number / 10) for number, name in enumerate(NAMES)]
    bases = file("id,type,lat,lon\n" + "".join(f"{name},small_airport,1,{x}\n" for name, x in rows), "bases.csv")
    header = "Mission,Pickup Lat,Pickup Lon,Dest Lat,Dest Lon,Weight\n"
    missions = file(header + "".join(f"{name},1,{x},2,{x},1e9\n" for name, x in rows), "missions.csv")
    fleet = file("id,type,site\n" + "".join(f"{name},plane,{name}\n" for name in NAMES), "fleet.csv")
    planner.stage(bases, missions, helicopters=0, planes=len(NAMES), fleet=fleet, method="ranking").save(
        tmp_path / "run"
    )
    assert_accepted(tmp_path / "run")


def test_a_highway_folder(tmp_path):
    planner.optimize_highway(ROOT / "problems" / "highway.toml", grid=0.25, fixed_bases=True, districts=True).save(
        tmp_path / "run"
    )
    assert_accepted(tmp_path / "run")
