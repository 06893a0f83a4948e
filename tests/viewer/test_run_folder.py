import json
from pathlib import Path

import pytest

from planner.errors import InputError
from planner.viewer.run_folder import write_run_folder


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_new_run_replaces_the_old_one_and_nothing_else(tmp_path):
    write_run_folder(tmp_path, {"run": 1}, {"plan.txt": "one", "arrivals.csv": "later"})
    (tmp_path / "notes.txt").write_text("mine")
    write_run_folder(tmp_path, {"run": 2}, {"plan.txt": "two"})
    found = contents(tmp_path)
    assert json.loads(found.pop("result.json"))["run"] == 2
    assert found == {"plan.txt": "two", "notes.txt": "mine"}


@pytest.mark.parametrize("earlier_run", [False, True])
@pytest.mark.parametrize("name", ["plan.txt", "result.json"])
def test_a_users_file_or_edit_is_never_replaced(tmp_path, name, earlier_run):
    if earlier_run:
        write_run_folder(tmp_path, {}, {"plan.txt": "one"})
    (tmp_path / name).write_text('{"format": 1}')
    before = contents(tmp_path)
    with pytest.raises(InputError, match=name):
        write_run_folder(tmp_path, {}, {"plan.txt": "two"})
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("method", "failing_call"), [("write_bytes", 2), *(("rename", call) for call in range(1, 5))])
def test_a_failure_halfway_leaves_the_old_run(tmp_path, monkeypatch, method, failing_call):
    write_run_folder(tmp_path, {}, {"plan.txt": "one"})
    before, real, calls = contents(tmp_path), getattr(Path, method), iter(range(1, 99))

    def flaky(*arguments):
        if next(calls) == failing_call:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(Path, method, flaky)
    with pytest.raises(InputError, match="No space"):
        write_run_folder(tmp_path, {}, {"plan.txt": "two"})
    assert contents(tmp_path) == before
