"""Fuzzes the parsers with atheris: `python -m benchmarks.fuzz [TARGET]... [--seconds N] [--keep DIR]`.

A finding is an exception other than AmbuplanError, a warning, a failed comparison with an oracle, or an input that
takes too much time or memory. A run goes on after a finding, and lists one input for each place in the code.
"""

import argparse
import gc
import os
import random
import re
import resource
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FunctionType
from typing import NamedTuple

from benchmarks.common import ROOT, print_table
from generators.city import CitySettings
from generators.highway import generate_highway
from generators.rules.options import RULES
from generators.rules.task import generate_task
from generators.town import generate_town
from planner.errors import AmbuplanError
from planner.files.dispatch_log import read_dispatch_log
from planner.files.form import Format
from planner.files.log_columns import LOG, WHEN
from planner.files.points import WEIGHT, read_places, to_points
from planner.files.read_table import read_table
from planner.files.text import decode
from planner.files.times import read_times
from planner.highway.read.case_file import read_case
from planner.pddl.parser import parse
from planner.pddl.plan_file import parse_plan
from planner.pddl.source import Source
from planner.pddl.validator import validate_plan
from planner.pddl.writer import write_domain, write_problem
from planner.simulation.read.call_log import read_call_log
from planner.simulation.read.design import run_length
from planner.simulation.read.recorded import read_recorded
from planner.simulation.read.scenario import load_scenario
from planner.world.load import make_task

MOST_CPU_SECONDS, MOST_GROWTH_MB, MOST_BYTES = 5, 500, 12_000
_OURS = (str(ROOT / "planner"), __file__)
NEXT_FILE = b"\f"
"""This byte parts the files of an input that has several."""

_NUMBERS = "0 1 2 -1 -0 0.5 1e-9 1e-320 1e9 1e15 1e308 1e999 nan inf 99999999999999999999999 \u0663 \u00b2"
_ODD = ["\0", "\n", "\r", "\t", "\u0130", "\u00a0", "\ufeff", "\u2028", "9" * 400, "9" * 5000, " " * 3000, "a" * 300]
_LISP = """( ) () - ?x ?y ?duration #t object number total-time total-cost = < >= + * / and or not imply when exists
forall either at over start end all assign increase scale-up scale-down :types :constants :derived :functions :length"""
_PLAN = ": [ ] ( ) , ; step 0: 0.001: 1e99: 1e-99: [0] [1e99] [0.0001] [d:1 sequentialplan:"
_TOML = """true [] [[]] {} "" "1" "calls" '\\' "\\u0000" 1979-05-27 07:32:00 0x10 1_0 [0] [1,2] {a=1} [[stretch]] .
[[junction]] [stretch] [[priority]] [speeds] "demand.csv" "calls.csv" "roads.osm" "incidents.csv" "input" "."
"""
_TABLE = ", ; | \" ' sep=; # n/a x y lat lon id index weight wkt geometry POINT(1 1,234 1.234,5 36°45'50\"N 1e5 - %"
_DATE = "T Z UTC am pm +01:00 -2359 +99 / . - : , jan May 0000 0001 9999 24:00 23:59:60 31 13 W01 45000.5 1700000000"

_ADL = b"""(define (domain d) (:requirements :adl :fluents :derived-predicates) (:types a b - c) (:constants k - a)
(:predicates (p ?x - c) (e ?x ?y - c) (r ?x ?y - c) (g)) (:functions (f ?x - c) (h) - number)
(:derived (r ?x ?y - c) (or (e ?x ?y) (exists (?z - c) (and (r ?x ?z) (r ?z ?y)))))
(:action go :parameters (?x - (either a b)) :precondition (and (forall (?y ?z - c) (imply (e ?y ?z) (not (= ?y ?z))))
 (>= (f ?x) (/ (h) 2))) :effect (and (g) (scale-up (h) 2) (forall (?y - c) (when (r ?x ?y) (and (p ?y) (not (e ?x ?y))
 (increase (f ?x) (- (f ?y))))))))
(:durative-action do :parameters (?x - c) :duration (and (>= ?duration 1) (at end (<= ?duration (f ?x))))
 :condition (and (at start (g)) (over all (exists (?y - c) (p ?y)))) :effect (and (at end (assign (h) ?duration))
 (forall (?y - c) (when (and (at start (p ?y)) (over all (g))) (at end (e ?y ?x)))))))\f
(define (problem q) (:domain d) (:objects i - a j - b) (:init (e k i) (e i j) (not (g)) (= (f k) 9) (= (f i) 2)
 (= (f j) 3) (= h 1) (at 9 (p k))) (:goal (and (g) (exists (?x - b) (r ?x i))))
 (:metric minimize (+ (total-time) (h))) (:length (:serial 2)))\f0: (go k)\n1: (do i) [2]\n1: (do j) [2.5]\n"""
