"""The replay in headless Chromium."""

from dataclasses import replace

import pytest

import planner
from planner.core.time_limit import TimeLimit
from planner.dispatch.options import Settings
from planner.dispatch.run import Run
from planner.viewer.replay import replay_html
from planner.viewer.run_folder import read_scene
from planner.world.city import Patient
from planner.world.load import load_task
from tests.helpers import LINE, LINE_PLAN, TEMPORAL, TOWN, city_of, edited, pddl_of, settle
from tests.maps import MINUTE_A_KM, osm, table


@pytest.fixture
def town(tmp_path):
    planner.plan(TOWN, arrivals=TOWN.with_suffix(".arrivals.csv")).save(tmp_path / "town")
    return tmp_path / "town" / "replay.html"


def shown(page):
    places = page.eval_on_selector_all("[data-vehicle]", "rows => rows.map(row => row.dataset.node)")
    totals = [float(page.inner_text(f".{name}").replace(",", "")) for name in ("distance", "wait", "delivered")]
    return places, page.locator(".queue li").count(), totals


def symbols(page):
    """The pixel of each thing on the map, by name."""
    name = "(hit.state?.vehicle ?? hit.hospital ?? hit.patients[0]).name"
    return dict(page.evaluate(f"views[0].map.hits.map(hit => [{name}, [hit.x, hit.y]])"))


def test_stepping_both_ways_shows_what_the_executor_computed(show, tmp_path):
    run = Run(load_task(TOWN), Settings(), TimeLimit(), expects_calls=True)
    executor, network = run.executor, run.city.network
    states, distance, wait, delivered = [], 0.0, 0, 0
    while True:
        if executor.step in (3, 8):
            run.admit(Patient(f"late{executor.step}", executor.step, 3, executor.step))
        places = [network.names[ambulance.node] for ambulance in executor.ambulances]
        states.append((places, len(executor.waiting), pytest.approx([distance, wait, delivered], abs=0.0051)))
        if executor.finished:
            break
        for action in executor.advance():
            if action.kind == "move":
                distance += network.roads[network.index[action.place], network.index[action.target]]
            delivered += action.kind == "drop"
        wait += len(executor.waiting)
    run.result().save(tmp_path)

    page = show(tmp_path / "replay.html", reduced_motion="reduce")
    for key, order in (("ArrowRight", states), ("ArrowLeft", states[::-1])):
        for state in order:
            assert shown(page) == state
            settle(page)
            for name, place in zip(("a0", "a1", "a2"), state[0], strict=True):
                node = page.evaluate("name => camera.projection()(runs[0].nodes.find(n => n.name === name))", place)
                assert symbols(page)[name] == pytest.approx(node, abs=60)
            page.keyboard.press(key)
    assert len(states) > 12


def test_an_ambulance_glides_along_its_road(show, file, tmp_path):
    planner.plan(file(LINE)).save(tmp_path / "run")
    page, places = show(tmp_path / "run" / "replay.html"), []
    for time in (0, 0.25, 1):
        page.evaluate("time => views[0].map.draw(time)", time)
        places.append(symbols(page)["a0"])
    assert places[1] == pytest.approx([0.75 * a + 0.25 * b for a, b in zip(places[0], places[2], strict=True)])
    assert places[0] != places[2]


def test_address_scrubber_timeline_and_play(show, town):
    page = show(town, "#step=3")
    assert page.inner_text("#now").startswith("Step 3 ") and "New call" in page.inner_text(".actions")
    page.fill("#scrubber", "7")
    page.wait_for_url("**#step=7")
    page.click(".timeline canvas", position={"x": page.evaluate("views[0].timeline.x(11)"), "y": 35})
    assert page.inner_text("#now").startswith("Step 11 ")
    page.select_option("#speed", "32")
    page.click("#play")
    page.get_by_text("The plan is complete").wait_for()
    assert (page.inner_text(".delivered"), page.inner_text("#play")) == ("10", "Play")


def test_hover_zoom_pan_and_coverage(show, town):
    page = show(town, "#step=0")
    before = symbols(page)
    page.hover(".actors", position=dict(zip("xy", before["p3"], strict=True)))
    assert page.inner_text("#tip").startswith("Patient p3")
    page.keyboard.press("+")
    page.mouse.down()
    page.mouse.move(300, 300)
    page.mouse.up()
    settle(page)
    assert symbols(page).get("h0") != before["h0"]
    page.keyboard.press("0")
    settle(page)
    assert symbols(page) == before
    page.keyboard.press("End")
    page.keyboard.press("c")
    settle(page)
    owners = page.evaluate("views[0].map.coverage.owner.map(vehicle => vehicle.name)")
    assert len(owners) == 16 and len(set(owners)) > 1


