"""Simulated annealing on the genes of a setup."""

from math import exp, inf

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.core.random_kernel import draw, random_index
from planner.highway.solvers.scoring import Evaluator, Objective, evaluate_genes, score
from planner.highway.solvers.space import SearchSpace

CURRENT, TRIAL, BEST = 0, 1, 2
"""A chain is an array with three rows of genes: the current setup, the one on trial, and the best so far."""


@lean_kernel
def anneal(
    evaluator: Evaluator, objective: Objective, chain: Ints, totals: Floats, temperature: float, moves: int, rng: Ints
) -> None:
    """Continue a chain for `moves` moves at one temperature. `totals` holds the score of each of its rows."""
    for _ in range(moves):
        _copy(chain, CURRENT, TRIAL)
        _perturb(evaluator.space, chain[TRIAL], rng)
        travel, std, late = evaluate_genes(evaluator, chain[TRIAL], 1e-5)
        if travel < inf:
            total = score(objective, travel, std, late)
            if total <= totals[CURRENT] or draw(rng) < exp((totals[CURRENT] - total) / temperature):
                _copy(chain, TRIAL, CURRENT)
                totals[CURRENT] = total
                if total < totals[BEST]:
                    _copy(chain, TRIAL, BEST)
                    totals[BEST] = total


@lean_kernel
def _copy(chain: Ints, source: int, target: int) -> None:
    for gene in range(chain.shape[1]):
        chain[target, gene] = chain[source, gene]


@lean_kernel
def _perturb(space: SearchSpace, genes: Ints, rng: Ints) -> None:
    """Make one random move: shift a few splits, shift a run of bases, or let one base jump past others."""
    fleet, gene, kind = len(genes) // 2, space.free[random_index(rng, len(space.free))], draw(rng)
    sign = 2 * random_index(rng, 2) - 1
    if gene >= fleet:
        shift = sign * int((space.upper[gene] / 2 + 1) ** draw(rng))
        for split in range(gene, min(gene + 1 + (random_index(rng, 4) if kind < 0.3 else 0), len(genes))):
            genes[split] = min(max(genes[split] + shift, 0), space.upper[split])
        return

    first, last = gene, gene
    while space.min_gap[first] > 0:
        first -= 1
    while space.min_gap[last + 1] > 0:
        last += 1
    gap = space.upper[gene] / (last - first + 1)
    if kind < 0.05:
        _jump_base(space, genes, gene, first, last, genes[gene] + sign * int(gap * (last - first + 1) ** draw(rng)))
    else:
        shift = sign * int((gap + 2) ** (draw(rng) ** 2))
        end = gene if kind < 0.6 else min(gene + int((last - first + 1) ** draw(rng)), last)
        if gene == end and kind < 0.35:
            _hold_borders(space, genes, gene, shift)
        for base in range(gene, end + 1):
            genes[base] += shift
    _restore_spacing(space, genes, first, last, sign)


@lean_kernel
def _jump_base(space: SearchSpace, genes: Ints, gene: int, first: int, last: int, target: int) -> None:
    """Move a base to `target`, and keep the genes `first` to `last` of its stretch in order."""
    while gene < last and genes[gene + 1] < target:
        genes[gene] = genes[gene + 1]
        gene += 1
    while gene > first and genes[gene - 1] > target:
        genes[gene] = genes[gene - 1]
        gene -= 1
    genes[gene] = target


@lean_kernel
def _hold_borders(space: SearchSpace, genes: Ints, base: int, shift: int) -> None:
    """Set the splits on both sides of a base that is about to move, so that its district stays where it is."""
    for left in range(max(base - 1, 0), base + 1):
        split = len(genes) // 2 + left
        if space.upper[split] > 0:
            gap = genes[left + 1] - genes[left]
            border = (space.origin[split] + genes[split] * space.step[split]) * gap - (shift if left == base else 0)
            share = border / max(gap + (-shift if left == base else shift), 1)
            genes[split] = min(max(round((share - space.origin[split]) / space.step[split]), 0), space.upper[split])


@lean_kernel
def _restore_spacing(space: SearchSpace, genes: Ints, first: int, last: int, sign: int) -> None:
    """Push neighbours ahead of a move until the spacing holds, and back from the ends of the stretch."""
    for turn in range(3):
        if (turn % 2 == 0) == (sign > 0):
            genes[first] = max(genes[first], 0)
            for base in range(first + 1, last + 1):
                genes[base] = max(genes[base], genes[base - 1] + space.min_gap[base])
        else:
            genes[last] = min(genes[last], space.upper[last])
            for base in range(last - 1, first - 1, -1):
                genes[base] = min(genes[base], genes[base + 1] - space.min_gap[base + 1])
