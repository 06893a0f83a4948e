"""The replay of domains with seats, beds, fuel, clocks, deadlines and handovers, in headless Chromium."""

import json

import pytest

import planner
from tests.helpers import edited, settle
from tests.viewer.tasks import RELAY, WARDS, viewed
from tests.viewer.test_browser import shown, symbols
from tests.viewer.test_rules import STORED


def go_to(page, time):
    page.evaluate("time => clock.jump(clock.placeOf(time))", time)
    settle(page)


def meters(page, vehicle):
    return page.locator(f"[data-vehicle={vehicle}] .meter").all_inner_texts()


def tip(page, name):
    page.hover(".actors", position=dict(zip("xy", symbols(page)[name], strict=True)))
    return page.inner_text("#tip")


def test_a_handover_while_the_next_vehicle_refuels(show, file):
    page = show(viewed(RELAY, file, "relay.html"), "#step=5")
    assert meters(page, "van") == ["load 6.5/7.5", "fuel 5/6"]
    assert "crate to b, due 21.34, with 1 more aboard" in page.inner_text("[data-vehicle=van]")
    assert "Aboard: sack, bound for b, released at time 1.23" in tip(page, "van")
    go_to(page, 9.9)
    assert shown(page) == (["b", "b"], 1, [3, 2, 0]) and "refuels at b" in page.inner_text("[data-vehicle=lorry]")
    assert "At b, set down by van\nBound for c\nDue by time 21.34\nlorry picks them up at time 10" in tip(page, "crate")
    assert symbols(page)["crate"][0] == pytest.approx(symbols(page)["b"][0])
    go_to(page, 11.5)
    assert meters(page, "lorry") == ["load 4/20", "fuel 0/9"] and page.locator(".van.loaded").count() == 2
    go_to(page, 13)
    assert meters(page, "lorry") == ["load 4/20", "fuel 9/9"]
    assert "b" not in symbols(page) and tip(page, "c").startswith("Destination c")
    page.keyboard.press("End")
    assert shown(page) == (["b", "c"], 0, [7, 2, 2]) and page.inner_text(".metric b") == "19.51"
    assert "hospital" not in page.inner_text("body").lower()
    assert all(words in page.inner_text("#key") for words in ("Set down", "Refuelling", "Deadline"))


def test_seats_beds_and_a_clock_without_lengths_or_priorities(show, file):
    page = show(viewed(WARDS, file, "wards.html"))
    assert [chip.strip() for chip in page.locator(".queue small").all_inner_texts()] == [
        "to north, due 27",
        "from 11.5, due 90",
    ]
    assert tip(page, "bob").startswith("Patient bob\n") and "Due by clock 90" in page.inner_text("#tip")
    assert not page.is_visible(".distance") and "Distance" not in tip(page, "m1")
    assert not any(words in page.inner_text("body") for words in ("Mild", "Demand"))
    go_to(page, 5)
    assert meters(page, "m1") == ["seats 1/3", "fuel 5/9", "clock 27"]
    assert page.locator(".beds .meter").all_inner_texts() == ["1/2", "4/4"] and "Beds left: 1 of 2" in tip(
        page, "north"
    )


def test_the_timeline_tells_release_times_and_a_missed_deadline(show, file):
    page = show(viewed((*RELAY[:2], edited(RELAY[2], ("18:", "22:"))), file, "late.html"))
    assert "(fresh crate)" in page.inner_text(".failure") and "Missed" in page.inner_text("#key")
    for time, y, words in ((1.234, 18, "Released: 1 patient\nsack"), (21.337, 35, "Due: 1 patient\ncrate")):
        page.hover(".timeline canvas", position={"x": page.evaluate(f"views[0].timeline.x({time})"), "y": y})
        assert page.inner_text("#tip").startswith(words)


def test_a_stored_run_with_rules_fits_a_phone_and_ends_with_its_totals(show, tmp_path):
    planner.view([STORED, STORED], tmp_path / "two.html")
    planner.view(STORED, tmp_path / "one.html")
    result = json.loads((STORED / "result.json").read_text())
    for name in ("two.html", "one.html"):
        page = show(tmp_path / name, "#step=999", viewport={"width": 360, "height": 740}, color_scheme="dark")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert shown(page)[2] == pytest.approx([result[key] for key in ("distance", "wait", "delivered")], abs=0.0051)
    assert meters(page, "lorry") == ["load 0/20", "fuel 4.6/9"]


def test_a_domain_that_is_not_recognised_has_no_totals_but_its_metric(show, file):
    domain = "(define (domain d) (:functions (cost)) (:action pay :parameters () :effect (increase (cost) 4)))"
    problem = "(define (problem p) (:domain d) (:init (= (cost) 1)) (:goal (> (cost) 2)) (:metric minimize (cost)))"
    page = show(viewed((domain, problem, "(pay)"), file, "other.html"))
    assert page.inner_text(".totals").strip() == "" and page.inner_text(".metric b") == "5"
    assert "(pay)" in page.inner_text(".actions")