def test_things_on_one_node_stand_apart(show, file, tmp_path):
    planner.plan(file(pddl_of(city_of([(0, 1, 1)], [0] * 5, [0, 0], [(0, 2)] * 6)))).save(tmp_path / "run")
    points = list(symbols(show(tmp_path / "run" / "replay.html")).values())
    assert len(points) == 13
    assert all(max(abs(a[0] - b[0]), abs(a[1] - b[1])) >= 20 for i, a in enumerate(points) for b in points[:i])


def test_users_text_stays_text(show, file, tmp_path):
    nasty = "</script><img src=x onerror=console.log(1)><!--{{script}}"
    later = file(f"step,patient,location,priority\n1,{nasty},l0,3\n", "later.csv")
    planner.plan(file(LINE), arrivals=later).save(tmp_path / "run")
    scene = replace(read_scene(tmp_path / "run"), title=f"</title>{nasty}", caption=nasty)
    page = show(file(replay_html([scene]), "nasty.html"), "#step=1")
    page.hover(".actors", position=dict(zip("xy", symbols(page)[nasty], strict=True)))
    assert all(nasty in page.text_content(place) for place in ("title", "h1", ".caption", ".queue", ".actions", "#tip"))
    assert page.locator("img").count() == 0


def test_two_runs_share_one_scrubber(show, tmp_path):
    results = {name: planner.plan(TOWN, planner=name) for name in ("hungarian", "pso")}
    for name, result in results.items():
        result.save(tmp_path / name)
    planner.view([tmp_path / name for name in results], tmp_path / "both.html")
    page = show(tmp_path / "both.html")
    page.keyboard.press("End")
    assert page.locator(".wait").all_inner_texts() == [str(result.wait) for result in results.values()]


def test_an_invalid_plan_stops_where_it_fails(show, file, tmp_path):
    plan = file(edited(LINE_PLAN, ("(move a0 l1 l2)", "(move a0 l0 l1)")), "plan.txt")
    planner.view(output=tmp_path / "bad.html", problem=file(LINE), plan=plan)
    page = show(tmp_path / "bad.html", "#step=9")
    assert page.inner_text("#now") == "Step 2 of 2" and shown(page) == (["l1"], 0, [2, 1, 0])
    assert "(at a0 l0)" in page.inner_text(".failure")


def test_a_timed_plan(show, file, tmp_path):
    planner.plan(file(LINE), TEMPORAL).save(tmp_path / "run")
    page = show(tmp_path / "run" / "replay.html", "#step=1.5")
    assert shown(page) == (["l0"], 1, [0, 1.5, 0])
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#now") == "Time 2.01 of 7.03" and shown(page) == (["l1"], 1, [2, 2.01, 0])


def test_a_phone_in_the_dark(show, town):
    page = show(town, viewport={"width": 360, "height": 740}, color_scheme="dark", has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(12, 17, 24)"
    page.tap("#forward")
    assert page.inner_text("#now").startswith("Step 1 ")


def test_a_coverage_map(show, tmp_path):
    files = {name: TOWN.with_name(f"{name}.csv") for name in ("demand", "sites", "fleet")}
    result = planner.locate("mclp", radius=5, **files)
    result.save(tmp_path)
    page = show(tmp_path / "replay.html")
    assert f"{result.measures['covered_share']:.2%}" in page.inner_text(".totals")
    x, y = page.evaluate("camera.projection()(runs[0].posts.posts[0].node)")
    page.hover(".actors", position={"x": x, "y": y})
    assert page.inner_text("#tip").startswith(f"Post {result.sites[0]}")
    assert sorted(page.eval_on_selector_all("[data-node]", "rows => rows.map(r => r.dataset.node)")) == sorted(
        result.sites
    )


def test_aircraft_fly_a_mission_a_step(show, tmp_path):
    result = planner.stage(TOWN.with_name("bases.csv"), TOWN.with_name("missions.csv"), helicopters=2, planes=1)
    result.save(tmp_path)
    page = show(tmp_path / "replay.html", "#step=0")
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#now").startswith("Step 1 ") and page.inner_text(".actions").count("flies m") == 3
    assert page.eval_on_selector_all("[data-node]", "rows => rows.map(r => r.dataset.node)") == [
        row["base"] for row in result.aircraft
    ]


def test_an_ambulance_follows_the_bends_of_an_imported_road(show, file, tmp_path):
    roads = file(osm(([(0, 0), (0, 1), (2, 1), (2, 0)], MINUTE_A_KM)), "map.osm")
    start, end = file(table([0]), "start.csv"), file(table([2]), "end.csv")
    planner.import_city(roads, start, end, calls=end, output=tmp_path / "bent.pddl")
    planner.plan(tmp_path / "bent.pddl").save(tmp_path / "run")
    page = show(tmp_path / "run" / "replay.html")
    page.evaluate("views[0].map.draw(0.25)")
    corner = page.evaluate("camera.projection()({ x: -1, y: 1 })")
    assert symbols(page)["a1"] == pytest.approx(corner, abs=10)
