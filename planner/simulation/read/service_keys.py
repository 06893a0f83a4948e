"""Reads the keys of a scenario that say how calls arrive and are served."""

from collections.abc import Sequence
from itertools import pairwise
from math import nan

from planner.errors import listing, suggestion
from planner.files.settings_file import Section
from planner.roads.streets import OFF_ROAD_KMH
from planner.simulation.durations import Duration
from planner.simulation.problem import DURATIONS, MealBreak, Priority, Service, Travel, VehicleType
from planner.simulation.read.duration_keys import read_duration
from planner.simulation.read.week import call_profile, hourly

SERVICE_KEYS = (
    *DURATIONS, "calls_per_day", "weekly_profile", "transport_share", "off_road_kmh", "reassign", "target_min",
    "priority", "most_severe", "demand_factor", "extra_handover_min", "siren_factor", "speed_profile",
    "acceleration_min", "travel_variation", "straight_line_kmh", "cancel_share", "wait_for_free_min", "meal_break",
    "vehicle_type", "turnout_away_share",
)  # fmt: skip
PRIORITY_KEYS = (
    "level", "share", "target_min", "name", "siren", "siren_factor", "transport_share", "cancel_share", "hold_back",
    "interrupts_breaks", "weekly_profile", "travel_variation", "on_the_spot_share", *DURATIONS,
)  # fmt: skip
STRAIGHT_LINE_KMH, STRAIGHT_LINE_ACCELERATION_MIN = 45, 1
MOST_PRIORITIES = 20


def read_service(top: Section, has_log: bool, top_keys: Sequence[str]) -> Service:
    """Return the service. Where a call log is to give them, `calls_per_day` is 0 and the durations' means are NaN."""
    share = top.number("transport_share", int("hospitals" in top or not has_log), most=1)
    priorities = _priorities(top, has_log, top_keys)
    transports = any(share if own.transport_share is None else own.transport_share for own in priorities)

    def duration(key: str) -> Duration:
        needed = key == "on_scene_min" or (key == "handover_min" and transports)
        own = [priority.durations[key].mean for priority in priorities if key in priority.durations]
        if key in top or (needed and not has_log and len(own) < len(priorities)):
            return read_duration(top, key)
        if len(own) == len(priorities):
            return Duration("fixed", sum(own) / len(own))
        return Duration("exponential", nan) if needed else Duration("fixed", 0)

    has_map, has_rate = "roads" in top, "calls_per_day" in top or not has_log
    kmh = top.number("straight_line_kmh", STRAIGHT_LINE_KMH, 1, 1000) * top.number("speed_factor", 1, 0.01)
    return Service(
        priorities=priorities,
        types=_types(top, priorities, top_keys),
        calls_per_day=top.number("calls_per_day", most=1e6, positive=True) if has_rate else 0,
        demand_factor=top.number("demand_factor", 1, most=100, positive=True),
        weekly_profile=call_profile(top),
        durations={key: duration(key) for key in DURATIONS},
        extra_handover_min=top.number("extra_handover_min", 0, most=10_000),
        transport_share=share,
        travel=Travel(
            siren_factor=top.number("siren_factor", 1, 0.1, 10),
            speed_profile=hourly(top, "speed_profile", 0.05, 20),
            acceleration_min=top.number("acceleration_min", 0 if has_map else STRAIGHT_LINE_ACCELERATION_MIN, most=60),
            variation=top.number("travel_variation", 0, most=2),
            turnout_away_share=top.number("turnout_away_share", 0, most=1),
        ),
        off_road_kmh=top.number("off_road_kmh", OFF_ROAD_KMH, least=0.1, positive=True) if has_map else kmh,
        meal_break=_meal_break(top, top_keys),
        reassign=top.flag("reassign", True),
        wait_for_free_min=top.number("wait_for_free_min", 0, most=1000),
    )


def order_warnings(top: Section, priorities: Sequence[Priority]) -> list[str]:
    """Return a warning if a priority that counts as more severe than another has the looser target."""
    for severe, mild in ((one, other) for one, other in pairwise(priorities) if one.target_min > other.target_min):
        order, other = ("lowest", "highest") if severe.level < mild.level else ("highest", "lowest")
        targets = f"its target is {severe.target_min:g} min and that of {mild.label} is {mild.target_min:g}"
        cause = (
            f"priority {severe.label} counts as more severe than {mild.label}, as the {order} level does, but {targets}"
        )
        return [str(top.error("priority", f'{cause}; if that is the wrong way round, set most_severe = "{other}"'))]
    return []


