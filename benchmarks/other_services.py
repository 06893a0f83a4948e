"""Calibration on half a year's log of each of several made-up services, against their true figures and what-ifs.

The services run on a simulator of their own, with rules that ambuplan's does not all have. A cell gives the truth, the
estimate and its error, and a star marks an error over the limit. Name a folder to keep the logs and scenarios there.
"""

import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

import planner
from benchmarks.common import Rows, print_table
from tests.simulation.other_services import SERVICES, Change, Shift, truth, write_log

LOG_DAYS, RUNS, CALLS_PER_RUN = 182, 5, 30_000
LEVEL_LIMIT, EFFECT_LIMIT = 0.06, 0.25
WHAT_IFS = {
    "Demand 1.2": (Change(demand_factor=1.2), "demand_factor = 1.2"),
    "Handover +20": (Change(extra_handover_min=20), "extra_handover_min = 20"),
    "Close S2": (Change(closed_station=2), "close_stations = ['S2']"),
    "Two more at S1": (
        Change(extra_shift=Shift((1, 1), 10, 12)),
        "[[extra_shift]]\nstation = 'S1'\nstart = '10:00'\nend = '22:00'\nvehicles = 2",
    ),
}
LOGS = {
    "full": ((), False),
    "no unit": (("unit",), False),
    "no unit or station": (("unit", "station"), False),
    "whole minutes, no en_route": (("en_route",), True),
}
WITH_POOR_LOGS = ("town", "county")


@cache
def _truths(name: str) -> NDArray[np.float64]:
    """Return the mean, the late share and the busy share, by run and by scenario. The first scenario is today's."""
    service, changes = SERVICES[name], [Change(), *(change for change, _ in WHAT_IFS.values())]
    days = 7 * round(CALLS_PER_RUN / service.calls_per_day / 7)
    return np.array([[truth(service, days, change, seed) for change in changes] for seed in range(1, RUNS + 1)])


def _estimates(name: str, log: str, folder: Path) -> tuple[float, NDArray[np.float64]]:
    """Return the fitted vehicle hours, and the mean and the late share by scenario."""
    service, fitted = SERVICES[name], folder / "fitted"
    write_log(service, LOG_DAYS, folder, *LOGS[log])
    planner.calibrate(
        folder / "log.csv",
        fitted,
        stations=folder / "stations.csv",
        hospitals=folder / "hospitals.csv",
        targets={priority.level: priority.target_min for priority in service.priorities},
        check=False,
    )
    others = [fitted / f"what-if-{k}.toml" for k in range(len(WHAT_IFS))]
    for path, (_, keys) in zip(others, WHAT_IFS.values(), strict=True):
        path.write_text(f"extends = 'scenario.toml'\n{keys}\n")
    found = list(planner.compare(fitted / "scenario.toml", others, jobs=1).scenarios.values())
    return found[0]["inputs"]["unit_hours"], np.array([[s["mean_response_min"], s["late_fraction"]] for s in found])


def _cell(true: float, estimate: float, limit: float, digits: str) -> str:
    error = estimate / true - 1
    return f"{true:{digits}} / {estimate:{digits}} ({error:+.0%}){'*' * int(abs(error) > limit)}"


def _rows(folder: Path) -> Rows:
    for name, log in [(name, log) for name in SERVICES for log in LOGS if log == "full" or name in WITH_POOR_LOGS]:
        runs = _truths(name)[:, :, :2] * [1, 100]
        hours, found = _estimates(name, log, folder / f"{name} {log}".replace(",", "").replace(" ", "-"))
        found *= [1, 100]
        runs[:, 1:] -= runs[:, :1]
        found[1:] -= found[:1]
        true = runs.mean(axis=0)
        noise = runs.std(axis=0, ddof=1) / RUNS**0.5 / abs(true)
        yield (
            name,
            log,
            f"{_truths(name)[:, 0, 2].mean():.0%}",
            _cell(SERVICES[name].hours_per_week, hours, LEVEL_LIMIT, ".0f"),
            *(_cell(*pair, LEVEL_LIMIT, ".2f") for pair in zip(true[0], found[0], strict=True)),
            *(_cell(*pair, EFFECT_LIMIT, "+.2f") for pair in zip(true[1:].flat, found[1:].flat, strict=True)),
            f"{noise[0].max():.1%}, {noise[1:].max():.1%}",
        )


def main() -> None:
    """Print the table. Its last column has the largest standard errors of the true levels and of the true effects."""
    effects = [f"{name}: {figure}" for name in WHAT_IFS for figure in ("mean", "late")]
    headings = ["Service", "Log", "Busy", "Hours a week", "Mean, min", "Late, %", *effects, "Noise of the truth"]
    with TemporaryDirectory() as folder:
        print_table(headings, _rows(Path(sys.argv[1] if sys.argv[1:] else folder)))


if __name__ == "__main__":
    main()
