"""Says in plain words why a situation has no plan, where one patient or ambulance is the cause."""

import numpy as np

from planner.dispatch.paths import Paths
from planner.dispatch.problem import Situation
from planner.dispatch.solvers.legs import Legs
from planner.errors import NoSolution, listing
from planner.world.city import Ambulance, Hospital, Patient


def no_solution(situation: Situation, reason: str) -> NoSolution:
    """Return the error that says that no plan exists from this situation on, and why."""
    return NoSolution(f"no plan exists{f' from step {situation.step} on' if situation.step else ''}: {reason}")


def check_reach(situation: Situation, paths: Paths) -> None:
    """Raise NoSolution if an ambulance or hospital is lacking, or a patient, hospital or park is out of reach."""
    ambulances, waiting, names = situation.ambulances, situation.waiting, paths.network.names

    def describe(things: list[Patient] | list[Ambulance] | tuple[Hospital, ...]) -> str:
        return listing(t.name + f" (at {names[t.node]})" * (t.name != names[t.node]) for t in things)

    to_deliver = [*waiting, *(patient for ambulance in ambulances for patient in ambulance.aboard)]
    reasons = []
    if waiting and not any(ambulance.available for ambulance in ambulances):
        lack = "no ambulance is available" if ambulances else "there is no ambulance"
        reasons.append(f"{lack} to fetch {listing(patient.name for patient in waiting)}; add one")
    if to_deliver and not situation.hospitals:
        reasons.append(f"there is no hospital for {listing(patient.name for patient in to_deliver)}; add one")
    if reasons:
        raise no_solution(situation, "; ".join(reasons))
    if not paths.zone.any():
        return

    legs = Legs(situation, paths)
    reached = (np.isfinite(legs.link[len(waiting) :]) & situation.allowed).sum(axis=0)
    if cut_off := [patient for patient, fine in zip(waiting, reached, strict=True) if not fine]:
        reasons.append(f"no ambulance can reach {describe(cut_off)}")
    carried = [(patient,) for patient in waiting] + [ambulance.aboard for ambulance in ambulances]
    exits = np.isfinite(legs.to_hospital).sum(axis=1)
    if trapped := [patient for group, fine in zip(carried, exits, strict=True) if not fine for patient in group]:
        reasons.append(f"no road leads from {describe(trapped)} to a hospital: {describe(situation.hospitals)}")
    for index, ambulance in enumerate(ambulances):
        if ambulance.park is not None and np.isinf(legs.end[len(waiting) + index, index]):
            reasons.append(f"{describe([ambulance])} cannot reach {names[ambulance.park]}, where the goal parks it")
    if reasons:
        raise no_solution(situation, "; ".join(reasons) + "; check the roads, each of which runs one way")
