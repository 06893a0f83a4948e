"""p-median and p-center on the OR-Library problems, beside kmedoids and, with --spopt, beside spopt."""

import csv
import json
import sys
from collections.abc import Iterator
from statistics import median
from time import perf_counter

import kmedoids
import numpy as np

from benchmarks.common import print_table, shared, timed, whole_process
from planner.core.arrays import Floats
from planner.core.time_limit import TimeLimit
from planner.files.form import Format
from planner.location.options import ModelOptions
from planner.location.read.options import InputOptions
from planner.location.read.sources import read_inputs
from planner.location.solvers.solve import solve

SEEDS = range(5)
OPTIMA = {row["instance"]: row for row in csv.DictReader(shared("orlib/optima.csv").read_text().splitlines())}
BESIDE_SPOPT = [name for name in sys.argv[2:] if sys.argv[1] == "--spopt"]


def ours(name: str) -> tuple[Floats, int, list[float], float, float]:
    """The costs and p; each seed's value, the median seconds from the costs on, and the widest proven gap."""
    data = read_inputs(InputOptions(orlib=shared(f"orlib/{name}.txt")), Format())
    p, nothing = data.p or 0, np.empty(0, np.int64)
    runs = [
        timed(solve, data.problem, ModelOptions(model="p-median", seed=seed), p, nothing, TimeLimit()) for seed in SEEDS
    ]
    gap = max(1 - (found.bound or 0) / found.objective for found, _ in runs)
    return (
        data.problem.costs.rows(np.arange(len(data.problem.sites))),
        p,
        [found.objective for found, _ in runs],
        median(s for _, s in runs),
        gap,
    )


def with_kmedoids(cost: Floats, p: int, seconds: float) -> float:
    """The best of as many restarts of FasterPAM as fit into the time."""
    end, losses = perf_counter() + seconds, list[float]()
    while not losses or perf_counter() < end:
        losses.append(float(kmedoids.fasterpam(cost, p, random_state=len(losses)).loss))
    return min(losses)


def rows() -> Iterator[list[object]]:
    for name, optimum in OPTIMA.items():
        (cost, p, values, seconds, gap), best = ours(name), int(optimum["p_median"])
        whole = whole_process("locate", "p-median", "--orlib", shared(f"orlib/{name}.txt"))[1]
        output, center_seconds, _ = whole_process(
            "locate", "p-center", "--orlib", shared(f"orlib/{name}.txt"), "--json"
        )
        center = json.loads(output)
        median_cells = [f"{max(values) - best:g}", f"{gap:.2%}", f"{seconds:.2f}", f"{whole:.1f}"]
        center_cell = f"{center['objective'] - int(optimum['p_center']):g}{', proven' * center['optimal']}"
        yield [
            name,
            p,
            *median_cells,
            f"{with_kmedoids(cost, p, seconds) - best:g}",
            center_cell,
            f"{center_seconds:.1f}",
        ]


def spopt_rows() -> Iterator[list[object]]:
    import pulp
    from spopt.locate import PMedian

    for name in BESIDE_SPOPT:
        cost, p, values, seconds, _ = ours(name)
        start = perf_counter()
        model = PMedian.from_cost_matrix(cost, np.ones(len(cost)), p).solve(pulp.PULP_CBC_CMD(msg=False), results=False)
        theirs = perf_counter() - start
        assert round(model.problem.objective.value()) == max(values)
        yield [name, f"{seconds:.3f}", f"{theirs:.1f}", f"{theirs / seconds:.0f}"]


for model in ("p-median", "p-center"):  # fills the cache of compiled code
    whole_process("locate", model, "--orlib", shared("orlib/pmed1.txt"))
ours("pmed1")
if BESIDE_SPOPT:
    print_table(["Problem", "ambuplan, s", "spopt, s", "Ratio"], spopt_rows())
else:
    medians = ["p-median excess", "Proven gap", "Solver, s", "Process, s", "kmedoids excess"]
    print_table(["Problem", "p", *medians, "p-center excess", "Process, s"], rows())
