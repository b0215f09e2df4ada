"""The entropy of a table, and its multinomial likelihood at its own proportions."""

import sympy
from flint import arb

from exactct.exact.conversions import Array


def entropy(cells: Array) -> arb:
    """-Σ p log p, in natural logarithms, of balls around the positive cells."""
    shares = cells / cells.sum()
    return -sum(share * share.log() for share in shares)


def symbolic_entropy(cells: list[sympy.Expr], total: sympy.Expr) -> sympy.Expr:
    return -sympy.Add(*(cell / total * sympy.log(cell / total) for cell in cells))


def log_likelihood(cells: Array) -> arb:
    """The log of n! Π (p^n / n!) at p = counts / n, with the gamma function for factorials."""
    total = cells.sum()
    return (total + 1).lgamma() - sum((n + 1).lgamma() for n in cells) - total * entropy(cells)


def asymptotic_log_likelihood(cells: Array) -> arb:
    """Stirling's approximation of `log_likelihood` (Teuscher 2022, Eq 57)."""
    constant = cells.sum().log() - (len(cells) - 1) * (2 * arb.pi()).log()
    return (constant - sum(n.log() for n in cells)) / 2
