"""The dialect of Baldassarre et al., and damaged files of the ambulance world."""

import re

from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from planner.errors import AmbuplanError
from planner.pddl.parser import parse
from planner.pddl.source import Source
from planner.world.load import read_definition
from tests.helpers import DOMAIN, LINE

DIALECT = """(define (problem /tiny.pddl) (:domain ambulance world)
(:objects l0 l1 a0 p0 h0)
(:init (Location(l0)) (= (LocationCoord(l0) 2 5)) (Location(l1)) (= (LocationCoord(l1) 0 1))
(Road(l0 l1)) (= (Distance(l0 l1) 9.5)
(Road(l1 l0)) (= (Distance(l1 l0) 4.5)
(Patient(p0)) (= (Priority(p0) 2))) (Waiting(p0)) (At(p0 l1))
(Ambulance(a0)) (At(a0 l0)) (Available(a0)) (Hospital(h0)) (At(h0 l0)))
(:goal (InHospital(p0))))"""


def test_the_dialect_has_two_way_roads_and_the_last_length(file):
    converted = planner.convert(file(DIALECT))
    for fact in ("(= (distance l0 l1) 4.5)", "(= (distance l1 l0) 4.5)", "(= (location-y l0) 5)", "p0 - patient"):
        assert fact in converted
    assert parse(Source(converted)) == read_definition(Source(DIALECT))


@settings(max_examples=300)
@given(st.sampled_from(["line", "dialect", "domain"]), st.data())
def test_damaged_text_gives_a_result_or_our_own_error(tmp_path_factory, which, data):
    text = {"line": LINE, "dialect": DIALECT, "domain": DOMAIN.read_text()}[which]
    pieces = re.findall(r"[()]|\s+|[^()\s]+", text)
    junk = st.sampled_from([*pieces, "-", "-1", "1e999", "?x", "#t", "either", "forall", "not", "or", ";"])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(pieces)))
        pieces[start : start + data.draw(st.integers(0, 7))] = data.draw(
            st.lists(junk | st.text(max_size=2), max_size=2)
        )
    folder = tmp_path_factory.getbasetemp()
    (folder / "damaged").write_text("".join(pieces), encoding="utf-8")
    (folder / "line").write_text(LINE)
    files = (folder / "line", folder / "damaged") if which == "domain" else (folder / "damaged",)
    try:
        assert planner.plan(*files, planner="hungarian").valid
    except AmbuplanError as error:
        assert len(str(error)) > 20
