"""Linear and integer programs on HiGHS, which can grow between solves and obey a `TimeLimit`."""

from threading import Event, Thread
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit

_Status = highspy.HighsModelStatus
_NO_LIMIT = 2**31 - 1
_LATE_SHARE, _LATE_SECONDS = 0.25, 3.0
"""An integer search can take seconds to notice its limit, so it is stopped earlier by the lesser of these."""


class Solution(NamedTuple):
    """The outcome of one solve of a `Program`."""

    values: Floats | None
    """The value of each column, or None if no feasible solution was found."""
    bound: float
    """A lower bound on the objective. If there is no solution within the cutoff, this is the cutoff."""
    finished: bool
    """Whether the solver proved optimality or infeasibility."""


class Program:
    """A linear or mixed-integer program to minimise. HiGHS's tolerances suit costs from about 1 to 1,000."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._set(output_flag=False, mip_rel_gap=1e-8, mip_abs_gap=0.0)
        self._cancelled = cancelled = Event()
        for check in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt):
            check.subscribe(lambda event: event.interrupt(cancelled.is_set()))
        self._integer = False

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    @property
    def width(self) -> int:
        """The number of columns (variables)."""
        return self._highs.getNumCol()

    def add_columns(self, costs: ArrayLike, upper: ArrayLike, lower: ArrayLike = 0, integer: bool = False) -> Ints:
        """Add variables with these costs and bounds, and return their indices."""
        cost, low, high = (np.array(values, float) for values in np.broadcast_arrays(costs, lower, upper))
        columns = np.arange(self.width, self.width + len(cost), dtype=np.int32)
        self._highs.addVars(len(cost), low, high)
        self._highs.changeColsCost(len(cost), columns, cost)
        if integer:
            self._highs.changeColsIntegrality(len(cost), columns, np.ones(len(cost), np.uint8))
            self._integer = True
        return columns.astype(np.int64)

    def add_rows(self, matrix: Any, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> int:
        """Add the constraints lower <= matrix @ x <= upper, and return the index of the last.

        The matrix may be dense or sparse, and may lack the last columns.
        """
        rows = csr_array(matrix, dtype=float)
        low, high = (np.array(np.broadcast_to(side, rows.shape[0]), float) for side in (lower, upper))
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._highs.addRows(rows.shape[0], low, high, rows.nnz, starts, columns, rows.data)
        return self._highs.getNumRow() - 1

    def solve(
        self,
        stop: TimeLimit,
        *,
        cutoff: float = np.inf,
        start: Floats | None = None,
        relaxed: bool = False,
        most_nodes: int | None = None,
    ) -> Solution:
        """Solve the program or, if `relaxed`, its linear relaxation.

        An integer search ignores solutions that cost more than `cutoff`. `start` holds the first columns of a known
        solution. `most_nodes` limits branch and bound and, unlike a time limit, gives repeatable results.
        """
        if stop.due():
            return Solution(None, -np.inf, False)
        highs, linear = self._highs, relaxed or not self._integer
        if not linear:
            stop = stop.share(1 - min(_LATE_SHARE, _LATE_SECONDS / (stop.seconds_left + 1e-9)))
        self._set(solve_relaxation=relaxed, mip_max_nodes=most_nodes or _NO_LIMIT)
        self._set(objective_bound=np.inf if linear else cutoff + 1e-6 * abs(cutoff))
        # For a linear program, the limit counts the time of all solves so far.
        self._set(time_limit=stop.seconds_left + highs.getRunTime() * linear)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), np.array(start, float))
        # On these degenerate programs a warm start now and then stalls, where a fresh one does not.
        iteration_limit = 5 * (self.width + highs.getNumRow()) if linear and highs.getBasis().valid else _NO_LIMIT
        self._run(stop, iteration_limit)
        if linear and highs.getModelStatus() not in (_Status.kOptimal, _Status.kInfeasible) and not stop.due():
            highs.clearSolver()
            self._run(stop, _NO_LIMIT)

        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return Solution(None, np.inf if linear else cutoff, True)
        if status == _Status.kTimeLimit:
            stop.expire()
        finished = status == _Status.kOptimal
        if linear:
            bound = info.objective_function_value if finished else -np.inf
        else:
            bound = min(info.mip_dual_bound, cutoff) if finished or np.isfinite(info.mip_dual_bound) else -np.inf
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return Solution(np.array(solution.col_value) if feasible else None, bound, finished)

    def _run(self, stop: TimeLimit, iterations: int) -> None:
        """Run HiGHS on a thread of its own, so that this one can cancel it at the time limit or on Ctrl-C.

        highspy's `startSolve` does the same, but under one lock for all programs, so two threads could not use it.
        """

        def run() -> None:
            try:
                self._highs.run()
                highspy.Highs.resetGlobalScheduler(False)  # it is this thread's own, and may deadlock at exit
            finally:
                ended.set()

        self._set(simplex_iteration_limit=iterations)
        self._cancelled.clear()
        ended = Event()
        Thread(target=run, daemon=True).start()
        try:
            while not ended.wait(0.05):
                if stop.due():
                    self._cancelled.set()
        finally:
            self._cancelled.set()
            ended.wait()
