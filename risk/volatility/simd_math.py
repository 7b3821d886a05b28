"""Vectorised `exp` and `log`, and other mathematical functions for kernels.

`exp` and `log` take one number or a vector of lanes. Unlike the C library's they give the same bits
on every processor. They are right to about two units in the last place.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from risk.arrays import Floats
from risk.compiled import subroutine
from risk.volatility.simd import WIDTH, load, store

#: `exp` holds its argument within this, so that products of its results stay normal numbers.
_MAX_EXPONENT = 600.0
# ln 2 in two parts, of which the first gives exact products with small integers.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the last bits.
_MANTISSA_BITS, _BIAS = 52, 1023
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class _Code:
    """Writes LLVM instructions for arithmetic on one number or on a vector."""

    def __init__(self, builder: Any, real: Any) -> None:
        self.builder, self.real = builder, real
        self.whole = self.integers(64)

    def integers(self, bits: int) -> Any:
        wide = isinstance(self.real, ir.VectorType)
        return ir.VectorType(ir.IntType(bits), WIDTH) if wide else ir.IntType(bits)

    def fma(self, *operands: Any) -> Any:
        name = f"llvm.fma.v{WIDTH}f64" if isinstance(self.real, ir.VectorType) else "llvm.fma.f64"
        kind = ir.FunctionType(self.real, [self.real] * 3)
        given = [self.real(each) if isinstance(each, float) else each for each in operands]
        return self.builder.call(self.builder.module.declare_intrinsic(name, (), kind), given)

    def polynomial(self, x: Any, coefficients: Sequence[Any]) -> Any:
        """Evaluate a polynomial by Estrin's scheme, whose products run in parallel."""
        if len(coefficients) == 1:
            return coefficients[0]
        pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
        terms = [self.fma(high, x, low) for low, high in pairs]
        return self.polynomial(self.builder.fmul(x, x), [*terms, *coefficients[2 * len(terms) :]])


def _exp(code: _Code, x: Any) -> Any:
    """Compute exp(x) as 2^k exp(r), where x = k ln 2 + r."""
    build, real, whole = code.builder, code.real, code.whole
    for beyond, limit in ((">", real(_MAX_EXPONENT)), ("<", real(-_MAX_EXPONENT))):
        x = build.select(build.fcmp_ordered(beyond, x, limit), limit, x)
    shifted = code.fma(x, 1 / math.log(2), _ROUNDER + _BIAS)
    k = build.fsub(shifted, real(_ROUNDER + _BIAS))
    r = code.fma(k, -_LN2_LOW, code.fma(k, -_LN2_HIGH, x))
    power = build.bitcast(build.shl(build.bitcast(shifted, whole), whole(_MANTISSA_BITS)), real)
    return build.fmul(power, code.polynomial(r, [1 / math.factorial(j) for j in range(14)]))


def _log(code: _Code, x: Any) -> Any:
    """Compute ln(2^k m) as k ln 2 + 2 artanh((m - 1) / (m + 1)). NaN unless x is positive."""
    build, real, whole = code.builder, code.real, code.whole
    bits = build.bitcast(x, whole)
    k = build.ashr(build.sub(bits, whole(_ROOT_HALF_BITS)), whole(_MANTISSA_BITS))
    m = build.bitcast(build.sub(bits, build.shl(k, whole(_MANTISSA_BITS))), real)
    s = build.fdiv(build.fsub(m, real(1.0)), build.fadd(m, real(1.0)))
    series = code.polynomial(build.fmul(s, s), [2 / (2 * j + 1) for j in range(11)])
    twos = build.sitofp(build.trunc(k, code.integers(32)), real)
    result = code.fma(twos, math.log(2), build.fmul(s, series))
    return build.select(build.fcmp_ordered(">", x, real(0.0)), result, real(math.nan))


def _function(emit: Callable[[_Code, Any], Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(_Code(builder, arguments[0].type), arguments[0])

    return intrinsic(lambda typing_context, x: (x(x), lower))


exp, log = _function(_exp), _function(_log)


@subroutine
def take_logs(rows: Floats, factor: float) -> None:
    """Replace row 0 by `factor` times its log, and the other rows by the derivatives of that."""
    groups = rows.shape[1] // WIDTH
    for g in range(groups):
        level = load(rows, g)
        store(rows, g, factor * log(level))
        slope = factor / level
        for k in range(1, rows.shape[0]):
            store(rows, k * groups + g, slope * load(rows, k * groups + g))


@subroutine
def gamma_gaps(df: float) -> tuple[float, float]:
    """Return digamma and trigamma at (df + 1) / 2, each less its value at df / 2."""
    first = second = 0.0
    for sign, x in ((1.0, (df + 1) / 2), (-1.0, df / 2)):
        while x < 12:
            first -= sign / x
            second += sign / (x * x)
            x += 1
        r = 1 / (x * x)
        first += sign * (
            math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
        )
        second += sign * (1 + 0.5 / x + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / x
    return first, second
