import numba

import planner.core.compiled  # noqa: F401 - It listens for compilations.
from planner.core.time_limit import TimeLimit


def test_compiling_does_not_count_against_a_time_limit(monkeypatch):
    """The clock is ours, and moves on by 100 s in the middle of a compilation."""
    now = [0.0]
    for module in ("time_limit", "compiled"):
        monkeypatch.setattr(f"planner.core.{module}.monotonic", lambda: now[0])
    monkeypatch.setattr("planner.core.time_limit._Clock.left_out", 0.0)

    def slow_to_compile():
        pass

    @numba.extending.overload(slow_to_compile)
    def _():
        now[0] = 100.0
        return lambda: None

    limit = TimeLimit(5)
    numba.njit(lambda: slow_to_compile())()
    assert (now[0], limit.seconds_left, limit.due()) == (100, 5, False)
    now[0] += 5
    assert limit.due()
