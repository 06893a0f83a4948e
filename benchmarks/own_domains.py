"""Other people's domains: quality and time against reference values, against LAMA, and with scrambled names."""

import csv
import json
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import planner
from benchmarks.common import ROOT, Rows, print_parts, shared, whole_process
from generators.scramble import scramble
from planner.world.load import load_task

REFERENCES = {"streets": 8680.147, "care": 9209.616, "range": 9865.344, "deadlines": 1851.7}
"""Two optima and a best known cost from an integer model, and the makespan of a greedy plan."""
INSTANCES = range(1, 31)
RULES = "seats sizes destinations crews specialties beds speeds costs roads refuel releases deadlines weighted"


def planned(domain: Path, problem: Path) -> tuple[float, float]:
    """Return the metric of our own planner's validated plan, and the seconds of the whole process."""
    output, seconds, _ = whole_process("plan", domain, problem, "--json")
    result = json.loads(output)
    assert result["valid"] and result["planner"] == "auto"
    return result["metric"], seconds


def scrambled(domain: Path, problem: Path, folder: Path) -> tuple[Path, Path]:
    files = folder / "scrambled-domain.pddl", folder / "scrambled.pddl"
    for file, text in zip(files, scramble(load_task(problem, domain), 1), strict=True):
        file.write_text(text)
    return files


def domains() -> Rows:
    yield "Problem", "Reference", "Metric", "Over the reference", "Seconds", "Scrambled: metric", "Seconds"
    with TemporaryDirectory() as folder:
        for name, reference in REFERENCES.items():
            files = shared(f"domains/{name}-domain.pddl"), shared(f"domains/{name}.pddl")
            (metric, seconds), (other, more) = planned(*files), planned(*scrambled(*files, Path(folder)))
            share = f"{round(metric / reference - 1, 4) + 0:+.2%}"
            yield name, reference, f"{metric:.3f}", share, f"{seconds:.1f}", f"{other:.3f}", f"{more:.1f}"


def combined() -> Rows:
    """Plan generated cities that have many rules at once, beside the greedy plan that the generator gives for each."""
    yield "Seed", "Greedy plan", "Metric", "Share", "Seconds"
    city = ["--nodes=100", "--ambulances=6", "--hospitals=4", "--patients=40", "--scramble"]
    city += [f"--rule={rule}" for rule in RULES.split()]
    with TemporaryDirectory() as folder:
        domain, problem, witness = (Path(folder, name) for name in ("domain.pddl", "problem.pddl", "witness.txt"))
        for seed in (1, 2, 3):
            whole_process(
                "generate", "city", *city, "--seed", seed, "-o", problem, "--domain", domain, "--witness", witness
            )
            greedy = json.loads(whole_process("validate", domain, problem, witness, "--json")[0])["metric"]
            metric, seconds = planned(domain, problem)
            yield seed, f"{greedy:.1f}", f"{metric:.1f}", f"{metric / greedy:.3f}", f"{seconds:.1f}"


def transport(kind: str, with_lama: bool) -> Rows:
    """Compare with the best published plans. LAMA gets as many seconds as our whole process took."""
    rows = csv.DictReader(shared("transport/best.csv").read_text().splitlines())
    best = {int(row["instance"]): float(row["best_published"]) for row in rows if row["set"] == kind}
    yield "Instances", "Planner", "Valid plans", "Mean share of the best published", "Worst share", "Slowest run, s"
    ours, lama, slowest = dict[int, float](), dict[int, float](), dict[int, float]()
    for number in INSTANCES:
        domain, problem = shared(f"transport/{kind}/domain.pddl"), shared(f"transport/{kind}/instance-{number}.pddl")
        metric, slowest[number] = planned(domain, problem)
        ours[number] = metric / best[number]
        try:
            if with_lama:
                result = planner.plan(problem, domain, engine="fast-downward", time_limit=slowest[number])
                lama[number] = (result.metric or 0) / best[number]
        except planner.NoSolution:
            pass
    for group in (INSTANCES[:10], INSTANCES[10:20], INSTANCES[20:], INSTANCES):
        for name, shares in (("`auto`", ours), ("LAMA", lama))[: 1 + with_lama]:
            some = [shares[number] for number in group if number in shares] or [float("nan")]
            seconds = max(slowest[number] for number in group)
            count = sum(number in shares for number in group)
            yield f"{group[0]} to {group[-1]}", name, count, f"{fmean(some):.3f}", f"{max(some):.3f}", f"{seconds:.1f}"


def sequential() -> Rows:
    return transport("sequential", with_lama=True)


def temporal() -> Rows:
    return transport("temporal", with_lama=False)


if __name__ == "__main__":
    whole_process("plan", ROOT / "problems" / "fuel-domain.pddl", ROOT / "problems" / "fuel.pddl")  # compiles
    whole_process("plan", ROOT / "problems" / "town.pddl")
    print_parts([domains, combined, sequential, temporal])
