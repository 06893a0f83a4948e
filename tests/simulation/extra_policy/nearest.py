"""The nearest-station policy: a freed ambulance goes to the station that it can reach soonest."""

from planner.core.arrays import Ints
from planner.core.compiled import inner_kernel
from planner.simulation.solvers.context import PolicyContext
from planner.simulation.solvers.fleet import NONE, minutes_to, send_to_post
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import Rule, StatePointer


def prepare(context: PolicyContext) -> Policy:
    return Policy(context.scenario.homes, rule_for)


def rule_for(context: PolicyContext, homes: Ints) -> Rule:
    return Rule(redeploy, homes, capacity=context.capacity)


@inner_kernel
def redeploy(state: StatePointer, freed: int, cause: int, now: float) -> None:
    if freed == NONE:
        return
    travel, rule, _, fleet, records = state[0]
    best = 0
    for station in range(len(rule.capacity)):
        if minutes_to(travel, fleet, freed, station, now) < minutes_to(travel, fleet, freed, best, now):
            best = station
    send_to_post(travel, fleet, records, freed, best, freed, cause, now)
