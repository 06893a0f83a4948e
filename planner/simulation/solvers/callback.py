"""Lets one kernel call another that it does not import, as C does with a function pointer.

The event loop calls its policy in this way, and so is compiled once for all policies. If the policy were passed as an
argument, numba would compile the loop anew for each policy and could not find it in its cache on disk. An address is a
plain integer. The state goes by pointer too, as copying its many arrays at each event would be slow.
"""

from typing import Any

import numba
from numba import types
from numba._dispatcher import compute_fingerprint
from numba.core import cgutils
from numba.extending import intrinsic

_ADDRESSES: dict[tuple[Any, bytes], int] = {}
"""By kernel and type of state. Working out that type in Python would take a tenth of a short trial run."""


def kernel_address(kernel: Any, state: tuple[Any, ...]) -> Any:
    """Compile `kernel(pointer to state, int, int, float)` or load it from the cache, and return its address."""
    if numba.config.DISABLE_JIT:
        return kernel
    if (key := (kernel, compute_fingerprint(state))) not in _ADDRESSES:
        arguments = types.CPointer(numba.typeof(state)), types.int64, types.int64, types.float64
        kernel.compile(types.none(*arguments))
        compiled = kernel.overloads[arguments]
        _ADDRESSES[key] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return _ADDRESSES[key]


def _pointer_to(_: Any, value: Any) -> Any:
    """Put a value on the calling kernel's stack, and return a pointer to it. `pointer[0]` gives the value back."""
    return types.CPointer(value)(value), lambda _, builder, __, values: cgutils.alloca_once_value(builder, values[0])


def _call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at an address with a tuple of arguments. The kernel must return nothing."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention, unpacked = context.call_conv, cgutils.unpack_tuple(builder, values[1])
        function = builder.inttoptr(values[0], convention.get_function_type(types.none, arguments).as_pointer())
        status = convention.call_function(builder, function, types.none, arguments, unpacked)[0]
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(address, arguments), generate


pointer_to: Any = (lambda value: [value]) if numba.config.DISABLE_JIT else intrinsic(_pointer_to)
call_at: Any = (lambda kernel, arguments: kernel(*arguments)) if numba.config.DISABLE_JIT else intrinsic(_call_at)
