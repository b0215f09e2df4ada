"""The two concave functions that are maximised over a family: entropy, and the sum of logarithms.

At either maximum the cells are m = mean(A'θ) for some θ, which minimises a convex dual. For any
θ, and any table x of the family, a divergence D splits as D(x, m) = D(x, fit) + D(fit, m)
(Csiszár 1975), so one table x near m bounds the error in every cell. The formulas below serve
arrays of floats and of balls alike.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from flint import arb

from exactct.exact.conversions import Array


@dataclass(frozen=True)
class Potential:
    """`mean` maps A'θ to the cells, is 1 at `start`, and has the derivative m^`order`.

    `excess(m, d)` is how far each cell's term of the dual lies above its tangent after a step d.
    `sensitivity(m)` is an s such that, if some table of the family is within c of m in every cell
    and s c < 1/2, the fit is within a factor 1 ± s c of m.
    """

    mean: Callable[[Array], Array]
    start: int
    order: int
    excess: Callable[[Array, Array], Array]
    sensitivity: Callable[[Array], arb]


def _entropy_sensitivity(cells: Array) -> arb:
    # (sqrt(fit) - sqrt(m))² <= KL(fit, m) <= KL(x, m) <= c² Σ 1/m, and (1 + e)² <= 1 + 3e.
    reciprocals = 1 / cells
    return 3 * (reciprocals.sum() * greatest(reciprocals)).sqrt()


def _logarithm_sensitivity(cells: Array) -> arb:
    # D sums u - 1 - log u over the ratios u, and that is between e²/4 and e² for |e| <= 1/2,
    # where e = u - 1.
    return 2 * (1 / cells**2).sum().sqrt()


def greatest(balls: Array) -> arb:
    """An upper bound on the absolute values, which is not finite if one of them is not."""
    bounds = [ball.abs_upper() for ball in balls]
    return max(bounds) if all(map(arb.is_finite, bounds)) else arb.nan()


ENTROPY = Potential(np.exp, 0, 1, lambda m, d: m * (np.expm1(d) - d), _entropy_sensitivity)
LOGARITHMS = Potential(
    lambda linear: -1 / linear,
    -1,
    2,
    lambda m, d: -np.log1p(-m * d) - m * d,
    _logarithm_sensitivity,
)
