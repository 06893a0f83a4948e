"""The user's options for reading tables, and what the tables of one command have shown so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from planner.errors import InputError, listing, suggestion
from planner.files.headings import normalize_heading
from planner.files.reference_systems import ReferenceSystem, reference_system
from planner.files.where import Condition, Where, conditions

_ROLE_ALIASES = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "demand": "weight", "distance": "cost"}


@dataclass(frozen=True)
class Format:
    """The user's options for reading tables, which settle what the files leave open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The heading that the user gives a role. It holds in every table that has that heading."""
    decimal: str | None = None
    """The decimal mark, or None to infer it from each table."""
    geographic: bool = False
    """Whether x and y are longitude and latitude."""
    day_first: bool | None = None
    """Whether 03/04/2024 is in April, or None to infer it from each table."""
    where: tuple[Condition, ...] = ()
    """The conditions that rows must meet. Each holds in every table that has its column."""
    crs: ReferenceSystem | None = None
    """The reference system of the files that state none."""
    unapplied: dict[Condition, list[str]] = field(default_factory=dict, compare=False)
    """For each condition whose column no table has had so far, the headings that they had."""
    warnings: list[str] = field(default_factory=list, compare=False)
    """The warnings about the files so far, to be shown with an error too, which they may explain."""
    matched: set[str] = field(default_factory=set, compare=False)
    """The roles in `columns` whose heading was found in some table. Reading a table adds to it."""

    @classmethod
    def of(
        cls,
        columns: Mapping[str, str],
        roles: Sequence[str],
        decimal: str | None,
        geographic: bool,
        day_first: bool | None = None,
        where: Where = None,
        crs: str | int | None = None,
    ) -> "Format":
        """Check a command's options and build the format. `roles` are those that the command's tables may have."""
        named = {_ROLE_ALIASES.get(role.lower(), role.lower()): name for role, name in columns.items()}
        for role in named.keys() - set(roles):
            raise InputError(
                f"unknown column role '{role}'{suggestion(role, roles, f'choose from {listing(roles, 40)}')}"
            )
        marks = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}
        if decimal not in marks:
            raise InputError(f"--decimal is '{decimal}'; give point or comma")
        found, system = conditions(where), None if crs is None else reference_system(str(crs))
        return cls(named, marks[decimal], geographic, day_first, found, system, {condition: [] for condition in found})

    def with_defaults(self, other: "Format", needed: bool = True) -> "Format":
        """Return this format, filled in from another. A condition here replaces the other's on the same column.

        Unless they are `needed`, it is no error if no table has the other's columns.
        """
        self.matched.update(() if needed else other.columns.keys() - self.columns.keys())
        columns = {normalize_heading(condition.column) for condition in self.where}
        where = tuple(condition for condition in other.where if normalize_heading(condition.column) not in columns)
        return replace(
            self, columns={**other.columns, **self.columns}, where=self.where + where, crs=self.crs or other.crs,
            day_first=other.day_first if self.day_first is None else self.day_first,
            unapplied=self.unapplied | {condition: [] for condition in where if needed},
        )  # fmt: skip

    def check_used(self) -> None:
        """Raise an InputError for a --column or --where that no table had, as it may be misspelt. Read all first."""
        for role in self.columns.keys() - self.matched:
            raise InputError(f"--column {role}={self.columns[role]}: no table has that heading; check its spelling")
        for condition, headings in self.unapplied.items():
            hint = suggestion(condition.column, headings, "check its spelling")
            raise InputError(f"--where {condition}: no table has the heading '{condition.column}'{hint}")
