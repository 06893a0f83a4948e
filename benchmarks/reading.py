"""Reading a large problem, beside unified-planning's reader; and the time of a small plan as a whole process."""

from statistics import median

from unified_planning.io import PDDLReader

from benchmarks.common import ROOT, print_table, shared, timed, whole_process
from planner.dispatch.options import PLANNERS
from planner.world.load import load_task

domain, large = ROOT / "domains" / "ambulance.pddl", shared("dispatch/large.pddl")
rounds = [
    (timed(load_task, large, domain)[1], timed(PDDLReader().parse_problem, str(domain), str(large))[1])
    for _ in range(3)
]
print_table(
    ["Round", "ambuplan, s", "PDDLReader, s", "Ratio"],
    [(n, f"{ours:.3f}", f"{theirs:.1f}", f"{theirs / ours:.0f}") for n, (ours, theirs) in enumerate(rounds, 1)],
)

small = shared("ambulance-world/test3.pddl")
seconds = {name: [whole_process("plan", small, "--planner", name)[1] for _ in range(6)] for name in PLANNERS}
print_table(["Planner", "Whole process, s"], [(name, f"{median(all_[1:]):.2f}") for name, all_ in seconds.items()])
