"""How long whole commands take on large inputs, against their --time-limit. Further words choose rows by name."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import Rows, print_table, shared, whole_process


def rows(folder: Path) -> Rows:
    """Yield the seconds of each command, from the start of its process to the end. A first run compiles."""
    usa, pcb, bases = shared("tsplib/usa13509.csv"), shared("tsplib/pcb3038.csv"), shared("ontario/bases.csv")
    missions, city, highway, out = (
        folder / "missions.csv",
        folder / "city.pddl",
        folder / "highway.toml",
        folder / "out",
    )
    beach = shared("virginia-beach")
    staging = f"--bases {bases} --missions {missions} --helicopters 8 --planes 4"
    inputs = {
        "stage": f"missions --bases {bases} --missions 100000 -o {missions}",
        "plan": f"city --nodes 10000 --ambulances 100 --hospitals 20 --patients 1000 -o {city}",
        "highway": f"highway --ambulances 50 -o {highway}",
    }
    commands = {
        "p-median, usa13509": (10, f"locate p-median --demand {usa} -p 100"),
        "p-center, usa13509": (10, f"locate p-center --demand {usa} -p 100"),
        "mclp, usa13509": (10, f"locate mclp --demand {usa} -p 100 --radius 20000"),
        "lscp, usa13509": (10, f"locate lscp --demand {usa} --radius 20000"),
        "exact mclp, pcb3038, -o": (10, f"locate mclp --demand {pcb} -p 100 --radius 200 --method exact -o {out}1"),
        "stage, 100,000 missions": (10, f"stage {staging}"),
        "exact plan, 10,000 nodes, -o": (20, f"plan {city} --planner exact -o {out}2"),
        "highway optimize, 50 ambulances, -o": (10, f"highway optimize {highway} -o {out}3"),
        "simulate, Auckland, -o": (15, f"simulate {shared('auckland/scenario.toml')} -o {out}4"),
        "calibrate, Virginia Beach": (15, f"calibrate {beach}/ems-log.csv --roads {beach}/roads.zip -o {out}5"),
        "roster, Auckland, -o": (15, f"roster {shared('auckland/scenario.toml')} -o {out}6"),
    }
    for name, (limit, line) in commands.items():
        if all(word not in name for word in sys.argv[1:]) and sys.argv[1:]:
            continue
        if making := inputs.get(line.split()[0]):
            whole_process("generate", *making.split())
        output, seconds, _ = whole_process(*line.split(), "--time-limit", limit, "--json")
        result = json.loads(output)
        warned = any("over its time limit" in warning for warning in result["warnings"])
        yield name, limit, f"{seconds:.1f}", *("yes" if said else "no" for said in (result["cut_short"], warned))


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print_table(["Command", "Limit, s", "Taken, s", "Cut short", "Warns of overrun"], rows(Path(scratch)))
