"""Builds the scene of a plan that the validator has replayed."""

from collections.abc import Sequence
from dataclasses import replace

from planner.viewer.scene import Failure, Scene, Street, make_scene
from planner.world.events import Time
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
    shapes = {} if scene.schematic else read_shapes(replayed.task.problem_source.text, replayed.city.network)
    return replace(scene, untangled=[], streets=[Street(xy, *road) for road, xy in shapes.items()]) if shapes else scene
