"""The decorator for numba kernels: cached on disk, and announced when they must be compiled."""

import logging
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_LEAN = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Notice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("planner.")
        if ours and not self.said:
            self.said = True
            logging.getLogger("planner").info("Compiling the search loops. Later runs reuse them.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: Function) -> Function:
    """Compile on first use."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array. It counts no references, which would cost more than the work of a short call."""
    return _compiled(function, **_LEAN)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only kernels may call. With large tuples as arguments, it compiles much faster."""
    return _compiled(function, **_LEAN, no_cpython_wrapper=True, forceinline=True)


def vector_kernel(function: Function) -> Function:
    """An inner kernel whose sums may be reordered, so that the processor takes many terms at once."""
    return _compiled(function, **_LEAN, no_cpython_wrapper=True, fastmath={"reassoc"})


def _compiled(function: Function, **options: object) -> Function:
    try:
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # no folder that numba may write to
        return cast(Function, numba.njit(nogil=True, **options)(function))
    # numba looks for changes in a kernel's own file only, and would keep old code of the kernels that it calls.
    with suppress(AttributeError):
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, _digest(function.__module__.split(".")[1])
    return cast(Function, compiled)


@cache
def _digest(package: str) -> str:
    """Of the files with kernels that those of this package may call."""
    root = Path(__file__).parent.parent
    texts = (file.read_bytes() for file in sorted([*root.glob("core/*.py"), *(root / package).rglob("*.py")]))
    return sha256(b"".join(text for text in texts if b"_kernel" in text or b"@kernel" in text)).hexdigest()


def on_threads(jobs: Iterable[Callable[[], Result]]) -> list[Result]:
    """Kernels let go of the interpreter, so jobs run side by side. NUMBA_NUM_THREADS limits how many."""
    return list(_pool(numba.config.NUMBA_NUM_THREADS, os.getpid()).map(lambda job: job(), jobs))


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A forked process needs its own. Jobs must not start jobs, or they may wait for each other."""
    return ThreadPoolExecutor(threads)
