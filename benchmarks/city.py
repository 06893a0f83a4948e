"""Measures the simulation and its policies on Auckland and on generated towns. Name functions to run only those."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

import planner
from benchmarks.auckland import two_speeds, with_shifts
from benchmarks.common import Rows, print_parts, timed, whole_process
from generators import generate_town
from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.files.form import Format
from planner.simulation.read.scenario import load_scenario
from planner.simulation.solvers.calls import draw_calls
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.event_loop import run
from planner.simulation.solvers.policies import static

SEED = 2027
"""No policy was tuned on this seed."""
TOWNS = (
    (100, 4, 4), (150, 6, 5), (300, 10, 7), (400, 8, 9), (600, 12, 12), (800, 18, 14), (1000, 25, 16), (1200, 20, 22),
    (2000, 30, 35), (3000, 45, 50),
)  # fmt: skip
"""The junctions, stations and ambulances of each generated town."""
_SCRATCH = TemporaryDirectory()


def _context(path: Path) -> PolicyContext:
    return PolicyContext(load_scenario(path, {}, Format(geographic=True)).scenario, SEED, TimeLimit())


def _folder() -> Path:
    """Return a folder that lasts as long as this process."""
    return Path(_SCRATCH.name)


def _span(value: float, interval: Sequence[float], form: str) -> str:
    return f"{value:{form}} ({interval[0]:{form}} to {interval[1]:{form}})"


def times() -> Rows:
    """Measure the time and memory of whole commands on Auckland."""
    yield "Command", "Seconds", "Peak MB"
    start = "simulate", two_speeds(_folder())
    whole_process(*start, "--days", 1, "--replications", 1)  # compiles
    with TemporaryDirectory() as folder:
        for what, options in {
            "Reading and setting up, with one day of `static`": (
                "--policy",
                "static",
                "--days",
                1,
                "--replications",
                1,
            ),
            "4 replications of 30 days, 3 policies": ("--days", 30, "--replications", 4),
            "The same with the report, and five sizes of fleet": ("--days", 30, "--replications", 4, "-o", folder),
            "10 replications of a year, 3 policies": ("--days", 365),
        }.items():
            _, seconds, peak = whole_process(*start, *options)
            yield what, f"{seconds:.1f}", f"{peak:,.0f}"


def policies() -> Rows:
    """Compare the policies over ten replications of half a year in Auckland."""
    yield (
        "Policy",
        "Late, %",
        "Against `static`, %",
        "Against `dmexclp`, %",
        "Mean, min",
        "km a day",
        "Relocations a day",
        "Idle ones",
    )
    names = "static static:best dmexclp static:mexclp compliance coverage auto auto:0.1 roadside"
    result = planner.simulate(two_speeds(_folder()), policies=names.split(), days=182, replications=10, seed=SEED)
    changes = {
        (row["policy"], row["against"]): 100 * np.array([row["late_change"], *row["late_change_ci"]])
        for row in result.differences
    }
    for name, own in result.policies.items():
        against = [changes.get((name, other)) for other in ("static", "dmexclp")]
        yield (
            f"`{name}`",
            _span(100 * own["late_fraction"], [100 * end for end in own["late_fraction_ci"]], ".1f"),
            *("" if row is None else _span(row[0], row[1:].tolist(), "+.1f") for row in against),
            f"{own['mean_response_min']:.2f}",
            *(f"{own[f'{key}_per_day']:,.0f}" for key in ("distance_km", "relocations", "idle_relocations")),
        )


def posts() -> Rows:
    """Search longer for static posts than `static:best` does: try every move of one ambulance, from several starts."""
    yield "Start", "Late at the start", "Late at the end", "Ambulances away from today's posts"
    context, rng = _context(two_speeds(_folder())), np.random.default_rng(SEED)
    today, stations = context.scenario.homes, len(context.capacity)

    def late(candidates: list[Ints], trials: range) -> list[float]:
        found = context.run_trials([static.rule_for(context, homes) for homes in candidates], trials)
        return [float(share) for share in found[:, :, 0].mean(axis=1)]

    starts = {"Today's": today, "`mexclp`": static.from_model(context, "mexclp").homes}
    for name, start in (starts | {"Random": rng.integers(stations, size=len(today))}).items():
        homes = start
        while True:
            others = [
                np.append(np.delete(homes, np.argmax(homes == old)), new)
                for old in np.unique(homes)
                for new in np.flatnonzero(np.bincount(homes, minlength=stations) < context.capacity)
                if old != new
            ]
            finalists = [homes, *(others[k] for k in np.argsort(late(others, range(4)))[:12])]
            if not (best := int(np.argmin(late(finalists, range(60))))):
                break
            homes = finalists[best]
        moved = abs(np.bincount(homes, minlength=stations) - np.bincount(today, minlength=stations)).sum() // 2
        yield name, *(f"{share:.2%}" for share in late([start, homes], range(100, 300))), moved


def _town(junctions: int, stations: int, ambulances: int, seed: int) -> Path:
    """Write a generated town with two speeds, turnout, chance in its trips, and a quarter fewer crews at night."""
    for name, text in generate_town(junctions, stations, ambulances, seed, 0).items():
        (_folder() / name).write_text(text)
    spans = ((7 + a % 3, 7 + a % 3 if a % 4 < 3 else 21) for a in range(ambulances))
    rows = (f"s{a % stations + 1},{start}:00,{end}:00" for a, (start, end) in enumerate(spans))
    (_folder() / "roster.csv").write_text("\n".join(["station,start,end", *rows]))
    (path := _folder() / "full.toml").write_text(
        "extends = 'scenario.toml'\nroster = 'roster.csv'\nspeed_factor = 0.9\nsiren_factor = 1.35\nturnout_min = 0.5\n"
        "acceleration_min = 0.5\ntravel_variation = 0.15\n"
    )
    return path


def towns() -> Rows:
    """Compare the policies on generated towns: the change in late calls, and the relocations per call."""
    names = ["static", "dmexclp", "compliance", "auto"]
    yield "Ambulances, stations", "`static`, late", *(f"`{name}`" for name in names[1:]), "`auto` against `compliance`"
    for number, (junctions, stations, ambulances) in enumerate(TOWNS):
        path = _town(junctions, stations, ambulances, SEED + number)
        result = planner.simulate(path, policies=names, days=56, seed=SEED)
        first, *others = result.policies.values()
        row = next(row for row in result.differences if (row["policy"], row["against"]) == ("auto", "compliance"))
        yield (
            f"{ambulances}, {stations}",
            f"{first['late_fraction']:.1%}",
            *(
                f"{own['late_fraction'] / first['late_fraction'] - 1:+.0%}, {own['relocations'] / own['calls']:.1f}"
                for own in others
            ),
            _span(row["late_change"], row["late_change_ci"], "+.0%"),
        )


def hundred() -> Rows:
    """Time the default study with its report for a town of a hundred ambulances."""
    yield "Ambulances", "Stations", "Junctions", "Seconds", "Peak MB"
    for name, text in generate_town(5000, 60, 100, SEED, 0).items():
        (_folder() / name).write_text(text)
    _, seconds, peak = whole_process("simulate", _folder() / "scenario.toml", "-o", _folder() / "out")
    yield 100, 60, "5,000", f"{seconds:.0f}", f"{peak:,.0f}"


def simpy() -> Rows:
    """Compare the event loop's speed and response times with those of a SimPy model, on the same calls."""
    from benchmarks.simpy_city import Map, response_min

    yield "Auckland", "Calls", "ambuplan, calls/s", "SimPy, calls/s", "Ratio (range)", "Same response within 0.001 min"
    cases: dict[str, Callable[[Path], Path]] = {
        "Two speeds": two_speeds,
        "With shifts and turnout": with_shifts,
        "With first responders too": partial(with_shifts, cars=True),
    }
    for name, write in cases.items():
        context = _context(write(_folder()))
        scenario, known = context.scenario, Map(context.scenario)
        rule = static.rule_for(context, scenario.homes)
        run(context.travel, scenario, rule, context.trial(0))
        ours, theirs, same = [], [], []
        for number in range(5):
            calls = draw_calls(scenario, 365, 0, SEED, number)
            records, seconds = timed(run, context.travel, scenario, rule, calls)
            response, other = timed(response_min, known, calls)
            ours.append(len(response) / seconds)
            theirs.append(len(response) / other)
            same += (abs(records.reach_min - calls.time_min - response) < 1e-3).tolist()
        ratios, speeds = np.divide(ours, theirs).tolist(), (f"{median(rates):,.0f}" for rates in (ours, theirs))
        ratio = _span(median(ratios), (min(ratios), max(ratios)), ".0f")
        yield name, f"{len(same):,}", *speeds, ratio, f"{np.mean(same):.3%}"


if __name__ == "__main__":
    print_parts((times, hundred, policies, posts, towns, simpy))
