"""The ways in which kernels are compiled.

Each compiles on first use, keeps its machine code on disk, and releases the GIL while it runs.
numba renews that cache only when the kernel's own file changes, so a kernel calls only kernels
of its own file.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def _compile(function: Function, *liberties: str) -> Function:
    jit = partial(numba.njit, nogil=True, error_model="numpy", fastmath={"contract", *liberties})
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, jit()(function))


def kernel(function: Function) -> Function:
    """Compile with the arithmetic in the order written."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Let the compiler reorder sums so that they use vector instructions.

    The order is fixed at compile time, so equal input still gives equal output. NaN and infinity
    keep their meaning.
    """
    return _compile(function, "reassoc")
