import os

import pytest

from planner.core.jobs import run_jobs
from planner.core.time_limit import TimeLimit


@pytest.mark.parametrize("where", ["local", "dask"])
def test_a_job_that_kills_its_worker_costs_only_itself(where, request):
    def work(job):
        return os._exit(1) if job == 3 else job * job

    way = {"cores": 2} if where == "local" else {"scheduler": request.getfixturevalue("scheduler")}
    assert dict(run_jobs(work, range(9), TimeLimit(), **way)) == {n: None if n == 3 else n * n for n in range(9)}
