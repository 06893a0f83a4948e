"""The result of `locate` as text for people."""

from planner.core.words import aligned, figure, shortened
from planner.errors import counted
from planner.location.report.result import LocateResult, figures_of, label_of, main_measure, proof_of, shown

_LISTED = 40
_OBJECTIVES = {
    "p-median": "weighted total",
    "p-center": "worst point",
    "lscp": "vehicles",
    "mclp": "demand covered",
    "mexclp": "demand expected to be covered",
    "double-standard": "demand covered twice",
}


def locate_summary(result: LocateResult) -> str:
    lines = [f"{result.model} with {counted(result.p, 'vehicle')} ({result.method} method)"]
    lines += [f"  {about}" for about in result.inputs["about"]]
    total = sum(post["demand"] for post in result.posts) or 1
    posts = [["Post", "Vehicles", "Demand", "Mean", "Worst"]]
    for post in result.posts[:_LISTED]:
        costs = ("-" if post[key] is None else shown(result, key, post[key]) for key in ("mean_cost", "max_cost"))
        posts.append(
            [
                shortened(post["site"], 40) + " (kept)" * post["kept"],
                str(post["vehicles"]),
                f"{post['demand'] / total:.1%}",
                *costs,
            ]
        )
    lines += ["", *aligned(posts), *[f"and {len(result.posts) - _LISTED} more"] * (len(result.posts) > _LISTED), ""]
    lines += aligned([*[("", "New", "Today")] * bool(result.today), *figures_of(result)])

    if result.sweep:
        key = main_measure(result)
        rows = [["Vehicles", label_of(result, key), ""]]
        for row in result.sweep:
            solved = row["objective"] is not None
            rows.append(
                [
                    str(row["p"]),
                    shown(result, key, row["measures"][key]) if solved else "no solution",
                    proof_of(row["optimal"], row["gap"]) if solved else "",
                ]
            )
        lines += ["", *aligned(rows)]
    bound = "" if result.bound is None or result.optimal else f" (bound {figure(result.bound)})"
    relocation = result.relocation
    moving = sum(move["to"] not in (None, move["from"]) for move in relocation["moves"])
    proof, travel = proof_of(result.optimal, result.gap) + bound, shown(result, "cost", relocation["cost"])
    lines += ["", f"Objective  {figure(result.objective)} ({_OBJECTIVES[result.model]}), {proof}"]
    lines.append(f"Relocation {counted(moving, 'move')}, {travel} in all; the plan is valid")
    return "\n".join(lines + [f"           {remark}" for remark in relocation["remarks"]])
