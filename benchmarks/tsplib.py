"""p-median and p-center on the points of TSPLIB, as whole commands. Parts: median, exact, center and scale."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from benchmarks.common import Rows, print_parts, shared, whole_process

MEDIANS: dict[str, dict[int, tuple[int, float]]] = {
    "rl1304": {10: (2134295, 15), 100: (491639, 2.4), 500: (97024, 0.4)},
    "pcb3038": {50: (506339, 85), 100: (351500, 96), 500: (134798, 4)},
    "usa13509": {10: (398561730, 755), 100: (108002205, 4043), 1000: (29268216, 1382)},
}
"""The optima with distances rounded down, and the seconds, of Duran-Mateluna, Ales and Elloumi (2023)."""
RADII: dict[str, dict[int, float | None]] = {
    "u1817": {10: 457.91, 50: 184.91, 100: 126.99, 150: 91.60},
    "pcb3038": {10: 728.54, 50: 297.83, 100: 206.31, 500: 84.58},
    "usa13509": {10: None},
}


def _locate(model: str, path: Path, p: int, *more: object) -> tuple[Any, float, float]:
    output, seconds, megabytes = whole_process(
        "locate", model, "--demand", path, "--crs", "km", "-p", p, *more, "--json"
    )
    return json.loads(output), seconds, megabytes


def _gap(result: Any) -> str:
    return "proven" if result["optimal"] else f"{result['gap']:.3%}"


def _median_row(name: str, p: int, *more: object) -> tuple[object, ...]:
    result, seconds, _ = _locate("p-median", path := shared(f"tsplib/{name}.csv"), p, *more)
    xy = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    score = np.floor(KDTree(xy[[int(site) - 1 for site in result["sites"]]]).query(xy)[0]).sum()
    optimum, theirs = MEDIANS[name][p]
    return name, p, f"{score / optimum - 1:.4%}", _gap(result), f"{seconds:.1f}", theirs


def median() -> Rows:
    yield "Problem", "p", "Above the optimum", "Proven gap", "Seconds", "The paper's proof, s"
    yield from (_median_row(name, p) for name, sizes in MEDIANS.items() for p in sizes)


def exact() -> Rows:
    yield "Problem", "p", "Above the optimum", "Proven gap", "Seconds", "The paper's proof, s"
    for name in ("rl1304", "pcb3038"):
        yield from (_median_row(name, p, "--method", "exact", "--time-limit", 100) for p in MEDIANS[name])


def center() -> Rows:
    yield "Problem", "p", "Radius", "Above the listed one", "Proven gap", "Seconds"
    for name, sizes in RADII.items():
        for p, listed in sizes.items():
            result, seconds, _ = _locate("p-center", shared(f"tsplib/{name}.csv"), p)
            excess = f"{result['objective'] / listed - 1:z.2%}" if listed else ""
            yield name, p, f"{result['objective']:.2f}", excess, _gap(result), f"{seconds:.1f}"


def scale() -> Rows:
    """Yield the runs on all of pla85900, on every tenth point of it, and on all with a tenth of the time."""
    yield "Model", "Points", "Time limit, s", "Objective", "Proven gap", "Seconds", "Peak MB"
    header, *lines = (whole := shared("tsplib/pla85900.csv")).read_text().splitlines()
    with TemporaryDirectory() as folder:
        (tenth := Path(folder, "tenth.csv")).write_text("\n".join([header, *lines[::10]]))
        for path, limit in ((tenth, 120), (whole, 12), (whole, 120)):
            for model in ("p-median", "p-center"):
                result, seconds, megabytes = _locate(model, path, 100, "--time-limit", limit)
                figures = f"{result['objective']:,.0f}", _gap(result), f"{seconds:.0f}", f"{megabytes:,.0f}"
                yield model, f"{result['inputs']['points']:,}", limit, *figures


if __name__ == "__main__":
    for warm_up in ("p-median", "p-center"):  # fills the cache of compiled code
        _locate(warm_up, shared("tsplib/rl1304.csv"), 400, "--time-limit", 3)
    print_parts([median, exact, center, scale])
