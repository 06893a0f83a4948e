"""Scenes and pictures of domains with seats, beds, fuel, clocks, deadlines and handovers."""

import json
import re

import pytest
from PIL import Image

import planner
from planner.dispatch.report.result import plan_result
from planner.errors import InputError
from planner.pddl.plan_file import parse_plan
from planner.pddl.source import Source
from planner.viewer.figures import _draw_base_maps
from planner.viewer.run_folder import read_scene
from planner.viewer.scene import Request
from planner.viewer.snapshot import end_time, reading_at, snapshot_at
from planner.world.load import load_task
from planner.world.replayed import replay_plan
from tests.helpers import DOMAIN, LINE, ROOT, TEMPORAL, edited
from tests.viewer.tasks import RELAY, WARDS, files_of, scene_of, viewed
from tests.viewer.test_view import texts

STORED = ROOT / "tests" / "stored" / "format-1-rules"


def gauges(scene):
    """Each gauge's limit and values, by its owner's name and its label."""
    owners = {False: scene.vehicles, True: scene.hospitals}
    return {(owners[g.kind == "beds"][g.owner].name, g.label): (g.full, g.values) for g in scene.gauges}


def test_loads_and_fuel_are_in_the_problems_units(file):
    assert gauges(scene_of(RELAY, file)) == {
        ("van", "load"): (7.5, [0, 4, 6.5, 2.5, 0]),
        ("lorry", "load"): (20, [0, 4, 0]),
        ("van", "fuel"): (6, [5, 1.7]),
        ("lorry", "fuel"): (9, [0, 9, 4.6]),
    }


def test_what_is_counted_upwards_shows_as_what_is_left(file):
    assert gauges(scene_of(WARDS, file)) == {
        ("m1", "seats"): (3, [0, 1, 2, 1, 0]),
        ("m1", "fuel"): (9, [9, 7, 5]),
        ("m1", "clock"): (None, [0, 10, 12, 14, 24, 27, 30]),
        ("north", "beds"): (2, [2, 1, 0]),
        ("south", "beds"): (4, [4]),
    }


@pytest.mark.parametrize(
    ("parameters", "condition", "effect", "facts", "arguments"),
    [
        ("?b", "(free ?w ?b)", "(not (free ?w ?b))", "(free north n1) (free north n2) (free north n3)", ("n1", "n3")),
        (
            "?b ?d",
            "(free ?w ?b) (next ?d ?b)",
            "(not (free ?w ?b)) (free ?w ?d)",
            "(free north n3) (next n2 n3) (next n1 n2) (next n0 n1)",
            ("n3 n2", "n2 n1"),
        ),
    ],
)
def test_beds_that_are_facts(file, parameters, condition, effect, facts, arguments):
    domain = edited(
        WARDS[0],
        ("person ward)", "person ward bed)"),
        ("(:predicates", "(:predicates (free ?w - ward ?b - bed) (next ?b ?d - bed)"),
        ("?w - ward ?x - spot)\n  :pre", f"?w - ward ?x - spot {parameters} - bed)\n  :pre"),
        ("(< (used ?w) (beds ?w))", condition),
        ("(increase (used ?w) 1)", effect),
    )
    problem = edited(WARDS[1], ("- ward)", "- ward n0 n1 n2 n3 - bed)"), ("(:init", f"(:init {facts}"))
    plan = edited(
        WARDS[2], *((f"{p} north c", f"{p} north c {a}") for p, a in zip(("ann", "bob"), arguments, strict=True))
    )
    scene = scene_of((domain, problem, plan), file)
    assert scene.failure is None and gauges(scene)["north", "beds"] == (3, [3, 2, 1])


def test_a_load_that_is_aboard_at_the_start_counts(file):
    problem = edited(RELAY[1], ("(lies crate a)", "(in crate van)"), ("(room van) 7.5", "(room van) 3.5"))
    scene = scene_of((RELAY[0], problem, edited(RELAY[2], ("0: (load van crate a) [1]\n", ""))), file)
    assert gauges(scene)["van", "load"] == (7.5, [4, 6.5, 2.5, 0])


def test_limits_are_the_problems_own_numbers(file):
    relay, wards = scene_of(RELAY, file), scene_of(WARDS, file)
    assert [h.name for h in relay.hospitals] == ["b", "c"] and relay.plain_destinations
    assert relay.requests == [
        Request(0, 1, None, None, 21.337, None, 21.337),
        Request(1, 0, 1.234, None, None, 1.234, None),
    ]
    # The clock passes 11.5 with step 1, gets to 27 with step 4, and never to 90.
    assert wards.requests == [Request(0, 0, None, None, 27, None, 5), Request(1, None, 11.5, None, 90, 2, None)]
    assert not wards.plain_destinations


def test_a_patient_who_is_set_down_waits_there(file):
    moment = snapshot_at(scene_of(RELAY, file), 9.9)
    assert [(p.name, p.node) for p in moment.waiting.values()] == [("crate", 1)] and not moment.delivered


