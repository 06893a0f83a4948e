"""Writes a file whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from planner.errors import InputError
from planner.files.text import FilePath


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Turn an OSError inside the `with` block into an InputError that names the path."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}; choose another place", str(path)) from None


def scratch_name() -> str:
    """Return a unique hidden name for a temporary file or folder."""
    return f".ambuplan-{uuid4().hex[:12]}"


def write_file(path: FilePath, content: str | bytes, inputs: Iterable[FilePath] = ()) -> None:
    """Write a file atomically. An older file of that name is replaced, unless it is one of the `inputs`."""
    data = content.encode() if isinstance(content, str) else content
    with writing(path):
        given = Path(path)
        if given.is_dir():
            raise InputError("this is a folder; name a file to write", str(path))
        if given.exists() and any(given.samefile(other) for other in inputs):
            raise InputError("this is also the input, which would be lost; name another file to write", str(path))
        if given.exists() and not given.is_file():  # a device or a pipe
            given.write_bytes(data)
            return
        target = Path(os.path.realpath(given))
        target.parent.mkdir(parents=True, exist_ok=True)
        staged = target.with_name(scratch_name())
        try:
            staged.write_bytes(data)
            staged.replace(target)
        finally:
            staged.unlink(missing_ok=True)
