"""Formats a plan's result as text for the terminal."""

from itertools import groupby

from planner.core.words import figure
from planner.dispatch.report.result import PlanResult
from planner.errors import counted

_WIDTH = 100


def steps_text(result: PlanResult) -> str:
    """Return the plan with one step on each line."""
    lines, width = [], 9 if result.timed else 4
    for step, together in groupby((line.split(": ", 1) for line in result.plan), key=lambda parts: parts[0]):
        lines.append(_wrap_items(f"{step:>{width}}: ", [call for _, call in together], "  "))
    return "\n".join(lines)


def plan_summary(result: PlanResult) -> str:
    """Return each ambulance's route, as in Table 1 of Baldassarre et al., and the totals."""
    if not result.plan:
        return f"{result.problem}: nobody needs an ambulance, so the plan is empty (valid)."
    if not result.routes:
        metric = "" if result.metric is None else f", metric {figure(result.metric)}"
        return (
            f"{result.problem}: {counted(len(result.plan), 'action')} from {result.planner}{metric}\nPlan       valid"
        )
    lines = [f"Routes for {result.problem} ({result.planner} planner)"]
    width = max(map(len, result.routes), default=0) + 1
    for name, trip in result.routes.items():
        stops = [f"{stop} {result.labels[stop]!r}" if stop in result.labels else stop for stop in trip.stops]
        words = [f"-> {stop}" if place else stop for place, stop in enumerate(stops)] or ["no patient"]
        lines.append(_wrap_items(f"  {name + ':':<{width}} ", [*words, f" [{figure(trip.distance)}]"], " "))
    waits = ", ".join(f"priority {level}: {figure(result.wait_by_priority[level])}" for level in (3, 2, 1))
    took = f"by time {figure(result.makespan)}" if result.timed else f"in {counted(result.steps, 'step')}"
    proof = "" if result.bound is None else f" (no plan is shorter than {figure(result.bound)})"
    lines += [
        "",
        f"Delivered  {counted(result.delivered, 'patient')} {took}",
        f"Distance   {figure(result.distance)}{' (proven optimal)' if result.optimal else proof}",
        f"Wait       {figure(result.wait) if result.timed else counted(int(result.wait), 'step')} ({waits})",
        "Plan       valid",
    ]
    return "\n".join(lines)


def _wrap_items(head: str, items: list[str], gap: str) -> str:
    """Return the items after a head, on as many lines as they need. No item is split."""
    lines = [head + items[0]]
    for item in items[1:]:
        if len(lines[-1] + gap + item) > _WIDTH:
            lines.append(" " * len(head) + item)
        else:
            lines[-1] += gap + item
    return "\n".join(lines)
