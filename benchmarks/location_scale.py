"""Stops from generated tracks, and large location problems, each as a whole process. Name one part: tracks, sizes."""

import csv
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import ROOT, print_table, whole_process
from planner.core.arrays import Floats
from planner.core.geometry import distances_km

TRACKS = ["", "--jitter 20", "--interval 120", "--calls-per-day 20", "--vehicles 14"]
MODELS = ["p-median -p 50", "p-center -p 50", "mclp -p 50 --radius 2.3"]


def columns(path: Path, names: list[str], kind: str | None = None) -> Floats:
    rows = csv.DictReader(path.read_text().splitlines())
    return np.array([[row[name] for name in names] for row in rows if row.get("kind") == kind], float)


def track_rows(scratch: Path) -> Iterator[list[str]]:
    for seed, options in enumerate(["--days 3", *TRACKS], start=100):
        made = whole_process("generate", "tracks", *options.split(), "--seed", seed, "-o", scratch / "t.csv", "--json")
        seconds = whole_process("locate", "p-median", "--tracks", scratch / "t.csv", "-p", 4, "-o", scratch / "run")[1]
        true = columns(scratch / "t.stops.csv", ["longitude", "latitude"], "call")
        found = columns(scratch / "run" / "assignments.csv", ["longitude", "latitude", "weight"])
        near = distances_km(true, found[:, :2], True) <= 0.06
        false = found[~near.any(axis=0), 2].sum() / found[:, 2].sum()
        if options in TRACKS:  # the first run fills the cache of compiled code
            fixes = json.loads(made[0])["fixes"]
            yield [
                f"`{options}`" if options else "Defaults",
                f"{fixes:,}",
                f"{near.any(axis=1).mean():.1%}",
                f"{false:.1%}",
                f"{seconds:.1f}",
            ]


def size_rows(scratch: Path) -> Iterator[list[str]]:
    for model in MODELS:
        whole_process("locate", *model.split(), "--demand", ROOT / "problems" / "demand.csv")
    for points, sites, models in ((10_000, 200, MODELS[:1]), (10_000, 2000, MODELS[:1]), (100_000, 2000, MODELS)):
        whole_process("generate", "coverage", "--points", points, "--sites", sites, "-o", scratch / "big")
        files = "--demand", scratch / "big" / "demand.csv", "--sites", scratch / "big" / "sites.csv"
        for model in models:
            output, seconds, megabytes = whole_process(
                "locate", *model.split(), *files, "-o", scratch / "run", "--json"
            )
            yield [
                f"`{model}`",
                f"{points:,}",
                f"{sites:,}",
                f"{json.loads(output)['gap']:.2%}",
                f"{seconds:.1f}",
                f"{megabytes:,.0f}",
            ]


with TemporaryDirectory() as folder:
    if "tracks" not in sys.argv:
        print_table(["Model", "Points", "Sites", "Proven gap", "Seconds", "Peak MB"], size_rows(Path(folder)))
    if "sizes" not in sys.argv:
        print_table(["Tracks", "Fixes", "True stops found", "False stops", "Seconds"], track_rows(Path(folder)))
