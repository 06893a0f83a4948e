"""The result of `locate` as text for people."""

from planner.core.words import aligned, figure, shortened
from planner.errors import counted
from planner.location.report.result import (
    LocateResult,
    describe_proof,
    format_measure,
    headline_figures,
    main_measure,
    measure_label,
)

_MOST_POSTS_LISTED = 40
_OBJECTIVES = {
    "p-median": "weighted total",
    "p-center": "worst point",
    "lscp": "vehicles",
    "mclp": "demand covered",
    "mexclp": "demand expected to be covered",
    "double-standard": "demand covered twice",
}


def locate_summary(result: LocateResult) -> str:
    """Return the text that the command prints: the inputs, the posts, the measures and the relocation."""
    lines = [f"{result.model} with {counted(result.p, 'vehicle')} ({result.method} method)"]
    lines += [f"  {about}" for about in result.inputs["about"]]
    total = sum(post["demand"] for post in result.posts) or 1
    is_limited = "max_load" in result.measures
    posts = [["Post", "Vehicles", "Demand", "Mean", "Worst", *["Load", "Limit"] * is_limited]]
    for post in result.posts[:_MOST_POSTS_LISTED]:
        costs = (
            "-" if post[key] is None else format_measure(result, key, post[key]) for key in ("mean_cost", "max_cost")
        )
        name = shortened(post["site"], 40) + " (kept)" * post["kept"]
        loads = ("-" if post[key] is None else figure(post[key]) for key in ("demand", "max_load") * is_limited)
        posts.append([name, str(post["vehicles"]), f"{post['demand'] / total:.1%}", *costs, *loads])
    unlisted = len(result.posts) - _MOST_POSTS_LISTED
    lines += ["", *aligned(posts), *[f"and {unlisted} more"] * (unlisted > 0), ""]
    lines += aligned([*[("", "New", "Today")] * bool(result.today), *headline_figures(result)])
    lines += ["Today, each point has its nearest vehicle, whatever the limits."] * bool(is_limited and result.today)

    if result.sweep:
        key = main_measure(result)
        rows = [["Vehicles", measure_label(result, key), ""]]
        for row in result.sweep:
            solved = row["objective"] is not None
            unsolved = "cut short" if row.get("cut_short") else "no solution"
            value = format_measure(result, key, row["measures"][key]) if solved else unsolved
            rows.append([str(row["p"]), value, describe_proof(row["optimal"], row["gap"]) if solved else ""])
        failed = [row for row in result.sweep if row["objective"] is None and not row.get("cut_short")]
        lines += ["", *aligned(rows), *(f"With {counted(row['p'], 'vehicle')}: {row['reason']}" for row in failed[-1:])]
    bound = "" if result.bound is None or result.optimal else f" (bound {figure(result.bound)})"
    relocation = result.relocation
    moving = sum(move["to"] not in (None, move["from"]) for move in relocation["moves"])
    proof = describe_proof(result.optimal, result.gap) + bound
    travel = format_measure(result, "cost", relocation["cost"])
    lines += ["", f"Objective  {figure(result.objective)} ({_OBJECTIVES[result.model]}), {proof}"]
    if backup := result.backup:
        proof = describe_proof(backup["optimal"], backup["gap"])
        lines.append(f"Backup     {figure(backup['objective'])} (demand covered twice), {proof} for this many vehicles")
    lines.append(f"Relocation {counted(moving, 'move')}, {travel} in all; the plan is valid")
    return "\n".join(lines + [f"           {remark}" for remark in relocation["remarks"]])
