"""The weighting kernel equivalent to a local polynomial, and the constants for its bandwidth."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

# The published factors, to the digits that smoots uses, by degree and kernel exponent. For
# degree 3 the formula below gives 1.2915.
_PUBLISHED_ENLARGEMENT = {(1, 1): 1.431, (3, 1): 1.2913}
_NODES = 12  # Gaussian quadrature with this many is exact for every polynomial here.


def _integral(polynomial: Polynomial) -> float:
    return float(polynomial.integ(lbnd=-1)(1.0))


@dataclass(frozen=True)
class EquivalentKernel:
    """A smoothing kernel K on [-1, 1], of order k = degree + 1, with its constants."""

    polynomial: Polynomial
    #: The integral of u^k K.
    bias: float
    #: The integral of K^2.
    roughness: float
    #: By how much to widen the bandwidth when the residuals serve to estimate their own variance.
    enlargement: float

    def long_memory_roughness(self, d: float) -> float:
        """Return the kernel's constant in the trend's variance, for errors of long memory d.

        (1 - 2d) 2 Gamma(1 - 2d) sin(pi d) times the double integral of K(u) K(w) |u - w|^(2d-1).

        With R(s) the integral of K(u) K(u - s), the double integral is twice that of R(s) s^(2d-1)
        over [0, 2]. Its singular part, R(0) s^(2d-1), is taken apart, so that d = 0 is ordinary.
        """
        nodes, weights = special.roots_jacobi(_NODES, 0, 2 * d)
        gaps = nodes + 1
        inner, inner_weights = special.roots_legendre(_NODES)
        half = 1 - gaps[:, None] / 2
        u = gaps[:, None] / 2 + half * inner
        overlap = half * inner_weights * self.polynomial(u) * self.polynomial(u - gaps[:, None])
        smooth_part = np.sum(weights * (overlap.sum(axis=1) - self.roughness) / gaps)
        singular_part = self.roughness * 4**d * math.pi / 2 * np.sinc(d)
        return float(
            4 * math.gamma(2 - 2 * d) * (math.sin(math.pi * d) * smooth_part + singular_part)
        )


@cache
def equivalent_kernel(degree: int, exponent: int) -> EquivalentKernel:
    """Return the kernel of a local polynomial with the weights (1 - u^2)^exponent."""
    k, weight = degree + 1, Polynomial([1, 0, -1]) ** exponent
    moments = np.array([_integral(weight * Polynomial.basis(j)) for j in range(2 * k)])
    gram = moments[np.add.outer(np.arange(k), np.arange(k))]
    kernel = weight * Polynomial(np.linalg.inv(gram)[0])
    roughness = _integral(kernel**2)
    enlargement = float(2 * k * (2 * kernel(0.0) / roughness - 1)) ** (1 / (2 * k + 1))
    return EquivalentKernel(
        polynomial=kernel,
        bias=_integral(kernel * Polynomial.basis(k)),
        roughness=roughness,
        enlargement=_PUBLISHED_ENLARGEMENT.get((degree, exponent), enlargement),
    )
