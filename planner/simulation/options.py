"""The table of redeployment policies. It imports none of them, so that `--help` can list them at once."""

from collections.abc import Callable
from typing import NamedTuple


class NumberArgument(NamedTuple):
    """A number that may follow the name of a policy after a colon, as in `dmexclp:0.3`."""

    meaning: str
    is_valid: Callable[[float], bool]


class PolicyKind(NamedTuple):
    """Where a policy is found, and what users are told about it."""

    path: str
    """The module in `solvers/policies`, and its function that takes a `PolicyContext` and returns a `Policy`."""
    summary: str
    """What the policy does, as the report words it after "Under NAME, "."""
    number: NumberArgument | None = None
    """If a user gives this number, it is the function's second argument."""
    variants: tuple[str, ...] = ()
    """What else may follow a colon, for `--help`. `read/policies.py` reads these."""


_BUSY_SHARE = NumberArgument("a busy share, such as 0.3", lambda share: 0 < share < 1)
_RELOCATION_COST = NumberArgument("the late calls that a move must save, such as 0.1", lambda cost: 0 <= cost <= 100)
_WHEN_IT_PAYS = "when that is expected to save enough late calls"

POLICIES = {
    "static": PolicyKind(
        "static:prepare", "each ambulance returns to its own station", variants=("MODEL (of locate)", "best", "FILE")
    ),
    "coverage": PolicyKind("coverage:prepare", "free ambulances spread over centres of demand, by the roadside"),
    "dmexclp": PolicyKind(
        "dmexclp:prepare", "a freed ambulance goes to the station where it adds most expected coverage", _BUSY_SHARE
    ),
    "compliance": PolicyKind(
        "compliance:prepare",
        "a table names the stations to fill for each number of free ambulances",
        variants=("FILE",),
    ),
    "auto": PolicyKind("auto:prepare", f"ambulances change station {_WHEN_IT_PAYS}", _RELOCATION_COST),
    "roadside": PolicyKind(
        "auto:prepare_roadside", f"ambulances change post, also to the roadside, {_WHEN_IT_PAYS}", _RELOCATION_COST
    ),
}
DEFAULT_POLICIES = ("static", "dmexclp", "auto")
