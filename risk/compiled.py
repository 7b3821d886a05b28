"""Decorators that compile kernels, the package's inner loops, with numba.

Each compiles on first use, keeps its machine code on disk, and releases the GIL while it runs.
numba renews that cache only when the kernel's own file changes. So a kernel calls the kernels of
its own file by name, and those of another file by address, as a `Callback`.
"""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., object])


def _compile(function: Function, *liberties: str) -> Function:
    jit = partial(numba.njit, nogil=True, error_model="numpy", fastmath=set(liberties) or False)
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, jit()(function))


def kernel(function: Function) -> Function:
    """Compile a function with its arithmetic exactly as written.

    Even fusing a product with a sum is barred. The compiler fuses differently in fresh and in
    cached code, and an optimiser would magnify that last bit to the seventh digit.
    """
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile a function, letting the compiler reorder sums to use vector instructions.

    The last bit may then depend on the processor, so the result must not feed an optimiser
    unrounded. NaN and infinity keep their meaning.
    """
    return _compile(function, "reassoc")


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. With no Python wrapper it compiles sooner."""
    return register_jitable(error_model="numpy")(function)


def inlined(function: Function) -> Function:
    """Compile a function into each kernel that calls it, so that their loops still vectorise."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


class Callback:
    """A compiled function that is passed to a kernel, which calls it by its address.

    Each of the two is compiled once and cached on its own, however they are paired. An address
    holds only in its process.
    """

    def __init__(self, signature: Any, function: Callable[..., float]) -> None:
        self._cfunc = partial(numba.cfunc, signature, error_model="numpy")
        self.function = function
        self._compiled: Any = None
        self._lock = threading.Lock()

    @property
    def address(self) -> int:
        with self._lock:
            if self._compiled is None:
                try:
                    self._compiled = self._cfunc(cache=True)(self.function)
                except RuntimeError:  # As in `_compile`.
                    self._compiled = self._cfunc()(self.function)
            return int(self._compiled.address)


def callbacks(*arguments: Any) -> tuple[Callable[[Callable[..., float]], Callback], Any]:
    """Return a decorator that compiles numba callbacks, and a function that calls one.

    The latter is `call(address, (argument, ...))`. It does not compile with any other types.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [context.get_value_type(t) for t in arguments])
        given = [builder.extract_value(values[1], k) for k in range(len(arguments))]
        for k, argument in enumerate(arguments):
            if isinstance(argument, numba.types.Array):
                # Lent without its owner, which spares the callback all counting of references.
                array = context.make_array(argument)(context, builder, given[k])
                given[k] = builder.insert_value(given[k], array.meminfo.type(None), 0)
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    def call(typing_context: Any, address: Any, given: Any) -> Any:
        return numba.float64(numba.int64, numba.types.Tuple(arguments)), lower

    return partial(Callback, numba.float64(*arguments)), intrinsic(call)
