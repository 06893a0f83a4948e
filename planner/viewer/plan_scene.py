"""Builds the scene of a plan that the validator has replayed."""

from collections.abc import Sequence
from dataclasses import replace
from math import fsum, isclose

from planner.pddl.parser import parse
from planner.pddl.syntax import Domain
from planner.pddl.writer import show
from planner.viewer.gauges import read_gauges
from planner.viewer.requests import read_requests
from planner.viewer.scene import Failure, Metric, Scene, Street, make_scene
from planner.world.events import Time
from planner.world.load import shipped_domain
from planner.world.plan_events import has_plain_destinations
from planner.world.replayed import Replayed
from planner.world.shapes import read_shapes


def plan_scene(replayed: Replayed, caption: str, replans: Sequence[Time] = ()) -> Scene:
    """Return the scene of a plan, with its failure if it is invalid and the roads' shapes if the problem has them."""
    verdict, failure = replayed.verdict, None
    if not verdict.valid:
        named = (verdict.action or "").strip("()").split()[1:]
        blamed = next((number for number, a in enumerate(replayed.city.ambulances) if a.name in named), None)
        failure = Failure(verdict.step, verdict.reason or "", blamed)
    arrivals = replayed.arrivals or ()
    scene = make_scene(
        replayed.city,
        arrivals,
        replayed.events,
        caption=caption,
        timed=replayed.timed,
        replans=replans,
        failure=failure,
    )
    gauges, resources = read_gauges(replayed), replayed.resources
    scene = replace(
        scene,
        gauges=gauges,
        requests=read_requests(replayed, gauges),
        metric=_metric(replayed, fsum(change.length for change in scene.changes) if scene.has_lengths else None),
        plain_destinations=resources is not None and has_plain_destinations(resources.structure, replayed.city),
    )
    shapes = {} if scene.schematic else read_shapes(replayed.task.problem_source.text, replayed.city.network)
    return replace(scene, untangled=[], streets=[Street(xy, *road) for road, xy in shapes.items()]) if shapes else scene


def _metric(replayed: Replayed, distance: float | None) -> Metric | None:
    """Return the problem's metric, unless it is the distance, or the domain is the standard one with durations."""
    task, value = replayed.task, replayed.verdict.metric
    if task.problem.metric is None or value is None or (distance is not None and isclose(value, distance)):
        return None
    standard = parse(shipped_domain("ambulance-temporal"))
    assert isinstance(standard, Domain)
    return None if task.domain.actions == standard.actions else Metric(show(task.problem.metric.expression), value)