def ranks_named(block: Section, priorities: Sequence[Priority]) -> tuple[int, ...]:
    """Return the ranks of the names or levels under a block's key `priorities`, or all if it has none."""
    labels = [priority.label for priority in priorities]
    known = {str(own.level): rank for rank, own in enumerate(priorities)}
    known |= {label.casefold(): rank for rank, label in enumerate(labels)}
    names = block.texts("priorities", labels)
    for name in (name for name in names if name.casefold() not in known):
        raise block.error(
            "priorities", f"unknown priority '{name}'{suggestion(name, labels, f'they are {listing(labels)}')}"
        )
    return tuple(sorted({known[name.casefold()] for name in names}))


def _priorities(top: Section, has_log: bool, top_keys: Sequence[str]) -> tuple[Priority, ...]:
    """Return the priorities, the most severe first. Their shares are all 0 if they are to be worked out later."""
    blocks, found, cancel = top.blocks("priority"), list[Priority](), top.number("cancel_share", 0, most=0.99)
    if not blocks:
        return (Priority(level=1, share=1, target_min=top.number("target_min", positive=True), cancel_share=cancel),)
    unshared = len(blocks) == 1 or (has_log and not any("share" in block for block in blocks))
    highest = top.text("most_severe", "highest", ("highest", "lowest")) == "highest"
    for block in blocks:
        block.allow(PRIORITY_KEYS, top_keys)
    first = (max if highest else min)(block.number("level", most=1000) for block in blocks)
    for block in blocks:
        level, name = block.number("level"), block.text("name", "")
        if level % 1 or any(
            level == other.level or (name or f"{level:g}").casefold() == other.label.casefold() for other in found
        ):
            raise block.error(
                "level", "each priority needs a whole number as its level, and a level and name of its own"
            )
        if (hold_back := block.number("hold_back", 0, most=1000)) % 1 or (hold_back and level == first):
            raise block.error(
                "hold_back", "hold_back takes a whole number, and belongs to a priority that must give way"
            )
        source = top if "target_min" in top and "target_min" not in block else block
        priority = Priority(
            level=int(level),
            name=name,
            target_min=source.number("target_min", positive=True),
            share=0 if unshared and "share" not in block else block.number("share", most=1),
            siren=block.flag("siren", True),
            siren_factor=block.number("siren_factor", least=0.1, most=10) if "siren_factor" in block else None,
            travel_variation=block.number("travel_variation", most=2) if "travel_variation" in block else None,
            transport_share=block.number("transport_share", most=1) if "transport_share" in block else None,
            cancel_share=block.number("cancel_share", cancel, most=0.99),
            on_the_spot_share=block.number("on_the_spot_share", 0, most=1),
            hold_back=int(hold_back),
            interrupts_breaks=block.flag("interrupts_breaks", level == first and len(blocks) > 1),
            weekly_profile=call_profile(block) if "weekly_profile" in block else (),
            durations={key: read_duration(block, key) for key in DURATIONS if key in block},
        )
        found.append(priority)
    if len(found) > MOST_PRIORITIES:
        raise top.error("priority", f"there are {len(found)} priorities; the limit is {MOST_PRIORITIES}")
    if abs((total := sum(priority.share for priority in found)) - 1) > 0.011 and (total or not unshared):
        raise blocks[-1].error("share", f"the shares of the priorities add up to {total:g}; make them add up to 1")
    return tuple(sorted(found, key=lambda priority: priority.level, reverse=highest))


def _types(top: Section, priorities: Sequence[Priority], top_keys: Sequence[str]) -> tuple[VehicleType, ...]:
    found = list[VehicleType]()
    for block in top.blocks("vehicle_type"):
        block.allow(("name", "priorities", "transports", "redeployed"), top_keys)
        name, transports = block.text("name").strip(), block.flag("transports", True)
        if not name or name.casefold() in (other.name.casefold() for other in found):
            raise block.error("name", "each type of vehicle needs a name of its own")
        found.append(
            VehicleType(name, ranks_named(block, priorities), transports, block.flag("redeployed", transports))
        )
    return tuple(found) or (VehicleType("ambulance", tuple(range(len(priorities)))),)


def _meal_break(top: Section, top_keys: Sequence[str]) -> MealBreak | None:
    for block in top.blocks("meal_break")[1:]:
        raise block.error("minutes", "a shift has one meal break; remove this one")
    for block in top.blocks("meal_break"):
        block.allow(("minutes", "earliest_min", "latest_min"), top_keys)
        earliest = block.number("earliest_min", most=1440)
        return MealBreak(
            block.number("minutes", most=600, positive=True),
            earliest,
            block.number("latest_min", least=earliest, most=1440),
        )
    return None
