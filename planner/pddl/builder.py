"""Builds the syntax tree as Lark reduces the rules of pddl.lark. Each method is named after its rule."""

import re
from collections import defaultdict
from typing import Any

from lark import Token, Transformer

from planner.pddl import syntax as s
from planner.pddl.grammar import Misplaced, number, position

Items = list[Any]
Section = tuple[str, Items]
Field = tuple[Token, Any]
"""A field is a part of a definition that may be given only once, paired with the token that opens it."""
_STATED = re.compile(r"\(\s*+(\w[\w.-]*+)([^()]*+)\)\s*+(-?[0-9][0-9.]*+)?")
"""This finds each fact in a run of them, or each fluent with its value."""


def _typed_list(items: Items) -> tuple[s.Typed, ...]:
    typed: list[s.Typed] = []
    pending: list[Token] = []
    for item in items:
        if isinstance(item, Token):
            pending.append(item)
        else:  # a type with no names before it is a generator's empty group, and harmless
            typed += (s.Typed(name.value, item, position(name)) for name in pending)
            pending = []
    return (*typed, *(s.Typed(name.value, pos=position(name)) for name in pending))


def _expression(item: Any) -> s.Expression:
    if not isinstance(item, Token):
        return item  # type: ignore[no-any-return]
    return number(item) if item.type == "NUMBER" else s.Fluent(item.value, (), position(item))


def _words(tokens: Items) -> tuple[str, ...]:
    return tuple([token.value for token in tokens])


def _fields(fields: Items) -> dict[str, Any]:
    """Return the value of each field by its keyword, and refuse a keyword that is given twice."""
    found: dict[str, Any] = {}
    for keyword, value in fields:
        if keyword in found:
            raise Misplaced(f"a second {keyword}; join the two, or remove one", keyword)
        found[keyword.value] = value
    return found


def _sections(sections: Items) -> dict[str, Items]:
    """Return the items of each section by its name, joining sections that have the same name."""
    joined: dict[str, Items] = defaultdict(list)
    for name, items in sections:
        joined[name] += items
    return joined


def _section(name: str) -> Any:
    """Return a rule method that labels its items with the name of their section."""
    return lambda self, items: (name, items)


