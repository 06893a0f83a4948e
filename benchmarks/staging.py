"""Air staging on Ontario's bases. Name the parts to run: plain, methods, large, threads."""

import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numba
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, diags_array, eye_array, kron

from benchmarks.common import print_table, shared, timed, whole_process
from generators.missions import random_missions
from planner.core.geometry import distances_km
from planner.core.time_limit import TimeLimit
from planner.files.form import Format
from planner.location.solvers.placement import Placement
from planner.staging.options import METHODS, MethodOptions
from planner.staging.problem import StagingProblem
from planner.staging.read import read_bases, read_staging
from planner.staging.solvers.costs import ThreadedCosts
from planner.staging.solvers.solve import solve

BASES = read_bases(shared("ontario/bases.csv"), Format())
ONTARIO = {n: read_staging(BASES, shared(f"ontario/missions-{n}.csv"), 8, 4, Format())[0] for n in (80, 130, 180)}


def generated(count: int, seed: int) -> StagingProblem:
    pickup, delivery, rotary = random_missions(BASES.xy, count, 0.25, seed)
    return replace(ONTARIO[80], pickup=pickup, delivery=delivery, rotary=rotary, weight=np.ones(count))


def ours(staging: StagingProblem, method: str = "auto", seed: int = 0, seconds: float | None = None) -> Placement:
    return solve(staging, MethodOptions(method, seed), ThreadedCosts, TimeLimit(seconds))


def plain_model(staging: StagingProblem) -> float:
    """A column for a helicopter and for a plane at each base, and one for each mission and base."""
    cost = sum(distances_km(end, staging.bases, True) for end in (staging.pickup, staging.delivery))
    missions, bases = np.shape(cost)
    each, every = eye_array(bases), np.ones((1, bases))
    hosts, may_fly = kron(np.ones((missions, 1)), each), diags_array(np.repeat(~staging.rotary, bases).astype(float))
    rows: list[list[Any]] = [
        [every, None, None],
        [None, every, None],
        [None, None, kron(eye_array(missions), every)],
        [each, each, None],
        [-hosts, -may_fly @ hosts, eye_array(missions * bases)],
    ]
    upper = np.r_[staging.helicopters, staging.planes, np.ones(missions + bases), np.zeros(missions * bases)]
    lower = np.r_[upper[: 2 + missions], np.full(len(upper) - 2 - missions, -np.inf)]
    result = milp(
        np.r_[np.zeros(2 * bases), np.ravel(cost)],
        constraints=LinearConstraint(block_array(rows).tocsr(), lower, upper),
        integrality=np.r_[np.ones(2 * bases, int), np.zeros(missions * bases, int)],
        bounds=Bounds(0, np.r_[np.ones(bases), staging.aerodrome, np.ones(missions * bases)]),
        options={"mip_rel_gap": 1e-8},
    )
    return float(result.fun or 0)


def plain() -> None:
    def beside(staging: StagingProblem) -> tuple[float, float]:
        (optimum, theirs), (found, seconds) = timed(plain_model, staging), timed(ours, staging)
        assert found.optimal and abs(found.objective - optimum) <= 1e-6 * optimum
        return theirs, seconds

    def row(name: str, cases: list[StagingProblem]) -> Iterator[str]:
        theirs, seconds = np.array([beside(staging) for staging in cases]).T
        yield name
        for values, digits in ((theirs, 1), (seconds, 2), (theirs / seconds, 0)):
            spread = f" ({values.min():.{digits}f} to {values.max():.{digits}f})" * (len(cases) > 1)
            yield f"{np.median(values):.{digits}f}{spread}"

    groups = {f"Ontario, {count} missions": [staging] for count, staging in ONTARIO.items()}
    groups["30 generated: median (range)"] = [generated(80 + 10 * (case % 11), 1000 + case) for case in range(30)]
    headings = ["Case", "Plain model, s", "`auto`, s", "Ratio"]
    print_table(headings, (list(row(*group)) for group in groups.items()))


def methods() -> None:
    def rows() -> Iterator[list[object]]:
        for count in range(80, 181, 10):
            staging = generated(count, count)
            best, cells = ours(staging, "exact").objective, []
            for method in METHODS:
                runs = [timed(ours, staging, method, seed) for seed in range(10 if method in ("local", "tabu") else 1)]
                above = 100 * (np.array([found.objective for found, _ in runs]) / best - 1).clip(0)
                spread = f" ({above.min():.1f} to {above.max():.1f})" * (len(runs) > 1)
                cells.append(f"{above.mean():.1f}{spread}, {1000 * median(seconds for _, seconds in runs):.0f} ms")
            yield [count, f"{best:,.1f}", *cells]

    print_table(["Missions", "Optimum, km", *(f"`{method}`" for method in METHODS)], rows())


def large() -> None:
    def rows(scratch: Path) -> Iterator[list[str]]:
        for count in (10_000, 100_000):
            whole_process("generate", "missions", "--bases", BASES.file, "--missions", count, "-o", scratch / "m.csv")
            command = [
                "stage",
                "--bases",
                BASES.file,
                "--missions",
                scratch / "m.csv",
                "--helicopters",
                8,
                "--planes",
                4,
            ]
            runs = [whole_process(*command, "--json", *more) for more in ([], ["-o", scratch / "run"])]
            yield [
                f"{count:,}",
                f"{json.loads(runs[0][0])['gap']:.3%}",
                *(f"{s:.1f} s, {mb:,.0f} MB" for _, s, mb in runs),
            ]

    with TemporaryDirectory() as folder:
        print_table(["Missions", "Proven gap", "Whole process", "With a run folder"], rows(Path(folder)))


def threads() -> None:
    staging = generated(100_000, 0)
    arrays = staging.bases, staging.pickup, staging.delivery, staging.weight
    costs, fleet = ThreadedCosts(*arrays), np.arange(0, 360, 30)
    jobs: dict[str, tuple[Callable[[], object], int]] = {
        "Cost matrix": (lambda: float(ThreadedCosts(*arrays).table[-1].sum()), 3),
        "Ranking": (lambda: costs.totals().tolist(), 15),
        "All swaps": (lambda: costs.savings(fleet)[1].tolist(), 15),
        "Whole `auto`": (lambda: ((found := ours(staging)).sites.tolist(), found.objective, found.bound), 1),
    }

    def rows() -> Iterator[list[str]]:
        for name, (job, rounds) in jobs.items():
            runs: dict[int, list[tuple[object, float]]] = {1: [], 2: []}
            for count in [1, 2] * rounds:
                numba.config.NUMBA_NUM_THREADS = count
                runs[count].append(timed(job))
            assert runs[1][0][0] == runs[2][0][0]
            one, two = (median(seconds for _, seconds in runs[count]) for count in (1, 2))
            yield [name, f"{one:.3f}", f"{two:.3f}", f"{one / two:.2f}"]

    print_table(["Work", "One thread, s", "Two threads, s", "Ratio"], rows())


for method in METHODS:  # loads the compiled code
    ours(ONTARIO[80], method)
for part in sys.argv[1:] or ("large", "plain", "methods", "threads"):
    {"plain": plain, "methods": methods, "large": large, "threads": threads}[part]()