_DIALECT = b"""\f(define (problem /tiny.pddl) (:domain ambulance world) (:objects l0 l1 a0 p0 h0)
(:init (Location(l0)) (= (LocationCoord(l0) 2 5)) (Location(l1)) (= (LocationDemand(l1) 3)) (Road(l0 l1))
(= (Distance(l0 l1) 9.5) (Patient(p0)) (= (Priority(p0) 2))) (Waiting(p0)) (At(p0 l1)) (Ambulance(a0)) (At(a0 l0))
(Available(a0)) (Hospital(h0)) (At(h0 l0))) (:goal (InHospital(p0))))\f(move a0 l0 l1)\npick(a0, p0, l1)\n"""


class Target(NamedTuple):
    """A parser with what it takes to fuzz it. Its files lie in the current folder."""

    read: Callable[[bytes], None]
    seeds: Sequence[bytes]
    words: str
    """The dictionary, to which the words of the seeds are added."""
    modules: tuple[str, ...]
    """Coverage is measured in the modules whose names start like this. None of them has a compiled kernel."""


def _source(data: bytes) -> Source:
    return Source(decode(data, "input"))


def _saved(data: bytes, name: str = "input") -> Path:
    Path(name).write_bytes(data)
    return Path(name)


def _tasks() -> list[bytes]:
    """Return small tasks, each as its domain, its problem and a plan. An empty domain is the standard one."""
    city = CitySettings(nodes=3, ambulances=2, hospitals=1, patients=2)
    made = [generate_task(city, [rule], scramble=number % 2 == 1) for number, rule in enumerate(RULES)]
    return [_ADL, _DIALECT, *("\f".join((task.domain, task.problem, task.witness)).encode() for task in made)]


def pddl() -> Target:
    """Read and check a domain and a problem, write them and read them again, and validate a plan against them."""

    def read(data: bytes) -> None:
        domain, problem, plan = (*data.split(NEXT_FILE), b"", b"")[:3]
        task = make_task(_source(problem), _source(domain) if domain else None)
        assert parse(Source(write_domain(task.domain))) == task.domain, "the domain does not read back"
        assert parse(Source(write_problem(task.problem))) == task.problem, "the problem does not read back"
        validate_plan(task, parse_plan(_source(plan)))

    pairs = [(f"problems/{name}-domain", name) for name in ("flood", "fuel")]
    pairs += [("domains/mass-casualty", "train-crash"), ("domains/ambulance", "village")]
    files = [[(ROOT / f"{name}.pddl").read_bytes() for name in (one, f"problems/{other}")] for one, other in pairs]
    seeds = [re.sub(rb";.*", b"", seed) for seed in (*_tasks(), *map(NEXT_FILE.join, files))]
    return Target(read, seeds, _LISP, ("planner.pddl", "planner.world", "planner.errors"))


def plans() -> Target:
    """Read a plan, write it and read it again, and validate it against the task that its first byte picks."""
    texts = [seed.split(NEXT_FILE) for seed in _tasks()]
    tasks = [make_task(_source(problem), _source(domain) if domain else None) for domain, problem, _ in texts]

    def read(data: bytes) -> None:
        plan = parse_plan(_source(data[1:]))
        validate_plan(tasks[sum(data[:1]) % len(tasks)], plan)
        if all(not number or 1e-9 < number < 1e20 for entry in plan for number in (entry.time, entry.duration)):
            again = parse_plan(Source("\n".join(map(str, plan))))
            assert list(map(str, again)) == list(map(str, plan)), "the plan does not read back"

    seeds = [bytes([number]) + b"\n" + plan for number, (_, _, plan) in enumerate(texts)]
    return Target(read, seeds, _PLAN, ("planner.pddl", "planner.errors"))


