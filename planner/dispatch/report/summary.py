"""Formats a plan's result as text for the terminal."""

from collections.abc import Iterator
from itertools import groupby
from math import isclose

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
        stops = [
            stop if (drops := len(list(same))) == 1 else f"{stop} ({drops} drops)" for stop, same in groupby(stops)
        ]
        words = [f"-> {stop}" if place else stop for place, stop in enumerate(stops)] or ["no patient"]
        words += [] if trip.distance is None else [f" [{figure(trip.distance)}]"]
        lines.append(_wrap_items(f"  {name + ':':<{width}} ", words, " "))
    return "\n".join([*lines, "", *_total_lines(result), "Plan       valid"])


def _total_lines(result: PlanResult) -> Iterator[str]:
    """Yield a line for each figure that is known. The proof stands beside the figure that it is about."""
    took = f"by time {figure(result.makespan)}" if result.timed else f"in {counted(result.steps, 'step')}"
    yield f"Delivered  {counted(result.delivered or 0, 'patient')} {took}"
    by_metric = result.settings.get("objective") == "metric"
    beyond = f" (no plan is {'better' if by_metric else 'shorter'} than {figure(result.bound or 0)})"
    proof = " (proven optimal)" if result.optimal else "" if result.bound is None else beyond
    if result.metric is None and (by_metric or result.distance is None):
        yield f"Actions    {len(result.plan):,}{proof}"
    elif result.metric is not None and (
        by_metric or result.distance is None or not isclose(result.metric, result.distance)
    ):
        yield f"Metric     {figure(result.metric)}{proof * by_metric}"
    if result.distance is not None:
        yield f"Distance   {figure(result.distance)}{proof * (not by_metric)}"
    if result.wait is not None:
        by_priority = sorted((result.wait_by_priority or {}).items(), reverse=True)
        waits = ", ".join(f"priority {level}: {figure(wait)}" for level, wait in by_priority)
        total = figure(result.wait) if result.timed else counted(int(result.wait), "step")
        yield f"Wait       {total}" + f" ({waits})" * bool(waits)


def plain_plan(result: PlanResult) -> str:
    """Return the plan as planners print it: one action on each line, and then the metric in a comment."""
    cost = len(result.plan) if result.metric is None else result.metric
    return "\n".join([*result.plan, f"; cost = {cost:.12g}"])


def _wrap_items(head: str, items: list[str], gap: str) -> str:
    """Return the items after a head, on as many lines as they need. No item is split."""
    lines = [head + items[0]]
    for item in items[1:]:
        if len(lines[-1] + gap + item) > _WIDTH:
            lines.append(" " * len(head) + item)
        else:
            lines[-1] += gap + item
    return "\n".join(lines)
