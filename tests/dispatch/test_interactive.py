import io
from pathlib import Path

import pytest

from tests.helpers import LINE, TOWN, edited


@pytest.fixture
def typing(monkeypatch):
    return lambda *lines: monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in lines)))


@pytest.mark.parametrize("name", ["auto", "hungarian", "pso"])
def test_typed_patients_are_served_and_the_run_can_be_repeated(ambuplan, typing, name):
    typing("", "L3 2", "r", *[""] * 30, "l9 3", "", "q")
    done = ambuplan("plan", TOWN, "--interactive", "--planner", name, "-o", "run", "--json")
    rows = Path("run/arrivals.csv").read_text().splitlines()
    assert (done.json["delivered"], rows[1], rows[3]) == (9, "2,p6,l3,2", "32,p8,l9,3")
    assert "Step 32" in done.err and "Step 33" not in done.err
    again = ambuplan("plan", TOWN, "--arrivals", "run/arrivals.csv", "--planner", name, "--json")
    assert again.json["plan"] == done.json["plan"]


def test_a_typo_asks_again_and_the_end_of_input_finishes(ambuplan, typing, file):
    typing("11 2 3", "ll 2", "l1 7")
    done = ambuplan("plan", file(LINE), "--interactive", "--json")
    assert all(words in done.err for words in ("Not understood", "did you mean 'l1'", "use 1, 2 or 3"))
    assert "Step 1" not in done.err and done.json["delivered"] == 1


def test_a_patient_out_of_reach_is_refused_and_the_run_goes_on(ambuplan, typing, file):
    typing("l0 3", "l2 1", "q")
    done = ambuplan("plan", file(edited(LINE, ("(road l1 l0)", ""))), "--interactive", "--json")
    assert "Not added" in done.err and done.json["delivered"] == 2
