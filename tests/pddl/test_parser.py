import codecs
import re

import pytest

from planner.errors import InputError
from planner.files.text import MAX_BYTES
from planner.pddl import syntax as s
from planner.pddl.parser import parse
from planner.pddl.source import Source
from planner.pddl.writer import write_domain, write_problem
from planner.world.load import load_task, make_task
from tests.helpers import DOMAIN, LINE, edited, shared

RICH = """(DEFINE (DOMAIN rich) ; sections out of order
  (:action go :effect (and (forall (?b - box) (when (in?b) (and (not (at ?b ?x)) (at ?b ?y)))) (scale-up (fuel) 0.5))
     :parameters (?x ?y - (either room yard))
     :precondition (and (not (= ?x ?y)) (or (> (- (fuel)) -9) (imply (open) (exists (?b - box) (at ?b home))))))
  (:durative-action fill :parameters () :duration (and (>= ?duration 1) (<= ?duration (/ 10 (+ (fuel) 1))))
     :condition (and (at start (open)) (over all (open)))
     :effect (and (at end (increase (fuel) (* 2 ?duration))) (decrease (fuel) (* #t 0.1))))
  (:derived (open) (exists (?b - box) (in ?b)))
  (:functions (fuel) - number) (:predicates (open) (in ?b - box) (at ?b - box ?p))
  (:constants home - room) (:types room yard box) (:requirements :adl :fluents :durative-actions))"""


def rewritten(tree):
    return parse(Source(write_domain(tree) if isinstance(tree, s.Domain) else write_problem(tree)))


def test_the_whole_language_is_read_and_survives_writing():
    domain = parse(Source(RICH))
    go, fill = domain.actions
    assert go.parameters == (s.Typed("?x", ("room", "yard")), s.Typed("?y", ("room", "yard")))
    assert go.effect.parts[0].body.condition == s.Atom("in", ("?b",))
    assert fill.condition.parts[1] == s.Timed("over all", s.Atom("open"))
    assert rewritten(domain) == domain


def test_timed_literals_are_kept_apart_from_facts_of_a_predicate_called_at():
    problem = parse(Source(edited(LINE, ("(at h0 l2)", "(at 10 l2) (at 10 (at h0 l2)) (AT .5(not (waiting p0)))"))))
    assert s.Atom("at", ("10", "l2")) in problem.init
    assert problem.timed_literals == (
        s.TimedLiteral(10, s.Atom("at", ("h0", "l2"))),
        s.TimedLiteral(0.5, s.Not(s.Atom("waiting", ("p0",)))),
    )
    assert rewritten(problem) == problem