@pytest.mark.parametrize(
    ("task", "totals"),
    [
        (RELAY, (2, 2, 7)),
        (WARDS, (2, 3, None)),
        ((*RELAY[:2], RELAY[2] + "20: (load van sack b) [1]\n22: (unload van sack b) [1.505]"), (2, 2, 7)),
        ((RELAY[0], edited(RELAY[1], (" (lies sack b)", "")), RELAY[2]), (1, 2, 7)),
    ],
    ids=["handover", "no lengths", "delivered twice", "not in the goal"],
)
def test_the_scene_ends_with_the_results_totals(file, tmp_path, task, totals):
    paths = files_of(task, file)
    replayed = replay_plan(load_task(paths["problem"], paths["domain"]), parse_plan(Source.read(paths["plan"])))
    result = plan_result(replayed, "given", settings={}, warnings=())
    result.save(tmp_path / "run")
    scene = read_scene(tmp_path / "run")
    last = snapshot_at(scene, end_time(scene))
    assert result.valid and (result.delivered, result.wait, result.distance) == totals
    assert (len(last.delivered), last.wait, last.distance if scene.has_lengths else None) == totals


def test_pictures_show_the_rules_and_nothing_that_is_unknown(file):
    wards = texts(viewed(WARDS, file, "wards.svg", step=5))
    assert all(words in wards for words in ("seats 1/3", "fuel 5/9", "clock 27", "north: 1/2 beds left"))
    assert not any(words in wards for words in ("distance", "Mild", "Demand", "metric"))
    relay = texts(viewed(RELAY, file, "relay.svg"))
    assert all(words in relay for words in ("to c due 21.34", "from 1.23", "metric 19.5", "Refuelling", "Destination"))
    assert "Hospital" not in relay
    with Image.open(viewed(WARDS, file, "wards.gif")) as moving:
        assert moving.n_frames > 6


def test_an_invalid_plan_shows_the_numbers_that_made_it_fail(file):
    scene = scene_of((WARDS[0], edited(WARDS[1], ("(used north) 1", "(used north) 2")), WARDS[2]), file)
    assert scene.failure.time == 5 and scene.metric is None and gauges(scene)["north", "beds"] == (1, [1, 0])
    # The lorry burns its fuel as it leaves, and is under way when the van fails.
    scene = scene_of((*RELAY[:2], edited(RELAY[2], ("18: (unload lorry", "14: (unload van"))), file)
    assert reading_at(scene.gauges[-1], end_time(scene)) == 4.6


@pytest.mark.parametrize("domain", [DOMAIN, TEMPORAL])
def test_the_standard_domains_have_nothing_more_to_show(file, tmp_path, domain):
    planner.plan(
        file(edited(LINE, ("minimize (total-cost)", "minimize (total-time)")) if domain == TEMPORAL else LINE), domain
    ).save(tmp_path / "run")
    scene = read_scene(tmp_path / "run")
    assert (scene.gauges, scene.requests, scene.metric, scene.plain_destinations) == ([], [], None, False)
    assert scene.has_lengths and scene.has_priorities and scene.has_demand


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("gauges", [["oil", "oil", 0, 1, [0], [1]]]),
        ("gauges", [["fuel", "fuel", 2, 1, [0], [1]]]),
        ("gauges", [["fuel", "fuel", 0, 1, [0, 1], [1]]]),
        ("gauges", [["fuel", "fuel", 0, 1, [0, 2, 1], [1, 1, 1]]]),
        ("gauges", [["fuel", "fuel", 0, 1, [], []]]),
        ("gauges", [["fuel", "fuel", 0, "full", [0], [1]]]),
        ("requests", [[2, None, None, None, None, None, None]]),
        ("requests", [[0, 2, None, None, None, None, None]]),
        ("requests", [[0, None, "soon", None, None, None, None]]),
        ("metric", ["(total-time)", None]),
        ("has_lengths", "no"),
    ],
)
def test_damaged_rules_are_bad_input(file, tmp_path, key, value):
    stored = json.loads((STORED / "result.json").read_text())
    stored["scene"][key] = value
    file(json.dumps(stored), "result.json")
    with pytest.raises(InputError, match="damaged"):
        read_scene(tmp_path)


def test_timed_literals_limit_actions_without_durations(file):
    domain = edited(
        DOMAIN.read_text(),
        ("(:requirements", "(:requirements :timed-initial-literals"),
        ("(:predicates", "(:predicates (found ?p - patient)"),
        (":precondition (and (waiting ?p)", ":precondition (and (found ?p) (waiting ?p)"),
    )
    problem = edited(LINE, ("(:init", "(:init (at 2.5 (found p0)) (at 7 (not (found p0)))"))
    plan = "1: (move a0 l0 l1)\n3: (pick p0 a0 l1)\n4: (move a0 l1 l2)\n5: (drop p0 a0 h0 l2)"
    scene = scene_of((domain, problem, plan), file)
    assert scene.failure is None and scene.requests == [Request(0, None, 2.5, 7, None, 2.5, 7)]


def test_patients_with_long_labels_are_drawn_at_their_place_and_all_text_is_in_view(tmp_path):
    crash = planner.plan(ROOT / "problems" / "train-crash.pddl", ROOT / "domains" / "mass-casualty.pddl")
    crash.save(tmp_path)
    scene = read_scene(tmp_path)
    figure, (drawn,) = _draw_base_maps([scene], whole=True, dpi=72)
    drawn.draw_whole_plan(snapshot_at(scene, 0))
    figure.draw_without_rendering()
    boxes = {text.get_text(): text.get_window_extent() for text in drawn.axes.texts}
    assert all(figure.bbox.x0 <= box.x0 and box.x1 <= figure.bbox.x1 for box in boxes.values())
    for patient in scene.patients:
        (box,) = (box for text, box in boxes.items() if re.match(rf"{patient.name}\b", text))
        x = drawn.axes.transData.transform(drawn.xy[patient.node])[0]
        assert box.x0 - 45 < x < box.x1 + 45, patient.name
