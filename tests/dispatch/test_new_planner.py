"""A new planner needs only its class and a line in the table."""

import planner
from planner.dispatch.options import PLANNERS, PlannerKind
from planner.dispatch.solvers.base import Planner
from planner.dispatch.solvers.legs import Legs
from tests.helpers import city_of, pddl_of


class NearestPlanner(Planner):
    """Gives each patient to the nearest ambulance."""

    def plan(self, situation):
        legs = Legs(situation, self.paths)
        nodes = [ambulance.node for ambulance in situation.ambulances]
        nearest = self.paths.lengths(nodes, legs.patient_nodes).argmin(axis=0)
        return [legs.route(a, [p for p, chosen in enumerate(nearest) if chosen == a]) for a in range(len(nodes))]


def test_a_planner_added_to_the_table_gives_a_valid_plan(file, monkeypatch):
    monkeypatch.setitem(PLANNERS, "nearest", PlannerKind(f"{__name__}:NearestPlanner"))
    city = city_of([(n, n + 1, 1) for n in range(6)], [0, 6], [3], [(1, 1), (5, 3), (2, 2)])
    result = planner.plan(file(pddl_of(city)), planner="nearest")
    assert (result.valid, result.planner, result.delivered) == (True, "nearest", 3)
    assert [trip.stops for trip in result.routes.values()] == [("p0", "h0", "p2", "h0"), ("p1", "h0")]


def test_the_help_lists_every_planner(ambuplan):
    listed = ambuplan("plan", "--help").out.partition("--planner NAME")[2].partition("--objective")[0]
    assert all(name in listed for name in PLANNERS)
