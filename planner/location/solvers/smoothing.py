"""First prices for the bounds of large p-median and set covering problems, from a smoothed relaxation.

Each site is open in proportion to exp(value / temperature), and each price moves by the logarithm of how much its point
is served, as in Sinkhorn's scaling. Forty such steps come about as far as a thousand of the volume algorithm, which is
slow to even out the values of whole districts.
"""

from math import log
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.core.time_limit import TimeLimit
from planner.location.solvers.lagrangian import LagrangianBound, Relaxation

_OVERSHOOT, _MOST_UP, _MOST_DOWN = 1.7, 0.05, 0.15
_COVER_STEPS, _MOMENTUM = 60, 0.9


def smooth_cover(bound: LagrangianBound, stop: TimeLimit) -> None:
    """Give the bound of a set covering problem smoothed prices, unless those that it has are better."""
    state, points = bound.state, len(bound.prices)
    covers: Any = csr_array((np.ones(len(state.member)), state.member, state.start), (len(state.value), points))
    prices, change = state.scale, np.zeros(points)
    for temperature in np.geomspace(0.05, 0.01, _COVER_STEPS):
        if stop.due():
            break
        values = covers @ prices
        served = np.exp((values / values.max() - 1) / temperature) @ covers + 1e-300
        excess = np.log(served * prices.sum() / (prices @ served))
        change = _MOMENTUM * change - np.clip(1.3 * temperature * excess, -0.3, 0.3)
        prices = prices / values.max() * np.exp(change)
    prices = prices / (covers @ prices).max()
    if prices.sum() > state.price.sum() - (covers @ state.price - 1).clip(0).sum():
        state.price[:] = prices.clip(0, 1)
    bound.settle()


def smooth_medians(bound: LagrangianBound, weight: Floats, medians: Ints, heat: float) -> None:
    """Move the prices of a p-median bound by one step, at a temperature of `heat` times the value of a median."""
    state = bound.state
    bound.value_sites()
    if (temperature := heat * float(state.value[medians].mean())) > 0:
        shares = np.exp(np.maximum((state.value - state.value.max()) / temperature, -500))
        state.share[:] = shares * state.opens / shares.sum()
        _move_prices(state, weight, temperature)


@lean_kernel
def _move_prices(state: Relaxation, weight: Floats, temperature: float) -> None:
    """Move each price as far as it would take to serve its point once, if all its sites' points moved with it."""
    served, company = state.served, state.trial
    for point in range(len(weight)):
        served[point] = company[point] = 0.0
    for site in range(len(state.share)):
        if state.share[site] > 1e-7:
            reached = 0.0
            for k in range(state.start[site], state.start[site + 1]):
                reached += weight[state.member[k]] * (state.price[state.member[k]] > state.cost[k])
            for k in range(state.start[site], state.start[site + 1]):
                share = state.share[site] * (state.price[state.member[k]] > state.cost[k])
                served[state.member[k]] += share
                company[state.member[k]] += share * reached
    for point in range(len(weight)):
        change = _MOST_UP * state.scale[point]
        if company[point]:
            wanted = -temperature * log(served[point]) * weight[point] * served[point] / company[point]
            change = min(max(_OVERSHOOT * wanted, -_MOST_DOWN * state.scale[point]), change)
        state.price[point] = min(max(state.price[point] + change, 0.0), state.ceiling[point])
        state.slope[point] = 1 - served[point]
