"""Sends SIGINT, SIGTERM and SIGKILL to runs of every command at seeded moments, and looks at what is left.

A fault is a traceback, a status that does not fit, a process that outlives its command by 3 s, a run folder that is
neither the old one nor the new one, or a temporary file that stays.
"""

import argparse
import json
import os
import random
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep

import psutil

from planner.files.scratch import clear_leftovers

ROOT = Path(__file__).resolve().parent.parent
_TOWN = "--roads P/small-town/roads.osm --stations P/small-town/stations.csv --hospitals P/small-town/hospitals.csv"
COMMANDS = (
    "plan P/town.pddl --spawn 0.5 --spawn-limit 10 -o out",
    "plan P/town.pddl --planner exact --objective distance -o out",
    "plan D/ambulance.pddl P/town.pddl --engine enhsp --time-limit 8 -o out",
    "plan P/flood-domain.pddl P/flood.pddl -o out",
    "explain P/fuel-domain.pddl P/fuel.pddl",
    "validate D/ambulance.pddl P/town.pddl",
    "convert P/town.pddl -o out.pddl",
    "view ../run -o out.png",
    "locate p-center --demand P/demand.csv -p 4 -o out",
    "stage --bases P/bases.csv --missions P/missions.csv --helicopters 2 --planes 1 -o out",
    "highway optimize P/highway.toml -o out",
    "highway simulate P/highway.toml -o out",
    f"import {_TOWN} -o out.pddl",
    "simulate P/small-town/scenario.toml --policy static --policy dmexclp --days 5 --jobs 2 -o out",
    "compare P/what-if/today.toml P/what-if/busier.toml --days 5 -o out",
    "calibrate ../town/log.csv --stations ../town/stations.csv -o out",
    "roster P/what-if/today.toml --effort 0.1 --days 7 -o out",
    "stress --cases 6 --rule-share 0 --planner hungarian --jobs 2 -o out",
    "generate town -o out",
    "inspect P/small-town/calls.csv",
    "view ../posts -o out.gpkg",
    "compile",
)
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)
_GRACE_SECONDS = 3


def _start(command: str, folder: Path, seed: int) -> subprocess.Popen[bytes]:
    """Start a command in a folder, which also holds its temporary files and marks its processes."""
    words = [
        re.sub("^P/", f"{ROOT}/problems/", re.sub("^D/", f"{ROOT}/domains/", word)) for word in shlex.split(command)
    ]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder / "tmp"), "SOAK_RUN": str(folder)}
    (folder / "tmp").mkdir(parents=True, exist_ok=True)
    with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as err:
        line = [sys.executable, "-m", "planner", *words, "--seed", str(seed), "--json"]
        return subprocess.Popen(line, cwd=folder, env=environment, stdout=out, stderr=err, start_new_session=True)


def _finish(command: str, folder: Path) -> float:
    """Run a command to its end, and return the seconds that it took."""
    began = monotonic()
    if _start(command, folder, 0).wait():
        sys.exit(f"{command} fails: {(folder / 'stderr').read_text()}")
    return monotonic() - began


def _strays(folder: Path) -> list[psutil.Process]:
    """Return the processes that a run in this folder has started and that are still alive after the grace period."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            found += [process] * (process.environ().get("SOAK_RUN") == str(folder))
    alive = psutil.wait_procs(found, timeout=_GRACE_SECONDS)[1]
    return [process for process in alive if process.is_running() and process.status() != psutil.STATUS_ZOMBIE]


def _wait_until_ready(process: subprocess.Popen[bytes]) -> None:
    """Wait until the command handles SIGTERM. Before that, Python itself is starting, which no program can guard."""
    while process.poll() is None:
        caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())
        if caught and int(caught[1], 16) >> (signal.SIGTERM - 1) & 1:
            return
        sleep(0.002)


def _is_writing(folder: Path) -> bool:
    with suppress(OSError):
        return any(folder.glob(".ambuplan-tmp*")) or any(folder.glob("out/.ambuplan-tmp*"))
    return False


def _faults(folder: Path, number: signal.Signals, status: int, had_run: bool) -> Iterator[str]:
    """Yield what is wrong after a run has ended."""
    for process in _strays(folder):
        yield f"{process.name()} lives on"
        process.kill()
    if re.search("Traceback|Exception ignored|Fatal|Warning:", errors := (folder / "stderr").read_text()):
        yield f"it printed {errors[-600:]}"
    if status not in (0, 128 + number, -signal.SIGKILL) and not (status == 1 and number == signal.SIGINT):
        yield f"its status is {status}: {errors[-300:]}"
    if status >= 0 and len((folder / "stdout").read_text().splitlines()) != 1:
        yield "it did not print one JSON object"
    if number == signal.SIGKILL:  # this much the next run does before anything else
        for place in (folder / "out", folder):
            clear_leftovers(place)
        clear_leftovers(folder / "tmp")
    if left := [*folder.rglob(".ambuplan-tmp*"), *(folder / "tmp").iterdir()]:
        yield f"{left[0].name} stays"
    out = folder / "out"
    if had_run or any(out.glob("[!.]*")):
        try:
            digests = json.loads((out / "result.json").read_text())["files"]
            if any(sha256((out / name).read_bytes()).hexdigest() != digest for name, digest in digests.items()):
                yield "the run folder mixes two runs"
        except (OSError, ValueError) as error:
            yield f"the run folder is damaged: {error}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moments", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, endings, faults = random.Random(options.seed), Counter[tuple[str, int]](), 0
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        _finish("plan P/town.pddl -o ../run", root / "first")
        _finish("locate p-median --demand P/demand.csv -p 4 -o ../posts", root / "first")
        _finish("generate town -o ../town", root / "first")
        seconds = {}
        for k, command in enumerate(COMMANDS):
            _finish(command, root / f"old-{k}")  # it may compile
            seconds[command] = _finish(command, root / f"old-{k}")
        for moment in range(options.moments):
            k, number, folder = moment % len(COMMANDS), SIGNALS[moment // len(COMMANDS) % 3], root / str(moment)
            over_old_run, whole_group, at_writing = (rng.random() < share for share in (0.7, 0.5, 0.3))
            if over_old_run:
                shutil.copytree(root / f"old-{k}", folder)
            had_run, delay = (folder / "out").exists(), rng.random() * seconds[COMMANDS[k]]
            process = _start(COMMANDS[k], folder, 1)
            _wait_until_ready(process)
            # Writing takes a few milliseconds, which a moment drawn at random would hardly ever hit.
            while at_writing and process.poll() is None and not _is_writing(folder):
                sleep(0.0002)
            sleep(0 if at_writing else delay)
            if process.poll() is None:
                (os.killpg if whole_group else os.kill)(process.pid, number)
            endings[number.name, status := process.wait()] += 1
            for fault in _faults(folder, number, status, had_run):
                faults += 1
                print(f"{number.name} at moment {moment} of '{COMMANDS[k]}': {fault}", flush=True)
            shutil.rmtree(folder)
    print("\n".join(f"{name}, status {status}: {count} runs" for (name, status), count in sorted(endings.items())))
    print(f"{options.moments} moments, {faults} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
