"""How a user's ambulance domain departs from the standard one."""

from planner.errors import listing
from planner.pddl import syntax as s
from planner.pddl.load import shipped_domain
from planner.pddl.parser import parse
from planner.pddl.vocabulary import Vocabulary


def differences(words: Vocabulary) -> str:
    """In words; empty if none shows in the names that the domain uses."""
    domain = words.task.domain
    standard = parse(shipped_domain("ambulance-temporal" if words.task.durative else "ambulance"))
    assert isinstance(standard, s.Domain)
    ours = {spelling: word for word, spelling in (words.predicates | words.functions).items()}
    usual = {action.name: _names(action) for action in standard.actions}
    found = [f"adds the action {action.name}" for action in domain.actions if action.name not in usual]
    for action in domain.actions:
        extra = [name for name in sorted(_names(action)) if ours.get(name, name) not in usual.get(action.name, ())]
        if extra and action.name in usual:
            found.append(f"uses {listing(extra, 5)} in {action.name}")
    return " and ".join(found)


def _names(action: s.Schema) -> set[str]:
    nodes = (node for formula in (action.condition, action.effect) for node in s.walk(formula))
    return {node.name for node in nodes if isinstance(node, s.Atom | s.Fluent) and node.name[0] not in "=?"}
