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
    jit = partial(numba.njit, nogil=True, error_model="numpy", fastmath=set(liberties) or False)
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, jit()(function))


def kernel(function: Function) -> Function:
    """Compile the arithmetic exactly as written.

    Even fusing a product with a sum is barred. The compiler fuses differently in fresh and in
    cached code, and an optimiser would magnify that last bit to the seventh digit.
    """
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Let the compiler reorder sums so that they use vector instructions.

    The last bit may then depend on the processor, so the result must not feed an optimiser
    unrounded. NaN and infinity keep their meaning.
    """
    return _compile(function, "reassoc")
