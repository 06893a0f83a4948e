"""The result of `explain`, and its summary."""

from dataclasses import asdict, dataclass, field
from textwrap import fill
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """How a task was understood. The fields are the keys of ``explain --json``."""

    recognised: bool
    """Whether the built-in planners take the task on. If not, `plan` hands it to an engine."""
    obstacle: str | None = None
    """The condition or effect that stands in the way. `file` and `line` say where it is."""
    file: str | None = None
    line: int | None = None
    understood: dict[str, str] = field(default_factory=dict)
    """A sentence for each part of the task, such as "vehicles" or "fuel"."""
    rules: tuple[str, ...] = ()
    """The rules that it has beyond those of the standard domain."""
    roles: dict[str, str] = field(default_factory=dict)
    """The function that stands for each role that `--role` can set."""
    complete: bool = False
    """Whether the routing model is the whole task, so that an optimum or the lack of a plan can be proven."""
    beyond_the_model: tuple[str, ...] = ()
    """The reasons why it is not."""
    infeasible: str | None = None
    """Why there is no plan, if one cause shows without a search."""
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        return asdict(self) | {key: list(getattr(self, key)) for key in ("rules", "beyond_the_model", "warnings")}


def explanation_summary(explanation: Explanation) -> str:
    """Return a line for each part of a task that was understood, and then the verdict."""
    wrapping: dict[str, Any] = {"subsequent_indent": " " * 14, "break_on_hyphens": False, "break_long_words": False}
    lines = [fill(f"{part.capitalize():<14}{text}", 100, **wrapping) for part, text in explanation.understood.items()]
    if explanation.obstacle:
        place = ":".join(str(part) for part in (explanation.file, explanation.line) if part)
        verdict = f"{place}: {explanation.obstacle}\n"
        verdict += "This stands in the way of our planners, so plan hands the task to an engine."
    elif explanation.infeasible:
        verdict = explanation.infeasible[0].upper() + explanation.infeasible[1:]
    elif explanation.complete:
        verdict = "Our planners take this task on, and their model is all of it."
    else:
        reason = explanation.beyond_the_model[0]
        verdict = f"Our planners take this task on. They prove no plan to be the best, as {reason}."
        verdict = fill(verdict, 100, break_on_hyphens=False, break_long_words=False)
    return "\n".join([*lines, *[""] * bool(lines), verdict])
