import csv

from planner.core.time_limit import TimeLimit
from planner.files.table import Format
from planner.simulation.read.policies import policy_named
from planner.simulation.read.scenario import load_scenario
from planner.simulation.solvers.context import Setting
from planner.simulation.solvers.study import Bench, Study
from planner.simulation.solvers.travel_times import terrain_of


def bench_of(path, policy="static", days=30):
    form = Format(geographic=True)
    loaded = load_scenario(path, {}, form)
    setting = Setting(loaded.scenario, terrain_of(loaded.scenario), 0, TimeLimit())
    return Bench(Study(loaded.scenario, {"it": policy_named(policy, loaded, form, [])(setting)}, days, 0, 0), setting)


def tally_of(path, policy="static", days=30):
    bench = bench_of(path, policy, days)
    return (calls := bench.study.calls(0)), bench.tally("it", len(bench.study.scenario.homes), calls)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))
