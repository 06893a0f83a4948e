"""The optimum of a task with instantaneous actions, by uniform-cost search over its PDDL states.

It takes only the syntax tree from the planner, and grounds and evaluates that itself, in exact arithmetic.
"""

import heapq
import operator
from collections import defaultdict
from fractions import Fraction
from functools import reduce
from itertools import count

from planner.pddl import syntax as s

_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: _number(Fraction(a) / b),
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
    "increase": operator.add,
    "decrease": operator.sub,
    "assign": lambda _, new: new,
}


def _number(value):
    value = Fraction(str(value))
    return int(value) if value.denominator == 1 else value


def _key(term, binding):
    return (term.name, *(binding.get(arg, arg) for arg in term.args))


def _function(value):
    return value if callable(value) else lambda facts, values: value


def _combine(join, parts):
    """Return the joined value of the parts if all are constants, and else a function of the state that gives it."""
    if any(part is None for part in parts):
        return None
    if len(parts) == 1 or not any(map(callable, parts)):
        return reduce(join, parts)
    first, second = _function(parts[0]), _function(_combine(join, parts[1:]))
    return lambda facts, values: join(first(facts, values), second(facts, values))


class _Ground:
    """The ground actions of a task. A formula becomes a constant, None if undefined, or a function of the state."""

    def __init__(self, task):
        self.task = task
        self.changing = {term.name for action in task.domain.actions for term in s.changed_terms(action.effect)}
        self.facts = {_key(item, {}) for item in task.problem.init if isinstance(item, s.Atom)}
        self.numbers = {_key(i.fluent, {}): _number(i.value) for i in task.problem.init if isinstance(i, s.Assignment)}
        self.fluents = [("total-time",), *(key for key in self.numbers if key[0] in self.changing)]
        self.actions = defaultdict(list)
        """Each action is filed under one fact that it needs, or under None."""
        for action in task.domain.actions:
            needed = [p for p in action.condition.parts if isinstance(p, s.Atom) and p.name in self.changing]
            for binding in task.bindings(action.parameters, {}):
                if test := self.compile(action.condition, binding):
                    effects = list(self._effects(action.effect, binding, True))
                    self.actions[_key(needed[-1], binding) if needed else None].append((_function(test), effects))

    def compile(self, node, binding):
        match node:
            case s.Atom(name):
                key = _key(node, binding)
                return (lambda facts, values: key in facts) if name in self.changing else key in self.facts
            case s.Fluent():
                if (key := _key(node, binding)) not in self.fluents:
                    return self.numbers.get(key)
                index = self.fluents.index(key)
                return lambda facts, values: values[index]
            case s.Arithmetic(symbol) | s.Comparison(symbol):
                return _combine(_OPERATORS[symbol], [self.compile(part, binding) for part in s.children(node)])
            case s.Not(body):
                return _combine(operator.ne, [self.compile(body, binding), True])
            case s.Imply(premise, body):
                return self.compile(s.Or((s.Not(premise), body)), binding)
            case s.And(parts) | s.Or(parts):
                parts = [self.compile(part, binding) for part in parts]
            case s.Forall(variables, body) | s.Exists(variables, body):
                parts = [self.compile(body, inner) for inner in self.task.bindings(variables, binding)]
            case _:
                return _number(node)
        every = isinstance(node, s.And | s.Forall)
        if any(bool(part) != every for part in parts if not callable(part)):
            return not every
        return _combine(operator.and_ if every else operator.or_, list(filter(callable, parts)) or [every])

    def _effects(self, node, binding, test):
        """Yield (condition, kind, target, amount) for each simple effect."""
        match node:
            case s.And(parts):
                for part in parts:
                    yield from self._effects(part, binding, test)
            case s.When(condition, body):
                yield from self._effects(body, binding, _function(self.compile(condition, binding)))
            case s.Assignment(kind, fluent, value):
                yield test, kind, self.fluents.index(_key(fluent, binding)), _function(self.compile(value, binding))
            case s.Not(atom):
                yield test, "delete", _key(atom, binding), None
            case _:
                yield test, "add", _key(node, binding), None

    def successors(self, facts, values):
        for fact in (None, *facts):
            for test, effects in self.actions.get(fact, ()):
                if test(facts, values):
                    changes, after = {"add": set(), "delete": set()}, [values[0] + 1, *values[1:]]
                    for condition, kind, target, amount in effects:
                        if condition is not True and not condition(facts, values):
                            continue
                        if amount is None:
                            changes[kind].add(target)
                        else:
                            after[target] = _OPERATORS[kind](after[target], amount(facts, values))
                    yield facts - changes["delete"] | changes["add"], after


def best_metric(task, totals, rising, falling):
    """Return the best value of the metric, or the fewest actions if there is none. Return None if no plan exists.

    No action may improve the metric. The other arguments name fluents, and keep the search finite:
    `totals` only add up the metric; more of a fluent in `falling` never hurts; and `rising` maps each fluent of
    which less never hurts to the value from which that is so.
    """
    ground, metric = _Ground(task), task.problem.metric
    sign = -1 if metric and metric.direction == "maximize" else 1
    cost = _function(ground.compile(metric.expression if metric else s.Fluent("total-time"), {}))
    goal = _function(ground.compile(task.problem.goal, {}))
    names = [key[0] for key in ground.fluents]
    ordered = [(i, 1 if name in rising else -1) for i, name in enumerate(names) if name in {*rising, *falling}]
    kept = [
        (i, _number(rising.get(name, 10**9)))
        for i, name in enumerate(names)
        if name not in {"total-time", *totals, *falling}
    ]
    queue, order, labels = [], count(), defaultdict(list)

    def push(facts, values):
        label = (sign * cost(facts, values), *(side * values[i] for i, side in ordered))
        rivals = labels[facts, tuple(min(values[i], most) for i, most in kept)]
        if not any(all(map(operator.le, rival, label)) for rival in rivals):
            rivals.append(label)
            heapq.heappush(queue, (label, next(order), facts, values))

    push(
        frozenset(fact for fact in ground.facts if fact[0] in ground.changing),
        [ground.numbers.get(key, 0) for key in ground.fluents],
    )
    while queue:
        label, _, facts, values = heapq.heappop(queue)
        if goal(facts, values):
            return float(sign * label[0])
        for successor in ground.successors(facts, values):
            push(*successor)
    return None
