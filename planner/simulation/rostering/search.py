"""Searches for the roster with the fewest late calls for its hours, or the fewest hours for its late share."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from planner.core.arrays import Bools, Floats
from planner.core.time_limit import TimeLimit
from planner.errors import NoSolution
from planner.simulation.problem import WEEK_HOURS
from planner.simulation.roster import DAY_MIN, Turns, daily, hours_of
from planner.simulation.rostering.first_roster import first_rosters, least_hours
from planner.simulation.rostering.limits import EVERY_DAY, Limits
from planner.simulation.rostering.moves import (
    Move,
    additions,
    exchanges,
    measure_worth,
    shifts_of,
    slides,
)
from planner.simulation.rostering.trials import CALLS, COST, LATE, WORK, Trials
from planner.simulation.solvers.calls import hourly_rates
from planner.simulation.solvers.demand_sample import demand_sample

_RIVAL_ROUNDS, _LATER_ROUNDS = 2, (3, 3, 4)
ROUNDS = 2 * _RIVAL_ROUNDS + sum(_LATER_ROUNDS)
_WORTH_CALLS, _SCREEN_CALLS, _CONFIRM_CALLS, _LATE_CALLS = 40_000, 40_000, 120_000, 300_000
_SCREENED, _CONFIRMED = 16, 5
_STEP = 0.05
"""The share of a roster's hours that may come or go before the worth of vehicles is measured again."""


