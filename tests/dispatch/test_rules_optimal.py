"""Small cases of every routing rule, in each way to write it, against brute force."""

from typing import NamedTuple

import pytest

import planner
from planner.errors import InputError, NoSolution
from planner.world.load import load_task
from tests.dispatch.rule_cases import EVERY_WAY, Case, mixed
from tests.dispatch.rule_texts import Texts
from tests.dispatch.schedule_search import best_schedule
from tests.dispatch.state_search import best_metric

PROOF = "no plan exists"
GAP = 0.011
"""A timed plan may lose this much for each action, as it keeps dependent actions apart."""

SINGLES = [(way, seed) for way in EVERY_WAY for seed in range(2)]
PAIRS = [(mixed(seed, 2), seed) for seed in range(60)]
TIMED = [(mixed(seed, 2, ["clock=durative", "metric=makespan"]), seed) for seed in range(20)]
HARD = [
    ("care=parameter", 4),
    ("care=parameter fuel=plain", 370),
    ("seats=objects", 2),
    ("beds=up goal=forall", 738),
    ("beds=chain start=aboard", 874),
    ("fuel=strict", 3),
    ("fleet=toll seats=chain", 513),
    ("beds=flag clock=durative metric=makespan seats=sizes-down", 1074),
    ("clock=own crews=imply deadline=strict fleet=toll goal=objects", 5734),
    ("fuel=plain goal=bound metric=makespan park=one seats=taken", 5326),
    # In the rest, the optimum sets a patient down on the way.
    ("fleet=rate goal=named", 26),
    ("goal=named seats=up", 174),
    ("goal=named loaded=barred", 208),
    ("deadline=strict goal=named", 92),
    ("deadline=strict goal=named", 322),
]
"""These cases have traps that few seeds draw. Any change to how `Case` draws its numbers loses them."""
CASES = [case for case in (*SINGLES, *PAIRS, *TIMED) if "release=never" not in case[0]]
LIMITS = [
    # The optimum drives about, or takes a longer way, to pass the time.
    *(case for case in (*SINGLES, *PAIRS) if "release=never" in case[0]),
    ("metric=none release=tick", 504),
    # The optimum tops the tank up to the brim, a fixed amount at a time.
    ("fuel=add", 2),
    ("fuel=add goal=objects roads=width", 6204),
    # The optimum has a vehicle load two patients at once.
    ("clock=overlap metric=weighted roads=width seats=unlimited", 3040),
    # The optimum does not order the vehicles on their shared clock by deadline.
    ("clock=shared deadline=closing metric=priority", 5096),
]
"""These cases lie beyond the limits that the manual states. The planners need not solve them, but must not lie."""


class Trial(NamedTuple):
    case: Case
    texts: Texts
    files: tuple

    def optimum(self):
        case, name = self.case, self.texts.name
        if case.durative:
            return best_schedule(case)
        last_release = self.texts.scaled(max(patient.release for patient in case.patients))
        return best_metric(
            load_task(*self.files),
            totals=[name("total-cost"), name("harm")],
            rising={name("clock"): last_release, name("latest"): 0, name("used"): 0},
            falling=[] if case["fuel"] == "add" else [name("fuel")],
        )

    def plan(self, **options):
        return planner.plan(*self.files, **options)

    def excess(self, value, optimum):
        """Return by how much a value of the metric is worse than the optimum."""
        return optimum - value if self.case["metric"] == "maximize" else value - optimum

    def value(self, result):
        return len(result.plan) if self.case["metric"] == "none" else result.metric

    def slack(self, result):
        weight = {"time": 1, "makespan": 1, "weighted": 3}.get(self.case["metric"], 0)
        return 1e-6 + GAP * len(result.plan) * weight * self.case.durative

    def is_optimal(self, result, optimum):
        return -1e-6 <= self.excess(self.value(result), optimum) <= self.slack(result)


@pytest.fixture
def write(file, no_engines):
    """Writes a case's files. No engine is installed, so every plan is the built-in planners' own."""

    def write_case(ways, seed):
        texts = Texts(case := Case(ways, seed))
        return Trial(case, texts, (file(texts.problem), file(texts.domain, "domain.pddl")))

    return write_case


