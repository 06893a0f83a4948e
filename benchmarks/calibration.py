"""Calibration on two real logs and on one with a known truth, and the design of a roster."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.common import Rows, print_parts, shared, whole_process

TRUTH = {
    "Today": ("", 12.20, 0.290),
    "A fifth more calls": ("demand_factor = 1.2", 16.79, 0.419),
    "Handovers 20 min longer": ("extra_handover_min = 20", 19.33, 0.450),
    "S6 closed": ("close_stations = ['S6']", 19.43, 0.493),
    "Two more at S2, 10:00 to 22:00": (
        "[[extra_shift]]\nstation = 'S2'\nstart = '10:00'\nend = '22:00'\nvehicles = 2", 10.48, 0.220,
    ),
}  # fmt: skip
"""The changes to the made-up service, with the true mean response and late share under each."""


def _run(*arguments: object) -> tuple[Any, float, float]:
    output, seconds, megabytes = whole_process(*arguments, "--json")
    return json.loads(output), seconds, megabytes


@contextmanager
def _calibrated(log: str, *options: object) -> Iterator[tuple[Any, float, float]]:
    with TemporaryDirectory() as folder:
        yield _run("calibrate", shared(log), *options, "-o", Path(folder, "model"))


def _errors(check: dict[str, Any], priorities: str) -> list[str]:
    rows = [check["by_priority"][own] for own in priorities]
    return [
        " / ".join(f"{own['mean_error']:+.1%}" for own in rows),
        " / ".join(f"{abs(own['largest_gap']):.3f}" for own in rows),
        f"{check['area_error_min']:.2f}" if check["area_error_min"] else "",
    ]


def virginia_beach() -> Rows:
    """Yield the errors on the last third of the log, for priorities 1 and 2."""
    yield "Forecast", "Mean response", "Largest gap", "By area, min", "Seconds", "MB"
    given = "--stations", shared("virginia-beach/stations.csv"), "--target", "1=9", "--target", "2=15"
    for name, more in (("With the map", ("--roads", shared("virginia-beach/roads.zip"))), ("Without a map", ())):
        with _calibrated("virginia-beach/ems-log.csv", *given, *more) as (result, seconds, megabytes):
            yield name, *_errors(result["check"], "12"), f"{seconds:.0f}", f"{megabytes:.0f}"
    again = result["check"]["repetition"]
    yield "Repeating the earlier months", *_errors(again, "12"), "", ""
    yield "One mean for the whole city", "", "", f"{again['city_wide_error_min']:.2f}", "", ""


def san_francisco() -> Rows:
    """Yield the recorded means of the whole export, and the errors on its last third."""
    yield "Priority", "Responses", "Recorded mean, min", "Error of the mean", "Largest gap", "Seconds"
    options = "--where", "Unit Type=MEDIC,PRIVATE", "--column", "priority=Final Priority"
    with _calibrated("san-francisco/dispatch-export.csv", *options, "--target", "3=10", "--target", "2=20") as found:
        for name, own in found[0]["own_calls"]["by_priority"].items():
            errors = _errors(found[0]["check"], name)[:2]
            yield name, own["calls"], f"{own['recorded_mean_min']:.2f}", *errors, f"{found[1]:.0f}"


@contextmanager
def _made_up() -> Iterator[Path]:
    places = [word for key in ("stations", "hospitals") for word in (f"--{key}", shared(f"made-up-service/{key}.csv"))]
    with _calibrated("made-up-service/log.csv", *places, "--target", "1=8", "--target", "2=18") as (result, _, _):
        yield Path(result["scenario"])


def what_ifs() -> Rows:
    """Yield today's figures of the made-up service and the effect of each change, as truth / estimate (error)."""
    yield "Change", "Mean response, min", "Late share, %"
    with _made_up() as scenario:
        files = [scenario.with_name(f"change-{number}.toml") for number in range(len(TRUTH))]
        for path, (keys, _, _) in zip(files, TRUTH.values(), strict=True):
            path.write_text(f"extends = 'scenario.toml'\n{keys}\n")
        runs = list(_run("compare", *files)[0]["scenarios"].values())
    for (name, (keys, *true)), run in zip(TRUTH.items(), runs, strict=True):
        cells = []
        for k, (key, unit) in enumerate((("mean_response_min", 1), ("late_fraction", 100))):
            before = (TRUTH["Today"][1:][k], runs[0][key]) if keys else (0, 0)
            one, other, form = unit * (true[k] - before[0]), unit * (run[key] - before[1]), "+.2f" if keys else ".2f"
            cells.append(f"{one:{form}} / {other:{form}} ({other / one - 1:+.0%})")
        yield name, *cells


def rosters() -> Rows:
    """Yield the rosters that are found for the model of the made-up service."""
    yield "Asked for", "Hours a week", "Late today", "Late then", "Fewer late calls", "Seconds"
    with _made_up() as scenario:
        for asked in ("--unit-hours 1848", "--unit-hours 1848 --seed 1", "--late-share 0.15"):
            found, seconds, _ = _run("roster", scenario, *asked.split(), "--shift-hours", 12)
            change, (low, high) = (found["difference"][key] for key in ("late_change", "late_change_ci"))
            late = (f"{own['late_fraction']:.1%}" for own in found["rosters"].values())
            gain = f"{-change:.1%} ({-high:.1%} to {-low:.1%})"
            yield f"`{asked}`", f"{found['unit_hours']:,g}", *late, gain, f"{seconds:.0f}"


if __name__ == "__main__":
    print_parts([virginia_beach, san_francisco, what_ifs, rosters])