def tables() -> Target:
    """Read a table of weighted points."""

    def read(data: bytes) -> None:
        form = Format()
        (points,) = to_points([read_places(_saved(data, "input.csv"), form, {"weight": WEIGHT})], form)
        assert len(set(points.ids)) == len(points.weights()) and all(map(isfinite, points.weights()))

    heads = [b"\n".join(file.read_bytes().split(b"\n")[:6]) for file in sorted(ROOT.glob("problems/**/*.csv"))]
    european = [head.replace(b",", b";").replace(b".", b",") for head in heads]
    return Target(read, [*heads, *european, heads[0].decode().encode("utf-16")], _TABLE, ("planner.files",))


_FORMATS = ("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%d %b %Y %I:%M:%S %p")


def dates() -> Target:
    """Read the times of a call log, and compare with `datetime` each that is written as `strftime` would."""

    def read(data: bytes) -> None:
        form, cells = Format(day_first=True), data.decode(errors="replace").replace('"', "").split("\n")
        path = _saved("\n".join(["x,y,time", *(f'1,2,"{cell}"' for cell in cells)]).encode(), "input.csv")
        table = read_table(path, WHEN, [("time",)], form)
        for cell, seconds in zip(table.texts("time"), read_times(table, True).seconds, strict=True):
            for layout in _FORMATS:
                with suppress(ValueError):
                    moment = datetime.strptime(cell, layout).replace(tzinfo=UTC)
                    if f"{moment:{layout}}" == cell and 1971 <= moment.year <= 2200:
                        assert moment.timestamp() == seconds, "datetime disagrees"
        (calls,) = to_points([read_places(path, form, LOG)], form)
        found = read_call_log(calls, read := read_dispatch_log(calls, None), 0, (), False)
        read_recorded(read, found.order, found.log, None, None)

    moments = [datetime(2024, 2, 28, 23, 5, 9) + timedelta(hours=13 * step) for step in range(3)]
    layouts = (*_FORMATS, "%Y%m%d%H%M%S", "%b %d, %y %H:%M UTC+02", "%Y-%m-%d %H:%M:%S.%f-05:00")
    seeds = ["\n".join(f"{moment:{layout}}" for moment in moments).encode() for layout in layouts]
    return Target(read, [*seeds, b"45000.25\n1700000000"], _DATE, ("planner.files", "planner.simulation.read"))


def _stays_here(data: bytes) -> bool:
    """Return whether a settings file surely names no file outside the current folder."""
    return not re.search(r"[/~]|\.\.|\\(?!u0000)[uU]|[\"']\s*\\(?!u0000|')", decode(data, "input"))


def scenario() -> Target:
    """Read a scenario file with the small town that it names."""
    town = generate_town(junctions=20, stations=2, ambulances=2, log_days=0)
    for name, text in town.items():
        _saved(("\n".join(text.split("\n")[:9]) if name.endswith(".csv") else text).encode(), name)

    def read(data: bytes) -> None:
        if _stays_here(data):
            loaded = load_scenario(_saved(data), {}, Format())
            service = loaded.scenario.service
            assert all(map(isfinite, (*service.weekly_profile, *run_length(loaded, None, None, None, 1))))
            assert abs(sum(priority.share for priority in service.priorities) - 1) < 1e-9

    plain = town["scenario.toml"]
    more = 'name = "x"\ndays = 2\nwarm_up_days = 0\nreplications = 2\noff_road_kmh = 5\nspeed_factor = 1.2\n'
    more += "reassign = false\ntarget_min = 9\nspeeds = {residential = 20, primary = 60}\n"
    logged = 'calls = "calls.csv"\n' + re.sub(r"(?m)^(share|demand|calls_per_day) .*\n", "", plain)
    _saved(b"station,start,end,days,vehicles,type\ns1,07:00,19:00,Mon-Fri,1,van\ns2,19:00,07:00,,1,\n", "roster.csv")
    _saved(plain.encode(), "base.toml")
    real = (
        'extends = "base.toml"\nroster = "roster.csv"\ndemand_factor = 1.2\nclose_stations = ["s1"]\n'
        "siren_factor = 1.3\n"
        "turnout_min = {mean = 1, sd = 0.5}\nhandover_min = {samples = [5, 9]}\nspeed_profile = [1, 1, 1, 1, 1, 2, 2]\n"
        'meal_break = {minutes = 30, earliest_min = 180, latest_min = 300}\n[[vehicle_type]]\nname = "van"\n'
        'priorities = [1, 2, 3]\n[[extra_shift]]\nstation = "s2"\nstart = "10:00"\nend = "22:00"\ndays = "Sat Sun"\n'
        '[[hospital]]\nid = "general"\nbays = 2\nshare = 1\n[[need]]\nshare = 0.1\nhospitals = ["cottage"]\n'
        '[[demand_pattern]]\ndemand = "demand.csv"\nstart = "22:00"\nend = "06:00"\n'
    )
    seeds = [real, plain, more + plain + 'name = "low"\n', logged, more + logged.partition("[[")[0]]
    modules = "planner.files.settings_file", "planner.files.text", "planner.simulation.read", "tomllib"
    return Target(read, [seed.encode() for seed in seeds], _TOML, modules)


