"""The report of a simulation in headless Chromium."""

import pytest

import planner
from tests.maps import SMALL_TOWN, line_scenario, log
from tests.simulation.runs import rows_of


@pytest.mark.usefixtures("brief_tuning")
def test_maps_curves_and_replay_show_what_the_csv_has(show, tmp_path):
    planner.simulate(SMALL_TOWN / "scenario.toml", days=3, replications=2, output=tmp_path)
    page, calls = show(tmp_path / "report.html"), rows_of(tmp_path / "calls.csv")
    for number, name in enumerate(("static", "dmexclp", "auto")):
        rows = [row for row in calls if row["policy"] == name]
        page.locator("#late select").first.select_option(name)
        late = float(page.locator("#late .note").first.inner_text().split()[0])
        assert late == pytest.approx(sum(row["late"] == "1" for row in rows) / 6, abs=0.006)
        reached = page.evaluate(f"study.curves.shares[{number}][0][study.curves.minutes.indexOf(5)]")
        assert reached == pytest.approx(sum(float(row["response_min"]) <= 5 for row in rows) / len(rows), abs=0.003)

        page.select_option("#day select.choice", name)
        today = [row for row in rows if row["replication"] == "1" and float(row["time_min"]) < 1400]
        for row in today:
            time = float(row["time_min"]) + float(row["response_min"]) + 0.005
            gap = page.evaluate(
                """([policy, name, time, called]) => {
                    const state = day.fleets[policy].find((crew) => crew.name === name).at(time);
                    const call = day.calls.find((other) => Math.abs(other.time - called) < 0.002);
                    return Math.hypot(state.x - call.x, state.y - call.y);
                }""",
                [number, row["ambulance"], min(time, 1440), float(row["time_min"])],
            )
            assert gap < 0.01 or time > 1440
        page.fill("#scrubber", "1400")
        assert page.locator("#day .totals b").first.inner_text() == str(len(today)) != "0"
    page.select_option("#speed", "20")
    page.click("#play")
    page.get_by_text("A Monday, 24:00").wait_for()
    page.hover("#sizes .chart canvas")
    assert page.inner_text("#tip").startswith("Late with 7 ambulances\nstatic: ")


@pytest.mark.parametrize("width", [390, 1300])
def test_users_text_stays_text_and_the_page_fits(show, tmp_path, width):
    odd = "</script><img src=x onerror=alert(1)>{{data}}"
    settings = (
        f"name = '{odd}'\non_scene_min = 5\ntransport_share = 0\ntarget_min = 8\n[[priority]]\nlevel = 7\nname = '=1+1'"
    )
    path = line_scenario(tmp_path, [0], [0], settings, calls=log((5, 3, "=1+1", 5, None)), name=[odd], id=[1])
    planner.simulate(path, policies="static", replications=1, output=tmp_path / "out")
    page = show(tmp_path / "out" / "report.html", viewport={"width": width, "height": 800}, color_scheme="dark")
    assert page.inner_text("h1") == odd and odd in page.inner_text("#day .actions") and not page.locator("img").count()
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert rows_of(tmp_path / "out" / "calls.csv")[0]["priority"] == "'=1+1"