class Builder(Transformer[Token, s.Domain | s.Problem]):
    """The Lark transformer that turns the rules of pddl.lark into a Domain or a Problem."""

    def domain(self, items: Items) -> s.Domain:
        parts = _sections(items[1:])
        return s.Domain(
            name=items[0].value,
            requirements=_words(parts["requirements"]),
            types=sum(parts["types"], ()),
            constants=sum(parts["constants"], ()),
            predicates=tuple(parts["predicates"]),
            functions=tuple(filter(None, parts["functions"])),
            actions=tuple(parts["actions"]),
            pos=position(items[0]),
            derived=tuple(parts["derived"]),
        )

    def problem(self, items: Items) -> s.Problem:
        name, parts = items[0], _sections(items[1:])
        fields = _fields(parts["fields"])
        if ":goal" not in fields:
            raise Misplaced("the problem has no goal; add (:goal ...)", name)
        if len(set(parts["domain"])) != 1:
            raise Misplaced("the problem must name one domain; give it one (:domain NAME)", name)
        return s.Problem(
            name=name.value,
            domain=parts["domain"][0].value,
            objects=sum(parts["objects"], ()),
            init=tuple([item for item in parts["init"] if not isinstance(item, s.TimedLiteral)]),
            goal=fields[":goal"],
            metric=fields.get(":metric"),
            requirements=_words(parts["requirements"]),
            length=tuple(parts["length"]),
            pos=position(name),
            timed_literals=tuple([item for item in parts["init"] if isinstance(item, s.TimedLiteral)]),
        )

    requirements = _section("requirements")
    types = _section("types")
    constants = _section("constants")
    predicates = _section("predicates")
    functions = _section("functions")
    domain_name = _section("domain")
    objects = _section("objects")
    length = _section("length")

    def goal(self, items: Items) -> Section:
        return "fields", [items]

    def metric(self, items: Items) -> Section:
        return "fields", [(items[0], s.Metric(items[1], _expression(items[2])))]

    def length_hint(self, items: Items) -> tuple[str, float]:
        return items[1].value, number(items[2])

    def names(self, items: Items) -> tuple[s.Typed, ...]:
        return _typed_list(items)

    variables = names

    def type(self, items: Items) -> tuple[str, ...]:
        return _words(items[1:])

    def value_type(self, items: Items) -> None:
        if items[1:] != ["number"]:
            advice = "write '- number', or use a predicate"
            raise Misplaced(f"object fluents are PDDL 3.1, and only PDDL 2.2 is read; {advice}", items[1])

    def signature(self, items: Items) -> s.Signature:
        return s.Signature(items[0].value, items[1], position(items[0]))

    def derived(self, items: Items) -> Section:
        head, body = items
        return "derived", [s.Derived(head.name, head.parameters, body, head.pos)]

    def timed_literal(self, items: Items) -> s.TimedLiteral:
        _, time, literal = items
        if number(time) < 0:
            raise Misplaced("this time is before the plan starts; give a time of 0 or more", time)
        if isinstance(literal, s.Assignment):
            raise Misplaced("timed initial fluents are not PDDL 2.2; let a timed literal stand for the value", time)
        return s.TimedLiteral(number(time), literal)

    def parameters(self, items: Items) -> Field:
        return items[0], items[1]

    precondition = action_effect = duration = timed_conditions = timed_effects = parameters

    def action(self, items: Items) -> Section:
        name, fields = items[0], _fields(items[1:])
        condition = fields.get(":precondition") or fields.get(":condition") or s.And()
        parameters, effect = fields.get(":parameters", ()), fields.get(":effect", s.And())
        duration = fields.get(":duration")
        return "actions", [s.Schema(name.value, parameters, condition, effect, duration, position(name))]

    def durative_action(self, items: Items) -> Section:
        if ":duration" not in _fields(items[1:]):
            raise Misplaced(f"'{items[0]}' has no duration; add :duration (= ?duration ...)", items[0])
        return self.action(items)

    def direction(self, items: Items) -> str:
        return " ".join(items)

    assigner = instant = interval = direction

    def atom(self, items: Items) -> s.Atom:
        return s.Atom(items[0].value, _words(items[1:]), items[0].start_pos)

    fact = atom

    def fluent(self, items: Items) -> s.Fluent:
        return s.Fluent(items[0].value, _words(items[1:]), items[0].start_pos)

    def value(self, items: Items) -> s.Assignment:
        return s.Assignment("=", self.fluent(items[1:-1]), number(items[-1]))

    def whole_run(self, items: Items) -> list[s.Atom | s.Assignment]:
        start, found = position(items[0]), list[s.Atom | s.Assignment]()
        for match in _STATED.finditer(items[0].value):
            name, args, value = match.groups()
            term = name, tuple(args.split()), start + match.start(1)
            found.append(s.Assignment("=", s.Fluent(*term), float(value)) if value else s.Atom(*term))
        return found

    def init(self, items: Items) -> Section:
        return "init", [stated for item in items for stated in (item if isinstance(item, list) else (item,))]

    def assignment(self, items: Items) -> s.Assignment:
        target = self.fluent([items[1]]) if isinstance(items[1], Token) else items[1]
        return s.Assignment(items[0], target, _expression(items[2]))

    def arithmetic(self, items: Items) -> s.Arithmetic:
        operator, *operands = items
        if not {"-": len(operands) <= 2, "/": len(operands) == 2}.get(operator, len(operands) >= 2):
            raise Misplaced(f"'{operator}' has {len(operands)} operands here; give it two", operator)
        return s.Arithmetic(operator.value, tuple(map(_expression, operands)))

    def comparison(self, items: Items) -> s.Comparison | s.Atom:
        operator, left, right = items
        if operator == "=" and isinstance(left, Token) and isinstance(right, Token):
            kinds = {left.type, right.type}
            if "?duration" not in (left, right) and ("VARIABLE" in kinds or kinds == {"NAME"}):
                return s.Atom("=", (left.value, right.value), position(operator))
        return s.Comparison(operator.value, _expression(left), _expression(right))

    def conjunction(self, items: Items) -> s.And:
        return s.And(tuple(items))

    def disjunction(self, items: Items) -> s.Or:
        return s.Or(tuple(items))

    def negation(self, items: Items) -> s.Not:
        return s.Not(*items)

    false_fact = negation

    def implication(self, items: Items) -> s.Imply:
        return s.Imply(*items)

    def exists(self, items: Items) -> s.Exists:
        return s.Exists(*items)

    def forall(self, items: Items) -> s.Forall:
        return s.Forall(*items)

    def when(self, items: Items) -> s.When:
        return s.When(items[0], items[1] if len(items) == 2 else s.And(tuple(items[1:])))

    def timed(self, items: Items) -> s.Timed:
        return s.Timed(*items)
