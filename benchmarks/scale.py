"""Large cities: time and memory from reading to validation, and the frame rate of their replays."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from benchmarks.common import ROOT, print_table, whole_process

_FRAMES = """async (panning) => {
  const began = performance.now();
  let frames = 0;
  if (!panning) clock.play(true);
  for (; performance.now() - began < 4000; frames++) {
    if (panning) camera.pan(Math.sin(frames / 9) * 4, 1);
    await new Promise(requestAnimationFrame);
  }
  clock.jump(0);
  clock.play(false);
  return frames * 1000 / (performance.now() - began);
}"""


def frame_rates(page_file: Path) -> list[str]:
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(page_file.as_uri())
        page.wait_for_timeout(1500)
        return [f"{page.evaluate(_FRAMES, panning):.0f}" for panning in (False, True)]


def rows(scratch: Path) -> Iterator[list[object]]:
    whole_process("plan", ROOT / "problems" / "town.pddl")  # fills the cache of compiled code
    for nodes in (1000, 10_000):
        size = {"nodes": nodes, "roads": nodes * 3 // 2, "patients": nodes // 10, "ambulances": nodes // 100}
        flags = [word for name, count in (size | {"hospitals": nodes // 200}).items() for word in (f"--{name}", count)]
        whole_process("generate", "city", *flags, "-o", scratch / "city.pddl")
        output, seconds, megabytes = whole_process("plan", scratch / "city.pddl", "-o", scratch / "run", "--json")
        assert json.loads(output)["delivered"] == size["patients"]
        rates = frame_rates(scratch / "run" / "replay.html")
        yield [*(f"{count:,}" for count in size.values()), f"{seconds:.1f}", f"{megabytes:.0f}", *rates]


with TemporaryDirectory() as folder:
    sizes = ["Nodes", "Roads", "Patients", "Ambulances"]
    print_table([*sizes, "Seconds", "Peak MB", "Frames/s playing", "Frames/s panning"], rows(Path(folder)))
