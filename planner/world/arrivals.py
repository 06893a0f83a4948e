"""Reads and writes the table of patients who arrive during a run."""

from collections.abc import Collection, Sequence

from planner.errors import suggestion
from planner.files.table import csv_text, read_table
from planner.files.text import FilePath
from planner.pddl.names import pddl_name, unused_name
from planner.world.city import PRIORITIES, Patient
from planner.world.network import Network

LAST_STEP = 10**9

_ROLES = {
    "step": ("step", "arrivalstep", "arrival", "time"),
    "patient": ("patient", "patientid", "patientname", "id", "name"),
    "location": ("location", "locationid", "node", "place"),
    "priority": ("priority", "severity"),
}
_LIKE = {"like": ("like", "sameas", "template")}


def read_arrivals(
    path: FilePath, network: Network, taken: Collection[str], known: Sequence[Patient] = ()
) -> list[Patient]:
    """Return a table's patients in the order of their arrival. `taken` holds the names that the problem uses.

    A row may repeat a `known` patient exactly, as the files of a run folder do.
    """
    repeatable = {(patient.name, patient.node, patient.priority) for patient in known}
    rows, models = list(read_table(path, _ROLES | _LIKE, [tuple(_ROLES)]).rows()), [patient.name for patient in known]
    given = {row.cells["patient"].lower() for row in rows}
    used = {*taken, *given}
    lines: dict[str, int] = {}
    patients = []
    for row in rows:
        step, priority = row.whole_number("step"), row.whole_number("priority")
        text, location = row.text("patient"), row.text("location").lower()
        if not 0 <= step <= LAST_STEP:
            raise row.error(f"step {step} is out of range; steps run from 0 to {LAST_STEP:,}")
        if priority not in PRIORITIES:
            raise row.error(f"priority {priority} is out of range; use 1, 2 or 3 (the most severe)")
        if location not in network.index:
            hint = suggestion(location, network.names, "use a location of the problem")
            raise row.error(f"unknown location '{row.cells['location']}'{hint}")
        name = text.lower()
        if name in lines:
            raise row.error(f"patient '{text}' is also on line {lines[name]}; give each patient their own name")
        lines[name] = row.line
        legal = pddl_name(name, "p")
        if (legal, network.index[location], priority) in repeatable and (legal == name or legal not in given):
            repeatable.remove((name := legal, network.index[location], priority))
        elif legal != name:
            name = unused_name(legal, used)
            used.add(name)
        elif name in taken:
            raise row.error(f"the problem already has an object named '{text}'; give this patient another name")
        label = "" if name == text.lower() else text
        like = row.cells.get("like", "").strip().lower()
        if like and like not in models:
            hint = suggestion(like, models, "name a waiting patient of the problem, or leave the cell empty")
            raise row.error(f"unknown patient '{like}' in the column 'like'{hint}")
        patients.append(Patient(name, network.index[location], priority, step, label, like))
    return sorted(patients, key=lambda patient: patient.arrival)


def arrivals_text(patients: Sequence[Patient], network: Network) -> str:
    """Return patients as a CSV table that `read_arrivals` reads back."""
    headings = (*_ROLES, *(_LIKE if any(patient.like for patient in patients) else ()))
    rows = [
        (p.arrival, p.label or p.name, network.names[p.node], p.priority, p.like)[: len(headings)] for p in patients
    ]
    return csv_text([headings, *rows])