@pytest.mark.parametrize(("ways", "seed"), [*CASES, *HARD])
def test_auto_finds_the_optimum(write, ways, seed):
    trial = write(ways, seed)
    optimum = trial.optimum()
    if optimum is None:
        with pytest.raises(NoSolution):
            trial.plan(objective="metric")
        return
    result = trial.plan(objective="metric")
    assert (result.planner, result.valid) == ("auto", True)
    assert trial.is_optimal(result, optimum), f"{trial.value(result)} against {optimum}"


@pytest.mark.parametrize(("ways", "seed"), LIMITS)
def test_beyond_its_limits_auto_claims_nothing_false(write, ways, seed):
    trial = write(ways, seed)
    optimum = trial.optimum()
    try:
        result = trial.plan(objective="metric")
    except NoSolution as error:
        assert optimum is None or (PROOF not in str(error) and "--engine" in str(error))
        return
    assert result.valid and not result.optimal and trial.excess(trial.value(result), optimum) >= -1e-6


def _must_be_proven(case):
    """Return whether a case has one seat and no times, and allows neither a handover nor refuelling."""
    one_seat = case["seats"] in (None, "taken")
    return one_seat and not case["clock"] and case["goal"] != "named" and not case.refuels


@pytest.mark.parametrize(("ways", "seed"), [*CASES[::2], *HARD, *LIMITS])
def test_exact_claims_only_what_is_true(write, ways, seed):
    trial = write(ways, seed)
    optimum = trial.optimum()
    try:
        result = trial.plan(planner="exact", objective="metric")
    except NoSolution as error:
        assert optimum is None or not (PROOF in str(error) or _must_be_proven(trial.case))
        return
    assert optimum is not None
    assert result.bound is None or trial.excess(result.bound, optimum) <= trial.slack(result)
    if result.optimal:
        assert trial.is_optimal(result, optimum)
    else:
        assert not _must_be_proven(trial.case)
        assert any("prove" in warning for warning in result.warnings)


OPTIONS = [
    {"strict_priority": True},
    {"objective": "balanced"},
    {"objective": "distance"},
    {"objective": "wait"},
    {"time_limit": 0},
]


@pytest.mark.parametrize("seed", range(30))
def test_other_options_give_a_valid_plan_or_a_true_error(write, seed):
    trial = write(mixed(seed, 2), seed)
    optimum = trial.optimum()
    try:
        result = trial.plan(**OPTIONS[seed % len(OPTIONS)])
    except NoSolution as error:
        assert optimum is None or PROOF not in str(error)
        return
    assert planner.validate(*reversed(trial.files), _plan_file(trial, result)).valid
    assert trial.excess(trial.value(result), optimum) >= -1e-6


def _plan_file(trial, result):
    path = trial.files[0].with_name("plan.txt")
    path.write_text("\n".join(result.plan))
    return path


@pytest.mark.parametrize("seed", range(24))
def test_later_patients_are_delivered_or_refused_clearly(write, file, tmp_path, seed):
    trial = write(mixed(seed, 1), seed)
    first, second = map(trial.texts.name, trial.case.places[1:3])
    table = file(f"step,patient,location,priority\n1,early,{first},1\n6,late,{second},3\n", "arrivals.csv")
    try:
        result = trial.plan(**({"arrivals": table} if seed % 2 else {"spawn": 1, "spawn_limit": 2}))
    except (InputError, NoSolution):
        assert any(trial.case[rule] for rule in ("crews", "care", "beds", "fuel", "clock", "roads", "loaded", "goal"))
        return
    result.save(run := tmp_path / "run")
    assert planner.validate(run / "domain.pddl", run / "problem.pddl", run / "plan.txt").valid
    assert result.delivered >= sum(patient.place != "done" for patient in trial.case.patients) + 2


@pytest.mark.parametrize("seed", range(25))
def test_the_two_references_agree_where_time_does_not_matter(write, seed):
    ways = mixed(seed, 2, ["clock=durative", "metric=fees"])
    trial = write(ways, seed)
    case = trial.case
    case.ways |= {"deadline": None, "release": None}
    scheduled = best_schedule(case)
    case.ways["clock"], case.durative = None, False
    texts = Texts(case)
    for path, text in zip(trial.files, (texts.problem, texts.domain), strict=True):
        path.write_text(text)
    assert Trial(case, texts, trial.files).optimum() == scheduled
