"""The choice of location model and method, with the model's parameters."""

from dataclasses import dataclass

from planner.errors import InputError, suggestion

# For each model: the parameters that it needs, those that it may have, and its methods beyond auto and exact.
_MODELS: dict[str, tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]] = {
    "p-median": ((), ("radius",), ("greedy", "genetic")),
    "p-center": ((), ("radius",), ()),
    "double-standard": (("r1", "r2"), ("alpha",), ("tabu",)),
    "lscp": (("radius",), (), ()),
    "mclp": (("radius",), (), ()),
    "mexclp": (("radius", "busy"), (), ()),
}
MODELS = tuple(_MODELS)
_MEANINGS = {
    "radius": "how far a vehicle covers",
    "r1": "the small radius, within which demand should be covered twice",
    "r2": "the large radius, within which every point must be covered",
    "busy": "the share of the time that a vehicle is busy",
}


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    model: str
    method: str = "auto"
    radius: float | None = None
    """For p-median and p-center it only adds the covered share to the report."""
    r1: float | None = None
    r2: float | None = None
    alpha: float | None = None
    busy: float | None = None
    max_per_site: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(
                f"unknown model '{self.model}'{suggestion(self.model, MODELS, f'choose from {_list(MODELS)}')}"
            )
        needed, allowed, own = _MODELS[self.model]
        if self.method not in (methods := ("auto", "exact", *own)):
            raise InputError(f"{self.model} has no method '{self.method}'; choose from {_list(methods)}")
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
        if self.seed < 0 or (self.max_per_site is not None and self.max_per_site < 1):
            raise InputError("--seed must be 0 or more, and --max-per-site 1 or more")

    @property
    def near(self) -> float | None:
        """The radius that coverage is counted in."""
        return self.radius if self.r1 is None else self.r1

    @property
    def share(self) -> float:
        return 0.9 if self.alpha is None else self.alpha

    @property
    def counts_vehicles(self) -> bool:
        """Whether a second vehicle at a site can add anything."""
        return self.model in ("double-standard", "mexclp")

    def per_site(self, p: int) -> int:
        return (self.max_per_site or (2 if self.model == "double-standard" else p)) if self.counts_vehicles else 1


def _list(names: tuple[str, ...]) -> str:
    return ", ".join(names)
