"""Decorators for numba kernels, which are cached on disk, and a thread pool to run kernels on."""

import logging
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from planner.core.time_limit import leave_out

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_LEAN = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """A listener that tells the user, once, that kernels are being compiled, and keeps that out of time limits."""

    announced = False
    _depth, _began = 0, 0.0

    def on_start(self, compilation: Any) -> None:
        self._began = self._began if self._depth else monotonic()
        self._depth += 1
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("planner.")
        if ours and not self.announced:
            self.announced = True
            logging.getLogger("planner").info("Compiling the search loops. Later runs reuse them.")

    def on_end(self, compilation: Any) -> None:
        self._depth -= 1
        if not self._depth:
            leave_out(monotonic() - self._began)


event.register("numba:compile", _CompileNotice())


def kernel(function: Function) -> Function:
    """Compile a function with numba on its first use. It runs without the interpreter lock."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that allocates no array, without reference counts, which cost more than a short call's work."""
    return _compile(function, **_LEAN)


def inner_kernel(function: Function) -> Function:
    """Compile a lean kernel that only kernels may call. With large tuples as arguments, it compiles much faster."""
    return _compile(function, **_LEAN, no_cpython_wrapper=True, forceinline=True)


def called_kernel(function: Function) -> Function:
    """Compile a kernel that only kernels may call, and that is too large to be copied into each of them."""
    return _compile(function, **_LEAN, no_cpython_wrapper=True)


def vector_kernel(function: Function) -> Function:
    """Compile an inner kernel whose sums may be reordered, so that the processor takes many terms at once (SIMD)."""
    return _compile(function, **_LEAN, no_cpython_wrapper=True, fastmath={"reassoc"})


def _compile(function: Function, **options: object) -> Function:
    try:
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # no folder that numba may write to
        return cast(Function, numba.njit(nogil=True, **options)(function))
    # numba looks for changes in a kernel's own file only, and would keep old code of the kernels that it calls.
    with suppress(AttributeError):
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, _kernel_sources_digest(function.__module__.split(".")[1])
    return cast(Function, compiled)


@cache
def _kernel_sources_digest(package: str) -> str:
    """Hash the source files whose kernels this package's kernels may call: its own, and those of `core`."""
    root = Path(__file__).parent.parent
    texts = (file.read_bytes() for file in sorted([*root.glob("core/*.py"), *(root / package).rglob("*.py")]))
    return sha256(b"".join(text for text in texts if b"_kernel" in text or b"@kernel" in text)).hexdigest()


def on_threads(jobs: Iterable[Callable[[], Result]]) -> list[Result]:
    """Run jobs on threads, and return their results in order. NUMBA_NUM_THREADS limits how many run at once.

    Kernels release the interpreter lock, so they do run in parallel. A job must not start jobs, or they may deadlock.
    """
    return list(_thread_pool(numba.config.NUMBA_NUM_THREADS, os.getpid()).map(lambda job: job(), jobs))


@cache
def _thread_pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Return the shared pool. The process id is part of the cache key, because a forked process needs its own."""
    return ThreadPoolExecutor(threads)
