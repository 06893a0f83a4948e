"""The location models, the table of their methods, and the options that choose among them."""

from dataclasses import dataclass
from typing import NamedTuple

from planner.errors import InputError, suggestion

# For each model: the parameters that it needs, and those that it may also have.
_PARAMETERS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "p-median": ((), ("radius",)),
    "p-center": ((), ("radius",)),
    "double-standard": (("r1", "r2"), ("alpha",)),
    "lscp": (("radius",), ()),
    "mclp": (("radius",), ()),
    "mexclp": (("radius", "busy"), ()),
}
MODELS = tuple(_PARAMETERS)
_MEANINGS = {
    "radius": "how far a vehicle covers",
    "r1": "the small radius, within which demand should be covered twice",
    "r2": "the large radius, within which every point must be covered",
    "busy": "the share of the time that a vehicle is busy",
}


class Method(NamedTuple):
    """Where the function of a solution method is found, and which models it solves."""

    path: str
    """The function as `module:name`. It is imported only when it is chosen, so that `--help` loads no solver.

    It is called with the arguments of `solvers.solve.solve`, once those are checked, and returns a `Placement`.
    """
    models: tuple[str, ...] = MODELS


METHODS = {
    "auto": Method("planner.location.solvers.default:solve_default"),
    "exact": Method("planner.location.solvers.default:solve_default"),
    "greedy": Method("planner.location.solvers.median.genetic:solve_greedy", ("p-median",)),
    "genetic": Method("planner.location.solvers.median.genetic:solve_genetic", ("p-median",)),
    "tabu": Method("planner.location.solvers.covering.tabu:solve_by_tabu", ("double-standard",)),
}


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """A location model with its parameters, and the method that solves it. Radii are in the unit of the costs."""

    model: str
    method: str = "auto"
    radius: float | None = None
    """How far a vehicle covers. For p-median and p-center it only adds the covered share to the report."""
    r1: float | None = None
    """The small radius of the double standard, within which demand should be covered twice."""
    r2: float | None = None
    """The large radius of the double standard, within which every point must be covered."""
    alpha: float | None = None
    """The share of the demand that the double standard must cover once within r1."""
    busy: float | None = None
    """The share of the time that a vehicle is busy, for MEXCLP."""
    max_per_site: int | None = None
    max_load: float | None = None
    """The most demand that one post may serve."""
    backup: bool = False
    """Whether LSCP takes, among the smallest covers, the one that covers the most demand twice."""
    seed: int = 0

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            hint = suggestion(self.model, MODELS, f"choose from {', '.join(MODELS)}")
            raise InputError(f"unknown model '{self.model}'{hint}")
        methods = [name for name, method in METHODS.items() if self.model in method.models]
        if self.method not in methods:
            raise InputError(f"{self.model} has no method '{self.method}'; choose from {', '.join(methods)}")
        needed, allowed = _PARAMETERS[self.model]
        for name in ("radius", "r1", "r2", "alpha", "busy"):
            value, most = getattr(self, name), 1 if name in ("alpha", "busy") else 1e15
            if value is None and name in needed:
                raise InputError(f"{self.model} needs --{name}, {_MEANINGS[name]}")
            if value is not None and name not in needed + allowed:
                raise InputError(f"--{name} plays no part in {self.model}; leave it out")
            if value is not None and not (0 <= value <= most and (name, value) != ("busy", 1)):
                raise InputError(
                    f"--{name} is {value:g}; give {'a share from 0 to 1' if most == 1 else 'a number from 0 to 1e15'}"
                )
        if self.r1 is not None and self.r2 is not None and self.r1 > self.r2:
            raise InputError(f"--r1 is {self.r1:g} and --r2 is {self.r2:g}; r1 is the smaller radius")
        if self.backup and self.model != "lscp":
            raise InputError(f"--backup is for lscp, not {self.model}; double-standard covers twice with a given fleet")
        if self.max_load is not None and not self.takes_load_limits:
            raise InputError("--max-load is for p-median and lscp, with the method auto or exact and without --backup")
        if self.max_load is not None and not self.max_load > 0:
            raise InputError(f"--max-load is {self.max_load:g}; give the most demand for one post, which is above 0")
        if self.seed < 0 or (self.max_per_site is not None and self.max_per_site < 1):
            raise InputError("--seed must be 0 or more, and --max-per-site 1 or more")

    @property
    def takes_load_limits(self) -> bool:
        """Whether the model and the method can keep to a limit on each post's demand."""
        return self.model in ("p-median", "lscp") and self.method in ("auto", "exact") and not self.backup

    @property
    def near(self) -> float | None:
        """The radius within which coverage is counted: r1 for the double standard, and else `radius`."""
        return self.radius if self.r1 is None else self.r1

    @property
    def share(self) -> float:
        """The double standard's alpha, with its default filled in."""
        return 0.9 if self.alpha is None else self.alpha

    @property
    def counts_vehicles(self) -> bool:
        """Whether a second vehicle at a site can add anything."""
        return self.model in ("double-standard", "mexclp")

    def per_site(self, p: int) -> int:
        """Return the most vehicles that one site may hold, out of a fleet of p."""
        return (self.max_per_site or (2 if self.model == "double-standard" else p)) if self.counts_vehicles else 1
