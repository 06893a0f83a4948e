"""Fills the cache of compiled code, by solving one small generated problem with each method that has kernels."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from scipy.sparse import csr_array

import generators
from planner.core import compile_progress
from planner.core.kernel_cache import files_in_use
from planner.dispatch.api import plan
from planner.errors import InputError
from planner.files.scratch import scratch_folder
from planner.highway.api import optimize_highway, simulate_highway
from planner.location.api import locate
from planner.location.costs.graph import GraphCosts
from planner.location.costs.matrix import MatrixCosts
from planner.simulation.api import simulate
from planner.simulation.options import POLICIES
from planner.staging.api import stage

Examples = Iterator[Callable[[], object]]
Save = Callable[[str, str], Path]
"""Takes a file's name and its text, writes it to a temporary folder, and returns its path."""


@dataclass(frozen=True)
class CompileResult:
    """What `compile_kernels` did, and where the compiled code is."""

    compiled: int
    """How many kernels had to be compiled. It is 0 if the cache was complete."""
    folders: list[str]
    """The folders that hold the code."""
    cpu: str
    """The processor model that the code is for, as LLVM names it."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def compile_kernels(*, progress: Callable[[int, int], None] | None = None) -> CompileResult:
    """Compile all that any command may need, so that no later run has to. Raises InputError if it cannot be kept.

    `progress` is called with the number of steps that are done and the number in all.
    """
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled; unset it")
    before = compile_progress.compiled_so_far()
    try:
        with scratch_folder() as folder:
            save = partial(_save, folder)
            examples = [run for job in (_dispatch, _location, _staging, _highway, _simulation) for run in job(save)]
            for done, run in enumerate(examples):
                if progress:
                    progress(done, len(examples))
                run()
                if None in files_in_use():
                    raise InputError("the compiled code could not be kept; set NUMBA_CACHE_DIR to a folder with room")
    except OSError as error:
        raise InputError(f"temporary files cannot be written ({error.strerror}); set TMPDIR to a folder") from None
    if progress:
        progress(len(examples), len(examples))
    folders = sorted({str(file.parent) for file in files_in_use() if file})
    cpu = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    return CompileResult(compile_progress.compiled_so_far() - before, folders, cpu)


def _save(folder: Path, name: str, text: str) -> Path:
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def _dispatch(save: Save) -> Examples:
    settings = generators.CitySettings(nodes=10, ambulances=2, patients=9)
    city = save("city.pddl", generators.generate_city(settings))
    yield partial(plan, city)
    yield partial(plan, city, planner="pso")
    task = generators.generate_task(generators.CitySettings(nodes=6, ambulances=2, patients=3), ["seats=2"])
    yield partial(plan, save("seats.pddl", task.problem), save("seats-domain.pddl", task.domain))


def _location(save: Save) -> Examples:
    demand, sites = generators.generate_coverage(points=120, sites=40)
    solve = partial(locate, demand=save("points.csv", demand), sites=save("sites.csv", sites), p=8)
    yield partial(solve, "p-median")
    many = save("many.csv", generators.generate_coverage(points=600, sites=1)[0])
    yield partial(solve, "p-median", demand=many, sites=None)  # enough for smoothing and for a k-d tree
    yield partial(solve, "p-median", method="genetic", p=2)
    yield partial(solve, "p-center")
    yield partial(solve, "mclp", radius=5)
    yield partial(solve, "lscp", radius=9, backup=True, p=None)
    yield partial(solve, "p-median", max_load=18)
    yield _costs_on_a_graph
    # These standards are tight enough that the tabu search does not stop at its first placement.
    yield partial(solve, "double-standard", r1=7, r2=15, alpha=0.9, method="tabu")
    tracks = generators.generate_tracks(generators.TrackSettings(vehicles=1, days=2, interval=120))[0]
    yield partial(locate, "p-median", tracks=save("tracks.csv", tracks), p=1)


def _costs_on_a_graph() -> None:
    """Ask a graph for costs, as only a large map does."""
    nodes = np.arange(2)
    GraphCosts(csr_array(np.ones((2, 2))), nodes, nodes).within(nodes, 1)
    MatrixCosts(np.ones((2, 2))).nearest(nodes, 1)
    MatrixCosts(np.ones((2, 2))).within(nodes, 1)


def _staging(save: Save) -> Examples:
    bases = save("bases.csv", generators.generate_bases(aerodromes=6, heliports=3))
    missions = save("missions.csv", generators.generate_missions(bases, missions=20))
    for method in ("auto", "tabu"):
        yield partial(stage, bases, missions, helicopters=2, planes=1, method=method)


def _highway(save: Save) -> Examples:
    case = save("highway.toml", generators.generate_highway(ambulances=2))
    for method in ("auto", "enumerate"):
        yield partial(optimize_highway, case, method=method)
    yield partial(optimize_highway, case, method="genetic", model="approximate")
    yield partial(simulate_highway, case, calls=1000, replications=2)


def _simulation(save: Save) -> Examples:
    town = generators.generate_town(junctions=30, stations=3, ambulances=3, log_days=0)
    scenario = {name: save(name, text) for name, text in town.items()}["scenario.toml"]
    own = save("own_policy.py", "def redeploy(situation):\n    return None\n")
    # A kernel is compiled by the first call of a run, so the time limit need leave no time for tuning.
    for policy in (*POLICIES, str(own)):
        yield partial(simulate, scenario, policies=policy, days=1, replications=1, jobs=1, time_limit=0)
    report = scenario.with_name("report")
    yield partial(simulate, scenario, policies="static", days=1, replications=1, fleet_sizes=[], output=report)