def test_the_competition_files_parse_and_survive_writing():
    folders = sorted(shared("ipc2002").iterdir())
    assert len(folders) == 7
    for folder in folders:
        (problem,) = (path for path in folder.rglob("*.pddl") if path.name != "domain.pddl")
        task = load_task(problem, folder / "domain.pddl")
        assert task.domain.actions and task.problem.init
        assert (rewritten(task.domain), rewritten(task.problem)) == (task.domain, task.problem)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends_make_no_difference(file, encoding, ending):
    text = "; café (\n" + LINE.replace("l1", "Ärzte").replace("(at h0", "(at ; here )\n h0")
    saved = file(text.upper().replace("\n", ending).encode(encoding))
    assert load_task(saved).problem == parse(Source(LINE.replace("l1", "ärzte")))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("(waiting p0)", "(wating p0)", 8, "did you mean 'waiting'"),
        ("(at h0 l2)", "(at h0 12)", 7, "did you mean 'l2'"),
        ("(at h0 l2)", "(at h0)", 7, "takes 2 arguments"),
        ("(in-hospital p0)", "(in-hospital h0)", 9, "'h0' is not of type patient"),
        ("(at h0 l2)", "(at -1 (at h0 l2))", 7, "before the plan starts"),
        ("(at h0 l2)", "(at 1 (at h0 l2)) (at 1.0 (not (at h0 l2)))", 7, "both true and false at 1"),
        ("(at h0 l2)", "(at 1 (= (total-cost) 2))", 7, "timed initial fluents"),
        ("- patient", "- pateint", 2, "did you mean 'patient'"),
        ("(:goal", "(:gaol", 9, "did you mean ':goal'"),
        ("(priority p0) 3))", "(priority p0) 3)", 9, "')' is missing"),
        ("(total-cost)))", "(total-cost))))", 10, "spare ')'"),
        ("(total-cost)))", "(total-co", 10, "cut off"),
        ("(at h0 l2)", "(at 10 (at h0 l9))", 7, "unknown object 'l9'"),
        ("(at h0 l2)", "(at h0 l2) (= (distance l0 l1) 7)", 7, "is 7 here and 2 on line 4"),
    ],
)
def test_errors_name_place_and_cause(file, old, new, line, words):
    with pytest.raises(InputError) as caught:
        load_task(file(edited(LINE, (old, new))))
    assert re.search(rf"problem\.pddl:{line}:\d+: ", str(caught.value))
    assert words in str(caught.value)
    assert caught.value.excerpt.endswith("^")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(total-cost))\n\n", "(total-cost) (where ?a) - location)", "object fluents are PDDL 3.1"),
        ("(total-cost))\n\n", "(where ?a) - (either location thing))", "object fluents are PDDL 3.1"),
        ("(:action move", "(:action move :agent ?v", "multi-agent PDDL"),
        ("(at ?a ?to)", "(probabilistic 0.5 (at ?a ?to))", "PPDDL"),
        ("(:predicates", "(:extends other) (:predicates", "PDDL 1.2"),
        ("location thing - object", "location - object thing - patient", "its own supertype"),
        ("(waiting ?p - patient)", "(waiting ?p - patient) (waiting)", "declared twice"),
    ],
)
def test_what_is_not_read_is_named(old, new, words):
    with pytest.raises(InputError, match=words):
        make_task(Source(LINE), Source(edited(DOMAIN.read_text(), (old, new))))


@pytest.mark.parametrize(
    ("in_domain", "in_problem", "warning"),
    [
        ([("(define", '(in-package "PDDL") (define')], [("(define", "(IN-PACKAGE :pddl)\n(define")], None),
        ([("(road ?from ?to - location)", "(road ?l ?l -location) (road ?a ?b - location)")], [], None),
        ([("(at ?a ?to)", "(when (and) (at ?a ?to) (at ?a ?to))")], [], None),
        ([(":typing", ":typing :negation")], [], "d:4: the unknown requirement ':negation'"),
        ([(":typing", "typing")], [], "did you mean ':typing'"),
        ([("hospital - thing", "hospital thing - thing")], [], "d:6: the type 'thing' is listed among its own"),
        ([("(at ?x - thing", "(at ?x - patient")], [], "d:24: '?a' is not of type patient"),
        ([], [("(at h0 l2)", "(at l2 h0) (at l1 h0)")], "p:7: 'l2' is not of type thing"),
    ],
)
def test_slips_that_planners_let_pass(in_domain, in_problem, warning):
    task = make_task(Source(edited(LINE, *in_problem), "p"), Source(edited(DOMAIN.read_text(), *in_domain), "d"))
    assert [warning in text for text in task.warnings] == ([True] if warning else [])


def test_the_column_points_at_the_offending_word():
    with pytest.raises(InputError) as caught:
        make_task(Source(edited(LINE, ("(at h0 l2)", "(at h0 nowhere)"))))
    assert (caught.value.line, caught.value.column) == (7, 10)


def test_limits_are_refused(file):
    with pytest.raises(InputError, match="limit of 100"):
        parse(Source(edited(LINE, ("(in-hospital p0)", "(and " * 5000 + ")" * 5000))))
    assert parse(Source(edited(LINE, ("(in-hospital p0)", "(and " * 95 + ")" * 95)))).goal.parts
    huge = file("")
    with huge.open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="64 MiB"):
        load_task(huge)


def test_broken_utf16_is_not_guessed_at(file):
    with pytest.raises(InputError, match="broken UTF-16"):
        load_task(file(codecs.BOM_UTF16_LE + LINE.encode("utf-16-le")[:-1]))