@dataclass(eq=False)
class Search:
    """A local search, in which the simulator ranks the changes, tries the best, and confirms each on new calls."""

    limits: Limits
    trials: Trials
    today: Turns
    stop: TimeLimit
    on_round: Callable[[], None]
    _rng: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        self._rng = np.random.default_rng(self.trials.bench.seed)

    @cached_property
    def load(self) -> Floats:
        """Return the vehicles that the calls of each hour of the week keep busy under today's roster."""
        bench, sums = self.trials.bench, self.trials.sums([self.today], self.trials.fresh(0))[0]
        rates = hourly_rates(bench.scenario.service).sum(axis=0)
        return np.asarray(rates / rates.sum() * sums[WORK].sum() / 60 / (bench.trial_days / 7))

    def start(self, hours: float) -> Turns:
        """Return the best of some new rosters and, if that keeps to the limits, of today's, after some rounds each."""
        scenario, options = self.trials.bench.scenario, []
        if self.limits.allow(self.today) and abs(hours_of(self.today) / hours - 1) < 0.2:
            options += [own for own in [self.resized(self.today, hours)] if hours_of(own) <= hours + 1e-6]
        if (least := least_hours(self.limits)) > hours and not options:
            cover = f"{self.limits.least_cover} on duty in daily shifts of these lengths"
            raise NoSolution(
                f"it takes {least + hours_of(self.limits.fixed):,g} hours a week to keep {cover}; raise --unit-hours"
            )
        if least <= hours:
            sample = demand_sample(scenario)
            minutes = scenario.network.minutes(np.arange(len(scenario.stations)), scenario.first_point + sample.point)
            nearest = np.where(self.limits.capacity[:, None] > 0, minutes, np.inf).argmin(axis=0)
            shares = np.bincount(nearest, sample.share, len(minutes)).astype(float)
            options += [self.resized(own, hours) for own in first_rosters(self.limits, hours, self.load, shares)]
        # The roster that looks best at first often ends in the worse local optimum.
        rivals = [self.improved(own, hours, _RIVAL_ROUNDS, False) for own in self._ranked(options, _SCREEN_CALLS)[:2]]
        return self._ranked(rivals, 2 * _CONFIRM_CALLS)[0]

    def _ranked(self, rosters: Sequence[Turns], calls: int) -> list[Turns]:
        costs = self.trials.sums(rosters, self.trials.fresh(calls))[:, COST].sum(axis=1)
        return [rosters[k] for k in np.argsort(costs, kind="stable")]

    def resized(self, turns: Turns, hours: float) -> Turns:
        """Return the roster without its least useful shifts, or with the most useful ones, up to the hours."""
        shortest = min(self.limits.lengths) / 60
        while not -1e-6 <= hours - hours_of(turns) < shortest - 1e-6:
            before, worth = turns, measure_worth(turns, self.limits, self.trials, _WORTH_CALLS)
            step = np.inf if self.stop.due() else max(_STEP * hours_of(turns), abs(hours - hours_of(turns)) / 4)
            while abs(hours_of(turns) - hours_of(before)) < step and (
                other := self._one_step(turns, hours, worth.gain, worth.loss)
            ):
                worth = worth.after(self.limits.cover(other) - self.limits.cover(turns), hours_of(turns) / 168)
                turns = other
            if turns == before:
                break
        return turns

    def _one_step(self, turns: Turns, hours: float, gain: Floats, loss: Floats) -> Turns | None:
        """Add or remove a daily shift or, if the hours do not allow for one, a single turn."""
        if (spare := hours - hours_of(turns)) > -1e-6:
            best = [
                own for days in (EVERY_DAY, None) for own in islice(additions(turns, self.limits, gain, spare, days), 1)
            ]
            return turns + best[0][1] if best else None
        for shifts in ([own for own in shifts_of(turns, False) if hours_of(own) <= -spare], shifts_of(turns, True)):
            for own in sorted(shifts, key=lambda own: (self.limits.cover(own) * loss).sum() / hours_of(own)):
                if self.limits.allow(turns - own):
                    return turns - own
        return None

    @cached_property
    def _weekdays_differ(self) -> bool:
        service = self.trials.bench.scenario.service
        days = np.vstack([hourly_rates(service), service.travel.speed_profile]).reshape(-1, 7, 24)
        return bool((np.ptp(days, axis=1).sum(axis=1) > 0.08 * days.mean(axis=1).sum(axis=1)).any())

    def improved(self, turns: Turns, hours: float, rounds: int, by_weekday: bool = True) -> Turns:
        """Return a better roster within the hours. If weekdays differ, the later rounds may move single turns."""
        for number in range(rounds):
            if self.stop.due():
                break
            singly = by_weekday and self._weekdays_differ and number >= rounds / 2
            worth = measure_worth(turns, self.limits, self.trials, _WORTH_CALLS * (1 + singly))
            ranked = exchanges(turns, self.limits, worth, hours, singly)
            small = [] if singly else list(slides(turns, self.limits))
            small = [small[k] for k in self._rng.permutation(len(small))[: _SCREENED // 4]]
            moves = [*self._bundles(turns, ranked, hours), *_varied(ranked)][: _SCREENED - len(small)] + small
            turns = self._with_the_best(turns, moves, hours)
            self.on_round()
        return self.resized(turns, hours)

    def _bundles(self, turns: Turns, ranked: Sequence[Move], hours: float) -> Iterator[Move]:
        """Yield the best 2, 4, 8 and so on of the changes together, if they touch different stations or hours."""
        whole, taken, count = Move(0, Counter(), Counter()), self.limits.cover(Counter()), 0
        for move in (move for move in ranked if move.saving > 0):
            touched = self.limits.cover(move.removed) != self.limits.cover(move.added)
            more = Move(whole.saving + move.saving, whole.removed + move.removed, whole.added + move.added)
            if not (taken * touched).any() and self._changed(turns, more, hours):
                whole, taken, count = more, taken + touched, count + 1
                if count > 1 and count.bit_count() == 1:
                    yield whole

    def _changed(self, turns: Turns, move: Move, hours: float) -> Turns | None:
        other = turns - move.removed + move.added
        return other if move.removed <= turns and hours_of(other) <= hours + 1e-6 and self.limits.allow(other) else None

    def _with_the_best(self, turns: Turns, moves: Sequence[Move], hours: float) -> Turns:
        """Try all changes on the same calls, and then make each of the best that also pays on new calls."""
        rosters = [turns, *(turns - move.removed + move.added for move in moves)]
        base, *others = self.trials.sums(rosters, self.trials.fresh(_SCREEN_CALLS))[:, COST]
        masks = list(map(self._hours_touched, moves))
        savings = np.array([(base - own)[mask].sum() for own, mask in zip(others, masks, strict=True)])
        numbers, cost = self.trials.fresh(_CONFIRM_CALLS), None
        for k in np.argsort(-savings, kind="stable")[:_CONFIRMED]:
            if savings[k] > 0 and not self.stop.due() and (other := self._changed(turns, moves[k], hours)):
                cost = self.trials.sums([turns], numbers)[0, COST] if cost is None else cost
                if (cost - (new := self.trials.sums([other], numbers)[0, COST]))[masks[k]].sum() > 0:
                    turns, cost = other, new
        return turns

    def _hours_touched(self, move: Move) -> Bools:
        """Return the hours of the week whose calls a change affects. In the others, any difference is noise."""
        differs = (self.limits.cover(move.removed) != self.limits.cover(move.added)).any(axis=0)
        hours = differs.reshape(WEEK_HOURS, -1).any(axis=1)
        return np.asarray(np.any([np.roll(hours, later) for later in range(-1, 4)], axis=0))

    def late_share(self, turns: Turns, numbers: range) -> float:
        sums = self.trials.sums([turns], numbers)[0]
        return float(sums[LATE].sum() / max(sums[CALLS].sum(), 1))

    def for_hours(self, hours: float) -> Turns:
        """Return a roster with few late calls for these hours."""
        return self.improved(self.start(max(hours, 1e-9)), hours, sum(_LATER_ROUNDS))

    def for_late_share(self, share: float) -> Turns:
        """Return a roster with about the fewest hours at which no more than this share of the calls is late."""
        ample: Turns = Counter()
        for station in np.flatnonzero(self.limits.room.min(axis=1) > 0).tolist():
            for _ in range(min(self.limits.room[station].min(), int(2 * self.load.max() / len(self.limits.room) + 5))):
                ample += daily(station, 0, DAY_MIN, self.limits.type)
        if ample and (least := self.late_share(ample, self.trials.fresh(_CONFIRM_CALLS))) > share:
            advice = "that takes other stations, quicker dispatch or a higher --late-share"
            raise NoSolution(
                f"even with every station full, {least:.1%} of calls are late, which is over {share:.1%}; {advice}"
            )
        turns = self.start(max(hours_of(self.today), least_hours(self.limits)))
        for rounds in _LATER_ROUNDS:
            turns = self._just_enough(self.improved(turns, hours_of(turns), rounds), share)
        return turns

    def _just_enough(self, turns: Turns, share: float) -> Turns:
        """Add or remove shifts until the late share is a little under `share`, by the secant rule."""
        numbers, shortest = self.trials.fresh(_LATE_CALLS), min(self.limits.lengths) / 60
        aim = share - 3 * np.sqrt(share * (1 - share) / _LATE_CALLS)
        tried = {hours_of(turns): (self.late_share(turns, numbers), turns)}
        for _ in range(12):
            enough = min((hours for hours, (late, _) in tried.items() if late <= aim), default=np.inf)
            short = max((hours for hours in tried if hours < enough), default=0.0)
            if enough - short <= max(shortest, 0.005 * short) + 1e-6 or self.stop.due():
                break
            if short and enough < np.inf:
                hours = short + (enough - short) * np.clip(
                    (tried[short][0] - aim) / (tried[short][0] - tried[enough][0]), 0.1, 0.9
                )
                hours = max(hours, short + shortest)
            else:
                change = np.clip(np.log(max(tried[short or enough][0], 1e-4) / max(aim, 1e-4)) / 2, -0.2, 0.3)
                hours = (short or enough) * (1 + change) + np.sign(change) * shortest
            other = self.resized(tried[min(tried, key=lambda own: abs(own - hours))][1], hours)
            if hours_of(other) in tried:
                break
            tried[hours_of(other)] = self.late_share(other, numbers), other
        return tried[min((hours for hours, (late, _) in tried.items() if late <= aim), default=max(tried))][1]


def _varied(ranked: Sequence[Move]) -> list[Move]:
    """Return the changes in their order, but with each shift's first before any shift's second."""
    seen, places = Counter[object](), []
    for move in ranked:
        seen[key := frozenset(move.removed)] += 1
        places.append(seen[key])
    return [ranked[k] for k in np.argsort(places, kind="stable")]
