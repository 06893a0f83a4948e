"""The default planner beside the Hungarian one: on the reference cases, and on generated cases of their sizes."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import planner
from benchmarks.common import AUTHORS, dispatch_figures, print_table, shared, whole_process
from generators import CitySettings, generate_city

FIRST_SEED = 1000
"""The weights were tuned on seeds below 100."""
TRIPLES = 10
SIZES = {"quiet": (10, 5, 0.9), "surge": (4, 70, 1.0)}
"""Ambulances, patients at the start, and the chance of an arrival after each step."""


def reference_rows() -> Iterator[list[str]]:
    whole_process("plan", shared("dispatch/small.pddl"))  # fills the cache of compiled code
    for kind in SIZES:
        cases, figures, slowest = [f"{kind}-{number}" for number in (1, 2, 3)], [], 0.0
        for case in cases:
            files = shared(f"dispatch/{case}.pddl"), shared(f"dispatch/{case}.arrivals.csv")
            output, seconds, _ = whole_process("plan", files[0], "--arrivals", files[1], "--json")
            result, slowest = json.loads(output), max(slowest, seconds)
            figures.append((result["distance"], result["wait"], result["wait_by_priority"]["3"]))
        shares = np.sum(figures, axis=0) / np.sum([AUTHORS[case] for case in cases], axis=0)
        yield [f"{kind}-1..3", *(f"{share:.3f}" for share in shares), f"{slowest:.1f}"]


def generated_rows(problem: Path) -> Iterator[list[str]]:
    for kind, (ambulances, patients, chance) in SIZES.items():
        figures = []
        for seed in range(FIRST_SEED, FIRST_SEED + 3 * TRIPLES):
            size = {"nodes": 100, "roads": 120, "hospitals": 10, "ambulances": ambulances, "patients": patients}
            problem.write_text(generate_city(CitySettings(demand=100, severity=(1, 1, 1), seed=seed, **size)))
            results = [planner.plan(problem, planner=name, spawn=chance, seed=seed) for name in ("auto", "hungarian")]
            figures.append([dispatch_figures(result) for result in results])
        sums = np.array(figures).reshape(TRIPLES, 3, 2, 3).sum(axis=1)
        yield [kind, *(f"{shares.mean():.3f} ({shares.max():.3f})" for shares in (sums[:, 0] / sums[:, 1]).T)]


headings = ["Cases", "Distance", "Wait", "Wait of priority 3"]
print_table([*headings, "Slowest run, s"], reference_rows())
with TemporaryDirectory() as scratch:
    print_table(headings, generated_rows(Path(scratch) / "city.pddl"))
