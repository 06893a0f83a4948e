import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import pdist

import planner
from planner.viewer.layout import lay_out
from planner.viewer.run_folder import read_scene
from planner.viewer.snapshot import end_time, snapshot_at
from tests.helpers import LINE, LINE_PLAN, ROOT, TEMPORAL, TOWN, city_of, edited


def texts(svg):
    return " ".join(text.text for text in ElementTree.parse(svg).findall(".//{*}text"))


def test_pictures_show_the_totals_of_their_step(ambuplan, file):
    later = file("step,patient,location,priority\n3,$\\x$<b>,l0,1\n", "later.csv")
    ambuplan("plan", file(LINE), "--arrivals", later, "-o", "run")
    ambuplan("view", "run", "-o", "whole.svg")
    ambuplan("view", "run", "-o", "step.svg", "--step", 3)
    assert "2 delivered · distance 15.00 · wait 4 steps" in texts("whole.svg")
    assert "0 delivered · distance 5.00 · wait 1 step" in texts("step.svg") and r"$\x$<b>" in texts("step.svg")


def test_png_and_gif(ambuplan, file):
    ambuplan("plan", file(LINE), "-o", "run")
    assert ambuplan("view", "run", "run", "-o", "both.PNG").status == ambuplan("view", "run", "-o", "a.gif").status == 0
    with Image.open("both.PNG") as still, Image.open("a.gif") as moving:
        assert still.width > 1.5 * still.height and moving.n_frames == 2 * 4 + 3  # two drives glide


@pytest.mark.parametrize("domain", [None, TEMPORAL])
def test_the_stored_scene_ends_with_the_plans_totals(tmp_path, domain):
    result = planner.plan(TOWN, domain, spawn=0.2, spawn_limit=6)
    result.save(tmp_path)
    last = snapshot_at(read_scene(tmp_path), end_time(read_scene(tmp_path)))
    assert (last.distance, last.wait, len(last.delivered)) == pytest.approx((result.distance, result.wait, 12))


def test_an_invalid_plan_is_drawn_with_its_reason(ambuplan, file):
    plan = file(edited(LINE_PLAN, ("2: (move a0 l1 l2)\n", "")), "plan.txt")
    done = ambuplan("view", "--problem", file(LINE), "--plan", plan, "-o", "bad.svg")
    assert done.status == 1 and "fails at step 3: the precondition (at a0 l2)" in texts("bad.svg")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "name one or two"),
        (["nowhere"], "does not exist"),
        (["run", "-o", "x.jpg"], ".gif"),
        (["run", "-o", "x.png", "--step", 5], "from 0 to 4"),
        (["run", "town"], "different maps"),
        (["run", "run"], "in the way"),
        (["--plan", "run/plan.txt"], "--problem"),
    ],
)
def test_bad_requests(ambuplan, file, arguments, words):
    ambuplan("plan", file(LINE), "-o", "run")
    ambuplan("plan", TOWN, "-o", "town")
    file("mine", "compare.html")
    done = ambuplan("view", *arguments)
    assert done.status == 2 and words in done.err


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored.update(format=2),
        lambda stored: stored["scene"].pop("roads"),
        lambda stored: stored["scene"]["nodes"].pop(),
        lambda stored: stored["scene"]["changes"][0].__setitem__(0, "soon"),
    ],
)
def test_a_damaged_result_is_bad_input(ambuplan, file, damage):
    ambuplan("plan", file(LINE), "-o", "run")
    stored = json.loads(Path("run/result.json").read_text())
    damage(stored)
    file(json.dumps(stored), "run/result.json")
    done = ambuplan("view", "run")
    assert done.status == 2 and "result.json" in done.err


@pytest.mark.parametrize("size", [12, 400])
def test_a_ring_without_coordinates_is_laid_out_as_one(size):
    layout = lay_out(city_of([(n, (n + 1) % size, 1) for n in range(size)], [0], [0], []).network)
    radii = np.hypot(*(layout.xy - layout.xy.mean(axis=0)).T)
    assert layout.computed and radii.max() < 1.2 * radii.min()


def test_given_coordinates_stay_and_no_two_nodes_share_a_point():
    network = city_of([(0, 1, 1), (1, 2, 1), (2, 3, 1), (2, 4, 1)], [0], [0], []).network
    network.xy[:3] = [(0, 0), (9, 0), (9, 0)]
    layout = lay_out(network)
    assert layout.xy[:2].tolist() == [[0, 0], [9, 0]] and pdist(layout.xy).min() > 0.5


def test_another_planners_plan_is_counted_like_our_own(ambuplan, file):
    def totals(*arguments):
        done = ambuplan("view", *arguments, "-o", "seen.svg", "--json").json
        return re.search(r"delivered · .*? wait [\d.]+", texts("seen.svg"))[0], " ".join(done["warnings"])

    ambuplan("plan", TOWN, "--spawn", 0.2, "--spawn-limit", 3, "-o", "later")
    assert totals("--problem", "later/problem.pddl", "--plan", "later/plan.txt") == totals("later")
    ambuplan("plan", TEMPORAL, TOWN, "-o", "timed")
    assert totals("--problem", TOWN, "--plan", "timed/plan.txt") == totals("timed")
    hurried = file(re.sub(r"\[.*\]", "[0.1]", Path("timed/plan.txt").read_text()), "hurried.txt")
    assert "durations are not checked" in totals("--problem", TOWN, "--plan", hurried)[1]
    ambuplan("plan", TOWN, "-o", "run")
    plain = file(re.sub(r"\d+: ", "", Path("run/plan.txt").read_text()), "plain.txt")
    assert totals("--problem", TOWN, "--plan", plain)[0] == totals("run")[0]
    assert "do not compare" in totals("run", "timed")[1]
    file("", "run/plan.txt")
    assert "plan.txt changed after the run" in totals("run")[1]


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        ("format-1-plan", "2 delivered · distance 15.00"),
        ("format-1-locate", "Demand within 12 km"),
        ("format-1-stage", "1 helicopter, 1 plane"),
        ("format-1-highway", "Mean travel"),
        ("format-1-import", "1 delivered"),
        ("format-1-rules", "2 delivered · distance 7.00"),
    ],
)
def test_what_an_earlier_version_stored_still_opens(tmp_path, stored, words):
    """These files are never made anew. A new format gets folders of its own."""
    planner.view(ROOT / "tests" / "stored" / stored, tmp_path / "old.svg")
    assert words in texts(tmp_path / "old.svg")
