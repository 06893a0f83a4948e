"""Reads from the effects of a plan's actions what happened in the city. Any variant of the domain works."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from planner.pddl.plan_file import Entry
from planner.pddl.validator import Trace, Verdict, plain_number
from planner.world.city import City
from planner.world.events import Event, Time
from planner.world.vocabulary import Vocabulary


def is_timed(plan: Sequence[Entry], verdict: Verdict) -> bool:
    """Return whether a plan runs in continuous time, and not in whole steps."""
    return verdict.timed or any(entry.time.denominator != 1 for entry in plan)


def extract_events(
    words: Vocabulary | None, city: City, plan: Sequence[Entry], trace: Trace, verdict: Verdict
) -> list[Event]:
    """Return the events of a plan until it ended or failed. Without a vocabulary, all are of kind "other"."""
    at, inside, delivered = (words.predicates[word] if words else "" for word in ("at", "in", "in-hospital"))
    network = city.network
    events: list[Event] = []
    place = {ambulance.name: ambulance.node for ambulance in city.ambulances}
    hospitals = {hospital.name: hospital.node for hospital in city.hospitals}
    starts = sorted({entry.time for entry in plan})
    gaps = {time: later - time for time, later in pairwise(starts)}

    for index, entry in enumerate(plan):
        durative = verdict.timed and entry.duration is not None
        lasts = (entry.duration or Fraction(0)) if durative else min(gaps.get(entry.time, Fraction(1)), Fraction(1))
        unfinished = durative and verdict.step is not None and plain_number(entry.time + lasts) >= verdict.step
        if index not in trace.added:
            continue
        added, before = trace.added[index], len(events)
        if unfinished:  # its end never came, so its arguments must tell where it was going
            left = [tuple(args) for name, *args in trace.deleted[index] if name == at and args[0] in place]
            added = [(at, a, to) for a, origin in left for to in entry.args if to in network.index and to != origin]
            del added[1:]
            if not added:
                continue
        timing: tuple[Time, Time] = plain_number(entry.time), plain_number(lasts)
        for name, *args in added:
            if name == at and args[0] in place and args[1] in network.index:
                ambulance, node = args[0], network.index[args[1]]
                length = network.roads.get((place[ambulance], node), 0.0)
                events.append(Event(*timing, "move", entry.call, ambulance, node, length))
                place[ambulance] = node
            elif name == inside and args[1] in place:
                events.append(Event(*timing, "pick", entry.call, args[1], patient=args[0]))
        for name, *args in trace.deleted[index]:
            if name == inside and args[1] in place:
                here = (h for h in (*entry.args, *hospitals) if hospitals.get(h) == place[args[1]])
                hospital = next(here, None) if (delivered, args[0]) in added else None
                events.append(Event(*timing, "drop", entry.call, args[1], patient=args[0], hospital=hospital))
        if len(events) == before:
            events.append(Event(*timing, "other", entry.call, next((arg for arg in entry.args if arg in place), None)))
    return events
