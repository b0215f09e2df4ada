"""Large samples: the test of section 3, and the asymptotic likelihood of section 8."""

import math
from typing import Any

import sympy

import exactct as ct
from exactct.papers.names import Searched


def equal_correlation_limit(table: ct.Table) -> dict[str, Any]:
    """The mean of the limit of Pearson's statistic, under a 2×2×2 table that meets the hypothesis.

    The fit of Eq 14 moves every cell by the same shift, so the statistic is n shift² Σ 1/p, and
    the delta method gives the variance of the shift.
    """
    a, b = (f"sqrt(p[1,:,{k}]*p[:,1,{k}]*p[:,2,{k}]*p[2,:,{k}])" for k in (1, 2))
    top = f"{b}*p[1,:,1]*p[:,1,1] + {a}*(p[:,:,2]*p[1,1,:] - p[1,:,2]*p[:,1,2])"
    shift = ct.measure(table, f"p[1,1,1] - ({top})/({b}*p[:,:,1] + {a}*p[:,:,2])")
    reciprocals = sum(1 / p for _, p in table.probabilities().items())
    return {"limiting_mean": shift.variance * reciprocals}


def multinomial(table: ct.Table) -> Searched:
    """The exact logarithms that Eqs 56 and 57 approximate, and the names that they use."""
    counts, total = [int(count) for _, count in table.items()], int(table.total)
    coefficient = math.factorial(total) // math.prod(map(math.factorial, counts))
    shares = [sympy.Rational(count, total) for count in counts]
    entropy = -sum(p * sympy.log(p) for p in shares)
    return Searched(
        log_coefficient=sympy.log(coefficient),
        log_likelihood=sympy.log(coefficient) - total * entropy,
        N=total,
        cell_product=math.prod(counts),
        H=entropy,
        pi=sympy.pi,
    )


def along_free_parameter() -> dict[str, Any]:
    """Derivatives at the table [[a, b], [c, d]] as a and d rise and b and c fall, without the
    constants that Eq 59 leaves out."""
    a, b, c, d, x = sympy.symbols("a b c d x")
    cells = [a + x, b - x, c - x, d + x]
    likelihood = 1 / sympy.sqrt(sympy.Mul(*cells))
    log_likelihood = -sum(map(sympy.log, cells)) / 2
    entropy = -sum(n * sympy.log(n) for n in cells)

    def derivative(function: sympy.Expr, order: int) -> sympy.Expr:
        return function.diff(x, order).subs(x, 0)

    return {
        "likelihood_slope": derivative(likelihood, 1),
        "log_likelihood_slope": derivative(log_likelihood, 1),
        "log_likelihood_curvature": derivative(log_likelihood, 2),
        "entropy_slope": derivative(entropy, 1),
        "entropy_curvature": derivative(entropy, 2),
    }
