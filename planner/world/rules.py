"""The rules of a dispatch task as tables: what each vehicle may do, and what that takes and costs.

Costs are in the unit of the problem's metric, or count actions if it has none. Times are in ticks, unless the domain
keeps a numeric clock: then they are readings of that clock.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from planner.core.arrays import Floats

Windows = tuple[tuple[float, float], ...]
"""The first and last time of each period in which an action may start, in order."""
ALWAYS: Windows = ((-inf, inf),)


@dataclass(frozen=True, kw_only=True, eq=False)
class Service:
    """One way to pick a patient up, to drop one, or to refuel."""

    node: int
    cost: float
    cost_per_time: float = 0.0
    """The cost grows by this much for each unit of the time at which the action starts."""
    time: float
    ticks: int
    """The ticks from its start until the vehicle may start its next action."""
    windows: Windows = ALWAYS
    size: tuple[float, ...] = ()
    """What a picked patient takes up of each kind of room in the vehicle. The first kind is seats."""
    room: tuple[float, ...] = ()
    """The most of each kind that may be taken up before the pick."""
    hospital: str | None = None
    """The hospital of a drop, or its place if the domain has no hospital objects. A handover has none."""
    beds: tuple[tuple[str, float], ...] = ()
    """What a drop uses up of each stock in `Rules.beds`."""
    locks: tuple[str, ...] = ()
    """What the action keeps from other vehicles while it lasts, such as a hospital's one handover bay."""
    refill: float = 0.0
    """The fuel that one action adds at a pump that does not fill the tank. It is repeated as often as needed."""
    action: str = ""
    binding: Mapping[str, str] = field(default_factory=dict)
    """The objects with which the domain's action was tried, some of which stand in for others like them."""


@dataclass(frozen=True, eq=False)
class Driving:
    """What each road takes of a vehicle, in the order of the network's roads. Vehicles that drive alike share one."""

    cost: Floats
    """This is infinite where the vehicle may not drive."""
    time: Floats
    ticks: Floats
    fuel: Floats
    actions: tuple[str, ...]
    """The name of the domain's action for each road."""
    pumps: tuple[Service, ...] = ()
    tank: float = inf
    """The fuel that the vehicle has after refuelling."""


@dataclass(frozen=True, kw_only=True)
class VehicleRules:
    """The rules for one vehicle."""

    empty: Driving
    loaded: Driving
    crew: int
    """Vehicles with the same number pick up and drop alike. It indexes the tuples of `Needs`."""
    fuel: float = inf
    """What it may use up before it has to refuel."""
    start: float = 0.0
    """The time from which it may drive."""
    end: float = inf
    """The time by which it must have stopped driving."""
    wait_step: float = 0.0
    """A wait lasts a multiple of this: 0 if it may last any time, and infinite if the vehicle cannot wait."""
    wait_ticks: int = 1
    """The ticks that one action of waiting takes."""
    wait_cost: float = 0.0
    """The cost of each unit of time spent waiting."""


@dataclass(frozen=True, kw_only=True)
class Needs:
    """How one patient can be served. Each tuple has an entry for each kind of crew."""

    pick: tuple[Service | None, ...]
    drops: tuple[tuple[Service, ...], ...]
    """The drops after which the patient's goal holds."""
    handover: tuple[Service | None, ...]
    """A drop that can be made at any node, and that leaves the patient there for another pick."""
    unserved: str = ""
    """This names the condition that leaves the patient without a pick or without a drop, if one does."""

    def serves(self, crew: int) -> bool:
        """Return whether this kind of crew can both pick the patient up and deliver them."""
        return self.pick[crew] is not None and bool(self.drops[crew])


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The rules for all vehicles and patients of a task."""

    vehicles: tuple[VehicleRules, ...]
    """In the order of the city's ambulances."""
    needs: dict[str, Needs]
    """By the patient's name. It grows as patients arrive."""
    beds: dict[str, float]
    """The amount of each stock that drops use up, by the text of its fluent or fact."""
    base_cost: float = 0.0
    """The cost of a plan without actions."""
    makespan_cost: float = 0.0
    """The cost of each unit of the time at which the last action ends."""
    makespan_ends_at_drop: bool = False
    """Whether that time leaves out the drives to the parks."""
    has_clock: bool = False
    shared_clock: bool = False
    """Whether all vehicles advance the one clock."""
    one_at_a_time: bool = False
    """Whether vehicles must act one after the other, because their actions test and change one number."""
    shared_seats: bool = False
    """Whether only one vehicle at a time may carry patients."""
    may_set_down: bool = False
    """Whether a patient can be dropped short of their goal, which a plan with one trip for each would not try."""
