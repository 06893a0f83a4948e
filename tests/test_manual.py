"""The manual stays true: its links lead somewhere, and its examples print what it shows.

An example is a `console` block, in which each `$ command` is followed by its standard output. In that output, `...`
matches any text. A page's examples run in order in one folder, so a later one may read what an earlier one wrote.
A block that follows the words "Save this as `FILE`:" is written there first.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT, shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
USER_PAGES = [page for page in PAGES if page.name != "architecture.md"]
NOT_RUN = "python -m benchmarks."
"""Commands that begin like this are too slow to run here, so their output is not compared."""
REFERENCE_DATA = "../shared/data/"


def prose(page):
    """Return a page's text without its fenced blocks."""
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links(page):
    """Return the file and the anchor of each relative link on a page."""
    targets = (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", prose(page)) if "://" not in link)
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in targets]


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def examples(page):
    """Return each command in a page's console blocks, with the output that is shown for it."""
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    parts = re.split(r"^\$ (.*)\n", "".join(blocks).replace("\\\n", ""), flags=re.M)
    return list(zip(parts[1::2], parts[2::2], strict=True))


def files_to_save(page):
    return re.findall(r"Save this as `(.*)`:\n\n```\w*\n((?s:.*?))^```", page.read_text(encoding="utf-8"), flags=re.M)


def matches(shown, printed):
    return re.fullmatch(".*".join(map(re.escape, shown.strip().split("..."))), printed.strip(), flags=re.S)


def output_of(command, ambuplan):
    """Run a command and return its standard output, or skip the test if it needs something that is absent."""
    program, *arguments = (
        shared(word.removeprefix(REFERENCE_DATA)) if word.startswith(REFERENCE_DATA) else word
        for word in shlex.split(command)
    )
    if "--engine" in arguments:
        pytest.importorskip("up_enhsp")
        if not shutil.which("java"):
            pytest.skip("ENHSP needs Java")
    if program == "ambuplan":
        outcome = ambuplan(*arguments)
        assert outcome.status == 0, outcome.err
        return outcome.out
    program = sys.executable if program == "python" else program
    return subprocess.check_output([program, *arguments], text=True, env=os.environ | {"PYTHONPATH": str(ROOT)})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target.name} has no heading #{anchor}"


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}


@pytest.mark.parametrize("page", USER_PAGES, ids=lambda page: page.name)
def test_a_page_opens_with_an_example_and_its_examples_print_what_is_shown(page, ambuplan, tmp_path):
    opening = page.read_text(encoding="utf-8").split("\n## ")[0]
    assert "```console\n$ " in opening
    for folder in ("domains", "problems"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for command, shown in examples(page):
        for name, text in files_to_save(page):
            if name in command:
                (tmp_path / name).write_text(text, encoding="utf-8")
        if not command.startswith(NOT_RUN):
            printed = output_of(command, ambuplan)
            assert matches(shown, printed), f"$ {command}\n{printed}"