def case() -> Target:
    """Read a highway's case file, which may name a table of incidents."""
    _saved(b"km,stretch,time,ambulances\n3,1,2024-01-01 10:00,1\n0,1,2024-01-09 11:00,2\n", "incidents.csv")

    def read(data: bytes) -> None:
        if _stays_here(data):
            for stretch in read_case(_saved(data), None, Format()).highway.stretches:
                rates, edges = stretch.calls_per_min + stretch.double_calls_per_min, stretch.demand_edges_km
                assert all(map(isfinite, rates)), "a rate is not finite"
                assert len(rates) == 2 * (len(edges) - 1) and list(edges) == sorted(set(edges)), "bad segments"

    seeds = [(ROOT / "problems/highway.toml").read_text(), generate_highway(2), generate_highway(6, 3, 0.1)]
    seeds += [
        f'incidents = "incidents.csv"\n{keys}\n' + re.sub(r"(?m)^(demand_edges|calls_per|double).*\n", "", seeds[1])
        for keys in ("segment_km = 20\nmin_spacing_km = 1", "incident_days = 30")
    ]
    seeds.append(seeds[-1] + "start_km = 0\n")
    modules = "planner.files.settings_file", "planner.files.text", "planner.highway.read", "tomllib"
    return Target(read, [seed.encode() for seed in seeds], _TOML, modules)


TARGETS = {make.__name__: make for make in (pddl, plans, tables, dates, scenario, case)}
_WORD = re.compile(rb'"[^"\n]*"|[?:#]?[\w.+-]+|[^\s()]')


def _pieces(data: bytes) -> list[list[tuple[int, int]]]:
    """Return the spans of an input's words, of its numbers, of its lines and of its bracketed lists."""
    lists, opened = [], []
    for bracket in re.finditer(rb"([(\[])|[)\]]", data):
        if bracket[1]:
            opened.append(bracket.start())
        elif opened:
            lists.append((opened.pop(), bracket.end()))
    patterns = _WORD, re.compile(rb"(?<![\w.])[0-9][0-9.e]*"), re.compile(rb".+\n?")
    return [*([match.span() for match in pattern.finditer(data)] for pattern in patterns), lists]


def mutate(data: bytes, other: bytes, words: Sequence[bytes], rng: random.Random) -> bytes:
    """Replace, repeat, drop or wrap one word, number, line or list. What is put in is of the same kind."""
    kind, donor = rng.randrange(4), rng.choice((data, data, other))
    own, given = _pieces(data)[kind], _pieces(donor)[kind]
    if not own or not given:
        return data + rng.choice(words)
    (start, end), new = rng.choice(own), donor[slice(*rng.choice(given))]
    old, word, number = data[start:end], rng.choice(words), rng.choice(_NUMBERS.split()).encode()
    choices = [new, new, b"", old + b" " + new, old * rng.choice((2, 2, 30))]
    if kind == 0:
        choices += [word, word, old + b" " + word, old + rng.choice(_ODD).encode()]
    elif kind == 1:
        choices += [number] * 8 + [word, old + rng.choice(_ODD).encode()]
    elif kind == 3 and old.startswith(b"("):
        head = rng.choice((b"not", b"and", b"or " + new, b"when " + new, b"forall (?x ?y)", b"exists (?x)", word))
        depth = rng.choice((1, 1, 1, 2, 45, 90))
        choices += [b"(%s " % head * depth + old + b")" * depth] * 3
    return data[:start] + rng.choice(choices) + data[end:]


