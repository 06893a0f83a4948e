"""Reads and checks the TOML scenario file of `simulate`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.files.form import Format
from planner.files.settings_file import Section, read_settings
from planner.files.text import FilePath
from planner.roads.read.road_tags import DEFAULT_KMH
from planner.simulation.problem import Service
from planner.simulation.read.service_keys import PRIORITY_KEYS, SERVICE_KEYS, order_warnings, read_service
from planner.simulation.read.service_tables import ROLES

_FILE_KEYS = ("roads", "stations", "hospitals", "demand", "fleet", "calls", "roster", "areas")
_RUN_KEYS = ("days", "drawn_days", "warm_up_days", "replications")
_FORMAT_KEYS = ("where", "crs", "columns", "day_first")
TOP_KEYS = (
    *_FILE_KEYS, *_RUN_KEYS, *SERVICE_KEYS, "name", "speed_factor", "speeds", *_FORMAT_KEYS, "log", "caveats",
    "extends", "close_stations", "extra_shift", "hospital", "need", "demand_pattern",
)  # fmt: skip


@dataclass(frozen=True)
class ScenarioFile:
    """The settings of a scenario file. The files that it names have not been read yet."""

    top: Section
    """The file's top level, with the keys of the files that it extends."""
    name: str
    files: dict[str, FilePath]
    service: Service
    """The service. Where a call log is to give them, `calls_per_day` is 0 and the durations are NaN."""
    speeds: dict[str, float]
    """For each class of road, the km/h where the map has no speed limit."""
    speed_factor: float
    run: dict[str, float]
    """Whichever of `days`, `warm_up_days` and `replications` the file gives."""
    form: Format
    """What the file says about reading its tables."""
    log_form: Format
    """What its block [log] adds to that when a log is replayed."""
    notes: list[str]


def read_scenario_file(path: FilePath, overrides: dict[str, FilePath]) -> ScenarioFile:
    """Read the scenario file. `overrides` gives files that replace those which it names."""
    top = _with_bases(path, ())
    has_log = "calls" in top or "calls" in overrides
    service = read_service(top, has_log, TOP_KEYS)
    transports = any(map(service.transported, service.priorities))
    needed = ["stations", *["hospitals"] * transports, *["demand"] * (not has_log)]
    keys = [key for key in _FILE_KEYS if (key in top or key in needed) and key not in overrides]
    files = {key: top.path(key) for key in keys if not (key == "roster" and "fleet" in overrides)} | overrides
    speeds: dict[str, float] = {}
    for block in top.blocks("speeds"):
        block.allow(tuple(DEFAULT_KMH), TOP_KEYS)
        speeds |= {name: block.number(name, least=1, most=400) for name in block.values}
    run = {key: top.number(key, positive=key != "warm_up_days") for key in _RUN_KEYS if key in top}
    if (drawn := run.pop("drawn_days", None)) and not has_log:
        run.setdefault("days", drawn)
    if run.get("replications", 1) % 1:
        raise top.error("replications", "replications is no whole number; correct it")
    stem = Path(path).resolve().parent.name if Path(path).stem == "scenario" else Path(path).stem
    factor, notes = top.number("speed_factor", 1, 0.01, positive=True), order_warnings(top, service.priorities)
    for key in filter(top.__contains__, ("straight_line_kmh",) if "roads" in top else ("speeds", "off_road_kmh")):
        notes.append(str(top.error(key, f"{key} plays no part {'with' if 'roads' in top else 'without'} a road map")))
    notes += top.texts("caveats", [])
    log_form = Format()
    for block in top.blocks("log"):
        block.allow(_FORMAT_KEYS, TOP_KEYS)
        log_form = _table_format(block)
    name, form = top.text("name", stem), _table_format(top)
    return ScenarioFile(top, name, files, service, speeds, factor, run, form, log_form, notes)


def _with_bases(path: FilePath, later: tuple[Path, ...]) -> Section:
    """Return a file's keys over those of the files that it extends. `later` has the files that extend this one."""
    top, chain = read_settings(path), (*later, Path(path).resolve())
    top.allow(TOP_KEYS, PRIORITY_KEYS)
    if "fleet" in top and "roster" in top:
        top = replace(top, values={key: value for key, value in top.values.items() if key != "fleet"})
    if "extends" not in top:
        return top
    if (base := top.path("extends")).resolve() in chain or len(chain) > 100:
        names = " extends ".join(own.name for own in (*chain, base))
        raise top.error("extends", f"these files extend each other in a circle: {names}; remove one 'extends'")
    vehicles = ("fleet", "roster") if "fleet" in top or "roster" in top else ()
    return top.over(_with_bases(base, chain), ("name", *vehicles))


def _table_format(top: Section) -> Format:
    """Return the format that the keys `where`, `crs`, `columns` and `day_first` give, as the options of those names."""

    def is_cell(value: object) -> bool:
        return isinstance(value, str | int)

    where, columns = top.values.get("where", []), top.values.get("columns", {})
    if isinstance(where, dict):
        for key in (key for key in where if key in TOP_KEYS and key not in ("priority", "name", "hospital", "need")):
            raise top.error("where", f"the key '{key}' does not belong here; move it above [where]")
        fine = all(is_cell(own) or (isinstance(own, list) and all(map(is_cell, own))) for own in where.values())
    else:
        fine = isinstance(where, str | list) and all(isinstance(text, str) for text in where)
    if not fine:
        raise top.error("where", 'where is not understood; write where = "Unit Type=MEDIC,PRIVATE", or a list of such')
    if not isinstance(columns, dict) or not all(map(is_cell, columns.values())):
        raise top.error("columns", 'columns is not understood; write columns = { priority = "Final Priority" }')
    given: dict[str, Any] = {"columns": {role: str(name) for role, name in columns.items()}, "where": where}
    given["crs"] = top.text("crs") if "crs" in top else None
    for key, value in given.items():
        try:
            Format.of(**{"columns": {}, key: value}, roles=ROLES, decimal=None, geographic=True)
        except InputError as error:
            raise top.error(key, error.message.replace("--", "")) from None
    day_first = top.flag("day_first", False) if "day_first" in top else None
    return Format.of(**given, roles=ROLES, decimal=None, geographic=True, day_first=day_first)
