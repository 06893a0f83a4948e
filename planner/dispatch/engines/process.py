"""Runs an engine as a process in a folder of its own, and leaves neither behind."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

LOG = "log.txt"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a temporary folder. Meanwhile SIGTERM raises SystemExit, so that whatever is open gets cleaned up."""
    listen = (
        threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if listen:
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with TemporaryDirectory(prefix="ambuplan-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    finally:
        if listen:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def started(command: Sequence[str], folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    """Start a command in a folder, with its output in LOG. When the block ends, kill it and all that it started."""
    paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder)) | {"PYTHONPATH": paths}
    with (folder / LOG).open("wb") as log:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            _kill_tree(process.pid)
        process.wait()


def _kill_tree(pid: int) -> None:
    """Kill a process and its descendants. Each is suspended first, so that it cannot start another meanwhile."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        process.suspend()
        for child in process.children():
            _kill_tree(child.pid)
        process.kill()
