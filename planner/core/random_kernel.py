"""Random numbers for kernels. Each search owns its state, so threads cannot disturb a seed."""

from planner.core.arrays import Ints
from planner.core.compiled import kernel


@kernel
def draw(state: Ints) -> float:
    """Return a uniform number in [0, 1), from the high bits of Knuth's linear congruential generator in `state[0]`."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 24) & (2**40 - 1)) / 2**40


@kernel
def random_index(state: Ints, count: int) -> int:
    """Return a uniform whole number from 0 to `count` - 1."""
    return int(draw(state) * count)
