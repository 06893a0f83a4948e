"""Reads and writes run folders. A run is written whole or not at all, and never over a file of the user's.

result.json lists a digest of each file of its run. A file is ours to replace only while it has that digest.
The replay is the exception: it is made from result.json, and may be made anew at any time.
"""

import json
import os
from collections.abc import Iterable, Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

from planner.errors import InputError, listing
from planner.files.scratch import clear_leftovers, scratch_folder
from planner.files.swapping import stage, swap
from planner.files.text import FilePath, decode, split_part
from planner.files.writing import writing
from planner.viewer.replay import is_replay, replay_html
from planner.viewer.scene import Scene

FORMAT = 1
RESULT = "result.json"
REPLAY = "replay.html"
USUAL_FILES = (RESULT, REPLAY, "domain.pddl", "problem.pddl", "plan.txt")


def check_run_folder(folder: FilePath, names: Iterable[str] = USUAL_FILES) -> set[str]:
    """Raise an InputError if these files cannot go into the folder. Return the files there that are ours to replace."""
    path = Path(folder)
    if path.suffix.lower() == ".gpkg" and not path.is_dir():
        advice = f"give a folder, and then run 'ambuplan view FOLDER -o {path.name}'"
        raise InputError(f"-o names a run folder here, not a GeoPackage; {advice}", str(folder))
    for place in (path, path.parent):
        clear_leftovers(place)
    with writing(folder):
        nearest = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError("this is a file, where a folder is needed; choose another run folder", str(nearest))
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError("cannot write here: permission denied; choose another run folder", str(nearest))
        ours = own_files(path) | ({REPLAY} if is_replay(path / REPLAY) else set())
    names = list(names)
    if lost := [name for name in _model_files(path) if name not in names]:
        raise InputError(f"this holds a model or a roster, whose {lost[0]} would go; use another folder", str(folder))
    if foreign := [name for name in names if name not in ours and os.path.lexists(path / name)]:
        raise InputError(
            f"writing here would replace {listing(foreign)}, which ambuplan did not write or which changed since; "
            "choose another run folder, or move what is in the way",
            str(folder),
        )
    return ours


def _model_files(folder: Path) -> list[str]:
    """Return the main files of a calibration or a roster in the folder. Other scenarios may extend those."""
    listed = json.loads((folder / RESULT).read_bytes())["files"] if RESULT in own_files(folder) else ()
    found = [name for name in ("scenario.toml", "demand.csv") if name in listed and (folder / name).exists()]
    return found * ("report.html" in listed)


def write_run_folder(
    folder: FilePath,
    result: Mapping[str, Any],
    files: Mapping[str, str | bytes],
    scene: Scene | None = None,
    inputs: Iterable[FilePath] = (),
) -> None:
    """Write the files, result.json and, if there is a scene, the replay.

    The files of an earlier run are removed, unless they are `inputs` of this one that nothing replaces. All others
    stay.
    """
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    digests = {name: sha256(data).hexdigest() for name, data in contents.items()}
    stored = {"format": FORMAT, **result, "files": digests}
    if scene is not None:
        stored["scene"] = scene.to_json()
        contents[REPLAY] = replay_html([scene]).encode()
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in stored.items())
    contents[RESULT] = f"{{\n{lines}\n}}\n".encode()
    earlier = check_run_folder(folder, contents)

    path = Path(os.path.realpath(folder))
    needed = {Path(os.path.realpath(split_part(file)[0])) for file in inputs}
    earlier = {name for name in earlier if name in contents or path / name not in needed}
    with writing(folder):
        if path.exists():
            with scratch_folder(path) as scratch:
                swap(scratch, contents, earlier)
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            with scratch_folder(path.parent) as scratch:
                stage(scratch, contents).rename(path)


def is_finished(folder: FilePath) -> bool:
    """Return whether the folder holds a run that was not cut short."""
    ours = RESULT in own_files(Path(folder))
    return ours and json.loads((Path(folder) / RESULT).read_bytes()).get("cut_short") is False


def read_scene(folder: Path) -> Scene:
    """Return the scene in a run folder's result.json, with a note if the run's files have changed since."""
    clear_leftovers(folder)
    file = folder / RESULT
    if not file.is_file():
        what = f"it has no {RESULT}" if folder.is_dir() else "it is a file" if folder.exists() else "it does not exist"
        advice = "make one with 'ambuplan plan PROBLEM -o DIR', or pass --problem and --plan"
        raise InputError(f"this is no run folder, as {what}; {advice}", str(folder))
    try:
        stored = json.loads(decode(file.read_bytes(), str(file)))
        if stored["format"] != FORMAT:
            raise InputError(f"this has format {stored['format']}, and we read {FORMAT}; update ambuplan", str(file))
        if "scene" not in stored and ("policies" in stored or "scenarios" in stored):
            raise InputError("this folder holds a simulation; open its report.html in a browser", str(folder))
        if "scene" not in stored and "output" in stored:
            raise InputError("this folder holds generated files or a stress sweep, and no plan to view", str(folder))
        scene, ours = Scene.from_json(stored["scene"]), own_files(folder)
        if edited := [name for name in stored["files"] if name not in ours and (folder / name).exists()]:
            scene.notes.append(f"{listing(edited)} changed after the run; this shows the run as it was saved")
        return scene
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(file)) from None
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:100]
        message = f"this is damaged or not from ambuplan ({cause}); plan again, or pass --problem and --plan"
        raise InputError(message, str(file), getattr(error, "lineno", None)) from None


def own_files(folder: Path) -> set[str]:
    """Return the names of result.json and of the files that still have the digest that it lists."""
    try:
        stored = json.loads((folder / RESULT).read_bytes())
        digests = dict(stored["files"]) if stored["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()
    if not digests or not all(isinstance(digest, str) and len(digest) == 64 for digest in digests.values()):
        return set()
    present = (file for file in folder.iterdir() if file.name in digests and file.is_file())
    return {RESULT, *(file.name for file in present if sha256(file.read_bytes()).hexdigest() == digests[file.name])}
