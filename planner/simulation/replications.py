"""Carries out the replications of a study, and keeps each as it ends, so that an interrupted study can resume."""

import io
import pickle
import shutil
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from zipfile import BadZipFile

import joblib
import numpy as np

from planner.core.jobs import run_jobs
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, NoSolution
from planner.files.text import FilePath
from planner.files.writing import write_file
from planner.simulation.solvers.outcome import Outcome
from planner.simulation.solvers.study import Job, Study, StudyRunner, run_in_worker

_FOLDER = ".ambuplan-resume"
_TRIES = 3


class Store:
    """A file's name is a digest of all that its outcome depends on, so a changed input never meets an old outcome."""

    def __init__(self, output: FilePath | None, study: Study) -> None:
        self.folder, self.keys = None if output is None else Path(output) / _FOLDER, {}
        if output is not None:
            shared = joblib.hash((version("ambuplan"), study.scenario, study.days, study.warm_up_days, study.seed))
            self.keys = {name: joblib.hash((shared, policy)) for name, policy in study.policies.items()}

    def _path(self, job: Job) -> Path | None:
        return self.folder and self.folder / f"{self.keys[job.policy]}-{job.size}-{job.replication}-{job.keep}.npz"

    def load(self, job: Job) -> Outcome | None:
        try:
            with np.load(self._path(job) or "") as stored:
                return Outcome(*(stored[name] for name in Outcome._fields))
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def save(self, job: Job, outcome: Outcome) -> None:
        if path := self._path(job):
            np.savez(stream := io.BytesIO(), **outcome._asdict())
            write_file(path, stream.getvalue())

    def clear(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


def replicate(
    runner: StudyRunner,
    jobs: Sequence[Job],
    store: Store,
    stop: TimeLimit,
    cores: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> tuple[dict[Job, Outcome], int]:
    """The outcomes up to the stop, and how many of them an earlier run left."""
    done = {job: stored for job in jobs if (stored := store.load(job))}
    resumed = len(done)
    for _ in range(_TRIES):
        for job, outcome in _outcomes(runner, [job for job in jobs if job not in done], stop, cores, scheduler):
            if isinstance(outcome, InputError):
                raise outcome
            if outcome is not None:
                store.save(job, done.setdefault(job, outcome))
                if progress:
                    progress(len(done), len(jobs))
        if len(done) == len(jobs) or stop.due():
            return done, resumed
    job = next(job for job in jobs if job not in done)
    raise NoSolution(
        f"replication {job.replication + 1} of {job.policy} killed its worker again and again; it may need more memory"
    )


def _outcomes(
    runner: StudyRunner, jobs: Sequence[Job], stop: TimeLimit, cores: int | None, scheduler: str | None
) -> Iterator[tuple[Job, Outcome | InputError | None]]:
    if not jobs or (cores == 1 and scheduler is None):  # this process has the tables already
        return ((job, runner.outcome(job)) for job in jobs if not stop.due())
    work = partial(run_in_worker, pickle.dumps(runner.study))
    return ((jobs[number], outcome) for number, outcome in run_jobs(work, jobs, stop, cores, scheduler))
