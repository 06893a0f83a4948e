"""Our versions of the report's two planners, beside the figures of the authors' program."""

from collections.abc import Iterator

import planner
from benchmarks.common import AUTHORS, dispatch_figures, print_table, shared, timed


def rows() -> Iterator[list[str]]:
    for case, theirs in AUTHORS.items():
        files = shared(f"dispatch/{case}.pddl"), shared(f"dispatch/{case}.arrivals.csv")
        waits = [
            dispatch_figures(planner.plan(files[0], arrivals=files[1], planner="hungarian", seed=s))[1]
            for s in range(10)
        ]
        row = [case, " / ".join(map(str, theirs))]
        for name in ("hungarian", "pso"):
            ours, seconds = timed(planner.plan, files[0], arrivals=files[1], planner=name)
            row.append(" / ".join(f"{figure:.0f}" for figure in dispatch_figures(ours)) + f" in {seconds:.1f} s")
        yield [*row, f"{min(waits) / theirs[1]:.2f} to {max(waits) / theirs[1]:.2f}"]


test3 = planner.plan(shared("ambulance-world/test3.pddl"), planner="pso", reposition=False)
print(f"test3 with pso and no repositioning: {test3.distance:.2f}\n")
print_table(["Case", "Authors' Hungarian", "`hungarian`", "`pso`", "`hungarian` wait over theirs, 10 seeds"], rows())
