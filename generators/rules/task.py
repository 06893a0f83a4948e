"""Generates a whole task: a city with further rules, its domain, and a plan that shows it to be solvable."""

from collections.abc import Sequence
from dataclasses import dataclass

from generators.city import CitySettings, random_city
from generators.rules.domain import write_rule_domain
from generators.rules.options import ChosenRules, read_rules
from generators.rules.problem import rule_problem
from generators.rules.traits import draw_traits
from generators.rules.witness import Witness
from generators.scramble import Scrambling
from planner.errors import InputError
from planner.pddl.source import Source
from planner.pddl.writer import write_problem
from planner.world.city import City
from planner.world.load import make_task
from planner.world.steps import plan_text

# The witness plan takes one search of the map for each pick and drop, and one look at the whole fleet.
_MOST = {"nodes": 20_000, "ambulances": 2000, "hospitals": 2000, "patients": 2000}


@dataclass(frozen=True)
class GeneratedTask:
    """The text of a domain, of a problem, and of a greedy plan that solves it."""

    domain: str
    problem: str
    witness: str


def generate_task(settings: CitySettings, rules: Sequence[str] = (), *, scramble: bool = False) -> GeneratedTask:
    """Return a random city with further rules, each of which is written as NAME or NAME=VALUE."""
    chosen = read_rules([rules] if isinstance(rules, str) else rules)
    for name, most in _MOST.items():
        if (count := getattr(settings, name)) > most:
            raise InputError(f"{name} is {count}; a city with a domain of its own may have at most {most:,}")
    return task_with_rules(random_city(settings), chosen, settings.seed, scramble)


def task_with_rules(city: City, rules: ChosenRules, seed: int, scramble: bool) -> GeneratedTask:
    """Add rules to a city in which two-way roads connect all nodes and all ambulances are empty."""
    traits = draw_traits(city, rules, seed)
    witness = Witness(city, traits, rules)
    domain, problem = write_rule_domain(rules), write_problem(rule_problem(city, rules, traits, witness))
    plan = witness.plan
    if scramble:
        scrambling = Scrambling(make_task(Source(problem), Source(domain)), seed)
        (domain, problem), plan = scrambling.texts, scrambling.plan(plan)
    return GeneratedTask(domain, problem, plan_text([str(entry) for entry in plan]))
