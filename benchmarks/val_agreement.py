"""How often the validator's verdict and metric are those of VAL, whose program `Validate` must be on the PATH.

Real plans are mutated and given to both as they are. Random tasks have awkward names and forms and no requirements,
so VAL is given them as a run folder would hold them.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import isclose
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

import planner
from benchmarks.common import ROOT, Rows, print_parts
from planner.pddl.names import KEYWORDS
from planner.pddl.plan_file import Entry, parse_plan
from planner.pddl.portable import portable_texts
from planner.pddl.source import Source
from planner.pddl.task import Task
from planner.pddl.validator import Verdict, validate_plan
from planner.world.load import load_task, make_task

VAL = shutil.which("Validate")
FILES = ("domain.pddl", "problem.pddl", "plan.txt")
_ODD_NAMES = "at over start end all starter end-1 allen object time 1st 7 a.b a-b _x ärzte 北京 東京 x"
AWKWARD = [*_ODD_NAMES.split(), *sorted(KEYWORDS)]
# No sum of a few of these is exactly the tolerance or a tenth of it, where VAL's verdict depends on rounding.
SHIFTS = [Fraction(text) for text in ("0.00031", "0.00173", "0.00707", "0.01319", "0.5", "1", "2")]


class ValVerdict(NamedTuple):
    """What VAL printed. `valid` is None if it gave no verdict."""

    valid: bool | None
    metric: float | None
    output: str

    def agrees(self, ours: Verdict) -> bool:
        if self.valid and ours.metric is not None:
            return self.metric is not None and isclose(self.metric, ours.metric, rel_tol=1e-8, abs_tol=1e-8)
        return self.valid == ours.valid


def val_on_folder(folder: Path, tolerance: float | None = None) -> ValVerdict:
    """Run VAL on the three files of a run folder."""
    assert VAL is not None
    command = [VAL, *([] if tolerance is None else ["-t", str(tolerance)]), *(str(folder / name) for name in FILES)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60, check=False)
    output = done.stdout + done.stderr
    if "Plan valid" in output and (value := re.search(r"Final value: (\S+)", output)):
        return ValVerdict(True, float(value[1]), output)
    return ValVerdict(False if re.search("Plan failed|Plan invalid", output) else None, None, output)


def val_on_texts(domain: str, problem: str, plan: Sequence[object], tolerance: float | None = None) -> ValVerdict:
    """Run VAL on a domain, a problem and the lines of a plan."""
    with TemporaryDirectory() as folder:
        for name, text in zip(FILES, (domain, problem, "\n".join(map(str, plan))), strict=True):
            Path(folder, name).write_text(text + "\n", encoding="utf-8")
        return val_on_folder(Path(folder), tolerance)


def mutated(plan: Sequence[Entry], rng: Random) -> list[Entry]:
    """Return a plan in which one action is dropped, repeated, moved, stretched or started as another ends."""
    plan = list(plan)
    entry, other = plan.pop(rng.randrange(len(plan))), rng.choice(plan or [None])
    shift = rng.choice(SHIFTS) * rng.choice((-1, 1))
    earlier = [end for e in plan if (end := e.time + (e.duration or 0)) <= entry.time]
    choices = [
        [],
        [entry, entry._replace(time=entry.time + abs(shift))],
        [entry._replace(time=abs(entry.time + shift))],
        [entry._replace(time=(other or entry).time)],
        [entry._replace(time=max(earlier, default=entry.time) + rng.choice([Fraction(0), *SHIFTS[:2]]))],
        [entry._replace(duration=entry.duration and abs(entry.duration + shift))],
    ]
    return sorted(plan + rng.choice(choices), key=lambda entry: entry.time)


class RandomTask:
    """The text of a small random task. Its names are filled in last, so that they may be awkward."""

    def __init__(self, rng: Random, durative: bool, derived: bool, timed: bool) -> None:
        self.rng, self.derived = rng, False
        rules = ""
        if derived:
            rules = f"""(:derived (<d> ?<x> ?<y> - <t>) (<r> ?<x> ?<y>))
              (:derived (<d> ?<x> ?<y> - <t>) (exists (?<z> - <t>) (and (<r> ?<x> ?<z>) (<d> ?<z> ?<y>))))
              (:derived (<e> ?<x> - <t>) {self.condition(["?<x>"], 1)})"""
        self.derived = derived
        actions = "\n".join(self.action(number, durative and number > 0) for number in range(4))
        domain = f"""(define (domain <w>) (:types <u> - <t>)
          (:predicates (<p> ?<x> - <t>) (<q> ?<x> - <t>) (<r> ?<x> ?<x> - <t>) (<d> ?<x> ?<y> - <t>) (<e> ?<x> - <t>))
          (:functions (<f> ?<x> - <t>) (<g>)) {rules} {actions})"""
        facts = {self.atom([]) for _ in range(7)}
        values = [f"(= {fluent} {rng.randrange(4)})" for fluent in ("(<g>)", "(<f> <a>)", "(<f> <b>)", "(<f> <c>)")]
        literals = [f"(at {time} {self.literal([])})" for time in rng.sample((0, 1, 2, 3.5, 5, 30), 3 * timed)]
        problem = f"""(define (problem <v>) (:domain <w>) (:objects <a> <b> - <u> <c> - <t>)
          (:init {" ".join([*sorted(facts), *values, *literals])}) (:goal {self.condition([], 2)})
          (:metric minimize (+ (total-time) (- (<g>)) (* 2 (<f> <a>) 3))))"""
        self.texts = domain, problem

    def task(self, awkward: bool) -> Task:
        """Return the task. Names of different kinds may be the same, as far as our own reader allows."""
        names: dict[str, str] = {}
        syntax = {"and", "or", "not", "imply", "exists", "forall", "when", "assign", "increase", "decrease"}
        syntax |= {"scale-up", "scale-down", "duration", "total-time", "object", "7", "either"}
        for kind in ("abc", "pqrde", "fg", "tu", "xyz", "0123", "vw"):
            pool = [name for name in AWKWARD if kind in ("abc", "0123", "vw") or name not in syntax]
            pool = pool if self.rng.random() < 0.5 else pool[:17]
            names |= zip(kind, self.rng.sample(pool, len(kind)) if awkward else [f"n{k}" for k in kind], strict=True)
        domain, problem = (Source(re.sub(r"<(\w)>", lambda match: names[match[1]], text)) for text in self.texts)
        return make_task(problem, domain)

    def term(self, scope: list[str]) -> str:
        return self.rng.choice([*scope, *scope, "<a>"] if scope else ["<a>", "<b>", "<c>"])

    def atom(self, scope: list[str], readable: bool = False) -> str:
        name = self.rng.choice("pqrde" if readable and self.derived else "pqr")
        return f"(<{name}> {' '.join(self.term(scope) for _ in range(1 + (name in 'rd')))})"

    def literal(self, scope: list[str]) -> str:
        return self.rng.choice(("{}", "(not {})")).format(self.atom(scope))

    def fluent(self, scope: list[str]) -> str:
        return self.rng.choice(("(<g>)", f"(<f> {self.term(scope)})"))

    def number(self, scope: list[str]) -> str:
        return self.rng.choice(("1", "2.5", "3000000000", "{}", "(- {})", "(+ 1 {} 2)")).format(self.fluent(scope))

    def quantified(self, word: str, scope: list[str], body: Callable[[list[str]], str]) -> str:
        variable = self.rng.choice(("?<y>", "?<z>"))
        return f"({word} ({variable} - {self.rng.choice(('<t>', '<u>'))}) {body([*scope, variable])})"

    def condition(self, scope: list[str], depth: int) -> str:
        kind = self.rng.randrange(11 if depth else 5)
        if kind < 3:
            return self.atom(scope, readable=True)
        if kind == 3:
            # Some builds of VAL take (< 1 1) to be true, so strict comparisons are kept from ties.
            form = self.rng.choice(("(< {} (+ {} 0.25))", "(<= {} {})", "(= {} {})", "(> {} (- {} 0.25))"))
            return form.format(self.fluent(scope), self.number(scope))
        if kind == 4:
            return f"(not (= {self.term(scope)} {self.term(scope)}))" if scope else "(and)"
        if kind > 8:
            return self.quantified(("exists", "forall")[kind - 9], scope, lambda s: self.condition(s, depth - 1))
        word = ("not", "and", "or", "imply")[kind - 5]
        count = {"not": 1, "imply": 2}.get(word, self.rng.randrange(4))
        return f"({word} {' '.join(self.condition(scope, depth - 1) for _ in range(count))})"

    def effect(self, scope: list[str], depth: int) -> str:
        kind = self.rng.randrange(7 if depth else 4)
        if kind < 3:
            return self.literal(scope)
        if kind == 3:
            return f"({self.rng.choice(('increase', 'decrease', 'assign'))} {self.fluent(scope)} {self.number(scope)})"
        if kind == 4:
            return f"(when {self.condition(scope, 1)} {self.effect(scope, depth - 1)})"
        if kind == 5:
            return self.quantified("forall", scope, lambda inner: self.effect(inner, depth - 1))
        return f"(and {self.effect(scope, depth - 1)} {self.effect(scope, depth - 1)})"

    def action(self, number: int, durative: bool) -> str:
        scope, head = ["?<x>", "?<y>"], f"<{number}> :parameters (?<x> ?<y> - <t>)"
        if not durative:
            return f"(:action {head} :precondition {self.condition(scope, 2)} :effect {self.effect(scope, 2)})"
        times = self.rng.sample(("at start", "over all", "at end"), 2)
        conditions = " ".join(f"({time} {self.condition(scope, 1)})" for time in times)
        duration = self.rng.choice(("(=?duration 1)", "(and (>= ?duration 1) (at end (<= ?duration 2)))"))
        return f"""(:durative-action {head} :duration {duration} :condition (and {conditions})
          :effect (and (at start {self.effect(scope, 1)}) (at end {self.effect(scope, 2)})))"""


def random_walk(task: Task, rng: Random) -> list[Entry]:
    """Return a plan whose actions all apply, often together. It may miss the goal."""
    plan: list[Entry] = []
    for _ in range(25):
        action = rng.choice(task.domain.actions)
        args = tuple(rng.choice(task.members(parameter.types)) for parameter in action.parameters)
        entry = Entry(Fraction(rng.randrange(8)), action.name, args, Fraction(1) if action.duration else None)
        longer = sorted([*plan, entry], key=lambda entry: entry.time)
        if len(plan) < 6 and validate_plan(task, longer).step is None:
            plan = longer
    return plan


def random_cases(seeds: range, **features: bool) -> Iterator[tuple[int, Task, list[Entry]]]:
    """Yield for each seed a random task with a walk through it, and then with mutations of that walk."""
    for seed in seeds:
        rng = Random(seed)
        task = RandomTask(rng, **features).task(awkward=seed % 2 == 1)
        if walk := random_walk(task, rng):
            yield from ((seed, task, plan) for plan in (walk, mutated(walk, rng), mutated(walk, rng)) if plan)


def val_on_portable(task: Task, plan: Sequence[Entry]) -> ValVerdict:
    """Run VAL on a task and a plan as a run folder would hold them."""
    return val_on_texts(*portable_texts(task, [str(entry) for entry in plan]))


def _counts(pairs: Sequence[tuple[Verdict, ValVerdict]]) -> list[int]:
    differ = [(ours, theirs) for ours, theirs in pairs if theirs.valid is not None and not theirs.agrees(ours)]
    return [
        len(pairs),
        sum(ours.valid for ours, _ in pairs),
        sum(theirs.agrees(ours) for ours, theirs in pairs),
        sum(ours.valid for ours, _ in differ),
        sum(not ours.valid for ours, _ in differ),
        sum(theirs.valid is None for _, theirs in pairs),
    ]


_HEADINGS = [
    "Plans",
    "Valid",
    "Same verdict and metric",
    "Differs: we accept",
    "Differs: we reject",
    "No verdict from VAL",
]


def real_plans() -> Rows:
    yield ["Domain", *_HEADINGS]
    town = ROOT / "problems" / "town.pddl"
    for name in ("ambulance", "ambulance-temporal"):
        domain, rng = ROOT / "domains" / f"{name}.pddl", Random(0)
        plan = parse_plan(Source("\n".join(planner.plan(town, domain, planner="hungarian").plan)))
        task, texts = load_task(town, domain), (domain.read_text(), town.read_text())
        plans = [mutated(plan, rng) for _ in range(500)]
        yield [name, *_counts([(validate_plan(task, plan), val_on_texts(*texts, plan)) for plan in plans])]


def random_tasks() -> Rows:
    yield ["Features", *_HEADINGS]
    for used in ("", "timed", "durative", "durative timed", "derived", "derived durative timed"):
        cases = random_cases(range(300), **{name: name in used for name in ("durative", "derived", "timed")})
        pairs = [(validate_plan(task, plan), val_on_portable(task, plan)) for _, task, plan in cases]
        yield [", ".join(["numeric ADL", *used.split()]), *_counts(pairs)]


if __name__ == "__main__":
    if VAL is None:
        print("Skipped: VAL's program Validate is not on the PATH.")
        sys.exit(0)
    print_parts([real_plans, random_tasks])
