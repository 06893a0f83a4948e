"""The process in which an engine of unified-planning runs. It writes a plan, or ends with one line on why not."""

import pickle
import sys
import warnings
from fractions import Fraction
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any

from planner.errors import listing
from planner.pddl.plan_file import Entry


def main(engine_file: str, domain: str, problem_file: str, plan_file: str, seconds: str) -> str | None:
    """Plan with a pickled engine and write the plan, or return why there is none."""
    deadline, lacks = monotonic() + float(seconds), ""
    try:
        from unified_planning.environment import get_environment
        from unified_planning.io import PDDLReader

        with pickle.loads(Path(engine_file).read_bytes())() as engine:
            types, kind = get_environment().type_manager, engine.supported_kind()
            is_whole = not any("." in Path(file).read_text(encoding="utf-8") for file in (domain, problem_file))
            if is_whole and kind.has_int_fluents() and not kind.has_real_fluents():
                types.RealType = types.IntType  # the reader takes every function to be real, and has no setting
            problem = PDDLReader().parse_problem(domain, problem_file)
            _relax(problem, kind.features)
            if unsupported := sorted(problem.kind.features - kind.features):
                lacks = f"; it does not support {listing(unsupported).lower().replace('_', ' ')}"
            engine.skip_checks = True  # its list of features is a guess; the validator has the last word
            result = engine.solve(
                problem, timeout=None if deadline == inf else max(0.9 * (deadline - monotonic()), 0.1)
            )
    except Exception as error:  # whatever another project's reader or engine raises
        return f"{' '.join(str(error).split())[:300] or repr(error)}{lacks}"
    if result.plan is None:
        reason = result.status.name.lower().replace("_", " ")
        if "unsolvable" not in reason and reason != "timeout":
            reason += f"; {' '.join(' '.join(log.message for log in result.log_messages or ()).split())[-300:]}"
        return f"{reason}{lacks}"
    timed = getattr(result.plan, "timed_actions", None)
    if timed is None:
        timed = [(step, action, None) for step, action in enumerate(result.plan.actions)]
    entries = [
        Entry(Fraction(time), action.action.name, tuple(map(str, action.actual_parameters)), duration)
        for time, action, duration in timed
    ]
    draft = Path("draft")
    draft.write_text("".join(f"{entry}\n" for entry in entries), encoding="utf-8")
    draft.rename(plan_file)
    return None


def _relax(problem: Any, supported: set[str]) -> None:
    """Give every function a value and drop the metric, where the engine would refuse the problem otherwise."""
    from unified_planning.model.fluent import get_all_fluent_exp

    unsupported = problem.kind.features - supported
    if "UNDEFINED_INITIAL_NUMERIC" in unsupported:
        for fluent in problem.fluents:
            if not fluent.type.is_bool_type():
                for term in get_all_fluent_exp(problem, fluent):
                    if term not in problem.explicit_initial_values:
                        problem.set_initial_value(term, 0)
    if unsupported & {"MAKESPAN", "FINAL_VALUE", "ACTIONS_COST", "PLAN_LENGTH"}:
        problem.clear_quality_metrics()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if reason := main(*sys.argv[1:]):
        sys.stdout.flush()
        sys.exit(f"\n{reason}")
