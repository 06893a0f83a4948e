"""Gives the actions of an engine's plan exact durations, and the earliest times at which the validator accepts them.

Engines round durations and keep happenings apart by an epsilon of their own, or give no times at all. The order of
the happenings that interfere is kept, and the times are the least solution of the simple temporal network (Dechter,
Meiri and Pearl, 1991) that this order and the durations make.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from planner.pddl import syntax as s
from planner.pddl.durative import ALL, END, START, duration_bounds, effect_at, part_at
from planner.pddl.happening import Fault, Snap, accesses, apply, interfere
from planner.pddl.plan_file import Entry
from planner.pddl.rewriting import effect_conditions, terms
from planner.pddl.state import State, exact
from planner.pddl.task import Binding, Task
from planner.pddl.validator import SEPARATION, bind

_DURATION_GRID = 10**6
_LITERAL, _START, _END = range(3)


class _Happening(NamedTuple):
    """A timed literal, or the start or the end of an action, with what it reads and writes."""

    anchor: int | None
    """This is the action's position in the plan, or None for a timed literal."""
    offset: Fraction
    """This is the time since the action's start, or since 0 for a timed literal."""
    uses: list[tuple[Hashable, str]]


def schedules(task: Task, plan: Sequence[Entry]) -> Iterator[list[Entry]]:
    """Yield ways to time a plan, the most faithful first. Only the validator can tell whether one is right."""
    for overlapping in (True, False):
        with suppress(Fault):
            happenings, durations = _simulate(task, plan, overlapping)
            for invariant_gap in (SEPARATION, Fraction(0)):
                if (starts := _earliest_starts(happenings, len(plan), invariant_gap)) is not None:
                    timed = (e._replace(time=starts[i], duration=durations.get(i)) for i, e in enumerate(plan))
                    yield sorted(timed, key=lambda entry: entry.time)


def _simulate(task: Task, plan: Sequence[Entry], overlapping: bool) -> tuple[list[_Happening], dict[int, Fraction]]:
    """Return a plan's happenings in order, and its durations. Unless `overlapping`, each end follows its start."""
    literals = task.problem.timed_literals
    order = [(exact(literal.time), -1, _LITERAL, index) for index, literal in enumerate(literals)]
    for index, entry in enumerate(plan):
        order.append((entry.time, index, _START, index))
        if bind(task, index, entry)[0].duration is not None:
            order.append((entry.time + ((overlapping and entry.duration) or 0), index, _END, index))
    state, happenings, durations = State(task), [], {}
    for time, _, kind, index in sorted(order):
        if kind == _LITERAL:
            happenings.append(_Happening(None, time, _apply(state, [], [], literals[index].literal, {})))
            continue
        schema, binding = bind(task, index, plan[index])
        if schema.duration is None:
            uses = _apply(state, [schema.condition], [], schema.effect, binding)
        else:
            if kind == _START:
                durations[index] = _duration(schema.duration, plan[index].duration, binding, state)
            when, binding = START if kind == _START else END, {**binding, "?duration": str(durations[index])}
            reads = [part_at(when, schema.condition), *(b for at, b in duration_bounds(schema.duration) if at == when)]
            keeps = [part_at(ALL, schema.condition), *effect_conditions(schema.effect)]
            uses = _apply(state, reads, keeps, effect_at(when, schema.effect), binding)
        happenings.append(_Happening(index, durations[index] if kind == _END else Fraction(0), uses))
    return happenings, durations


def _apply(
    state: State, reads: list[s.Formula], keeps: list[s.Formula], effect: s.Formula, binding: Binding
) -> list[tuple[Hashable, str]]:
    """Apply an effect, and return its uses of atoms and fluents with those of its conditions and invariants.

    All derived predicates count as one more item, which changes with anything that their rules mention.
    """
    (change,) = apply(state, [Snap(0, "", s.And(), effect, binding)])
    uses = accesses(state, change)
    uses += [(item, "reads") for formula in reads for item in state.ground_terms(formula, binding)]
    uses += [(item, "keeps") for formula in keeps for item in state.ground_terms(formula, binding)]
    derived, basis = state.task.derived, {term.name for rule in state.task.domain.derived for term in terms(rule.body)}
    return [
        *uses,
        *(("derived", use) for (_, key), use in uses if key[0] in derived),
        *(("derived", "changes") for (_, key), use in uses if key[0] in basis and use not in ("reads", "keeps")),
    ]


def _duration(constraint: s.Formula, proposed: Fraction | None, binding: Binding, state: State) -> Fraction:
    """Return the allowed duration that is nearest to the proposed one. Without one, an upper bound is taken."""
    bounds = [
        (b.operator, v) for _, b in duration_bounds(constraint) if (v := state.value(b.right, binding)) is not None
    ]
    lower = [value for operator, value in bounds if "<" not in operator]
    upper = [value for operator, value in bounds if ">" not in operator]
    if proposed is None:
        proposed = min(upper, default=max(lower, default=Fraction(1)))
    return Fraction(ceil(min([max([proposed, *lower]), *upper]) * _DURATION_GRID), _DURATION_GRID)


def _earliest_starts(happenings: list[_Happening], count: int, invariant_gap: Fraction) -> list[Fraction] | None:
    """Return the earliest start of each of `count` actions, or None if no times keep the happenings apart."""
    kept = {item for happening in happenings for item, use in happening.uses if use == "keeps"}
    starts = [Fraction(0)] * count
    for _ in range(count + 2):
        latest: dict[Hashable, dict[str, dict[int | None, Fraction]]] = defaultdict(lambda: defaultdict(dict))
        before = starts.copy()
        for anchor, offset, uses in happenings:
            # An invariant may hold for one order of two increases and not for the other.
            uses = [(item, "sets" if use == "changes" and item in kept else use) for item, use in uses]
            earliest = max(
                (
                    time + (invariant_gap if "keeps" in (use, other) else SEPARATION)
                    for item, use in uses
                    for other, times in latest[item].items()
                    if interfere(*("reads" if how == "keeps" else how for how in (use, other)))
                    for owner, time in times.items()
                    if owner != anchor
                ),
                default=Fraction(0),
            )
            if anchor is not None:
                starts[anchor] = max(starts[anchor], earliest - offset)
            elif earliest > offset:
                return None
            time = offset if anchor is None else starts[anchor] + offset
            for item, use in uses:
                # The two latest users are enough, since at most one of them is the action that asks.
                times = latest[item][use]
                times[anchor] = max(time, times.get(anchor, time))
                if len(times) > 2:
                    del times[min(times, key=times.__getitem__)]
        if starts == before:
            return starts
    return None