class Hang(BaseException):
    """An input has used up its time."""


def _raise_hang(*_: object) -> None:
    raise Hang(f"over {MOST_CPU_SECONDS} s")


def finding(target: Target, data: bytes) -> tuple[str, str] | None:
    """Run one input. If that shows a fault, return its kind with its place in our code, and its message."""
    peak_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
    try:
        with suppress(AmbuplanError):
            target.read(data)
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if frame.filename.startswith(_OURS) and frame.name != "_raise_hang"]
        return f"{type(error).__name__}-{Path(ours[-1].filename).stem}-{ours[-1].lineno}", repr(str(error)[:100])
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    growth_mb = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak_kb) // 1024
    return ("memory", f"{growth_mb} MB more") if growth_mb > MOST_GROWTH_MB else None


def fuzz(name: str, seconds: int, folder: Path) -> None:
    """Fuzz one target until the time is up, which ends the process. The corpus and the findings go into a folder."""
    import atheris

    for part in ("files", "corpus", "findings"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    os.chdir(folder / "files")
    target = TARGETS[name]()
    for number, seed in enumerate(target.seeds):
        (folder / "corpus" / f"seed-{number}").write_bytes(seed)
    words = [word.encode() for word in target.words.split()]
    words += sorted({word for seed in target.seeds for word in _WORD.findall(seed) if word[:1].isalpha()})[:200]
    for item in gc.get_objects():
        if type(item) is FunctionType and item.__globals__.get("__name__", "").startswith(target.modules):
            atheris.instrument_func(item)
    warnings.simplefilter("error")
    signal.signal(signal.SIGPROF, _raise_hang)
    resource.setrlimit(resource.RLIMIT_DATA, (4 * 2**30, 4 * 2**30))

    def run(data: bytes) -> None:
        if (found := finding(target, data)) and not (file := folder / "findings" / found[0]).exists():
            file.write_bytes(data)
            print(f"{name}: {found[0]}: {found[1]}", flush=True)

    def mutator(data: bytes, size: int, seed: int) -> bytes:
        rng = random.Random(seed)
        if rng.random() < 0.15:
            return bytes(atheris.Mutate(data, size))
        # Most inputs of the corpus end in an error, so the sound seeds get a share of their own.
        data = rng.choice(target.seeds) if rng.random() < 0.3 else data
        return mutate(data, rng.choice(target.seeds), words, rng)[:size]

    flags = f"-max_total_time={seconds} -max_len={MOST_BYTES} -len_control=0 -mutate_depth=3 -rss_limit_mb=0 -seed=1"
    atheris.Setup([name, str(folder / "corpus"), *flags.split()], run, custom_mutator=mutator)
    atheris.Fuzz()


def _row(name: str, seconds: int, folder: Path) -> list[object]:
    """Fuzz a target in a process of its own, and return its row of the table."""
    command = [sys.executable, "-m", "benchmarks.fuzz", name, f"--seconds={seconds}", f"--inside={folder}"]
    before = os.times().children_user
    log = subprocess.run(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, errors="replace").stderr
    if not (done := re.search(r"Done (\d+) runs in (\d+) second", log)):
        sys.exit(f"{name} did not run to its end:\n{log[-3000:]}")
    cpu, found = os.times().children_user - before, len(list((folder / "findings").iterdir()))
    return [name, f"{int(done[1]):,}", done[2], f"{cpu:.0f}", re.findall(r"cov: (\d+)", log)[-1], found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"Any of {', '.join(TARGETS)}; by default, all.")
    parser.add_argument("--seconds", type=int, default=600, help="The time for each target.")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="Keep the corpora and the inputs of findings here.")
    parser.add_argument("--inside", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    for name in set(options.targets) - set(TARGETS):
        parser.error(f"unknown target '{name}'; choose from {', '.join(TARGETS)}")
    if options.inside:
        fuzz(options.targets[0], options.seconds, options.inside)
    with TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        rows = [_row(name, options.seconds, folder / name) for name in options.targets or TARGETS]
    print_table(["Target", "Executions", "Seconds", "CPU seconds", "Edges covered", "Findings"], rows)
    sys.exit(any(row[-1] for row in rows))


if __name__ == "__main__":
    main()
