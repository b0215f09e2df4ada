"""The mean squared error expanded from its definition, apart from the formulas of Theorem 1."""

from collections.abc import Sequence
from math import factorial
from typing import Any

import sympy

import exactct as ct
from exactct.papers.ledgers.momozaki.simulation import index_of

_ALPHA = sympy.Symbol("alpha")


def expansion(cells: Any, index: str) -> dict[str, Any]:
    """The terms of the MSE, and the matrices' products of which the paper builds A1 and A2.

    With e = 1/sqrt(n) and sample proportions p + e u, the posterior mean is
    (p + e u + alpha e^2)/(1 + K alpha e^2). Up to e^4, the terms of the squared error that hold
    alpha are at most quadratic in u, whose mean is 0 and whose covariance is exactly S.
    """
    table = ct.Table(cells)
    general = ct.Table.symbolic(table.shape)
    f, symbols = ct.measure(general, index, lam=1).value, [cell for _, cell in general.items()]
    p = sympy.Matrix([cell for _, cell in table.items()])
    size, at_p = len(p), dict(zip(symbols, p))
    covariance, pull = sympy.diag(*p) - p * p.T, size * p - sympy.ones(size, 1)
    gradient = sympy.Matrix([f.diff(x).xreplace(at_p) for x in symbols])
    hessian = sympy.hessian(f, symbols).xreplace(at_p)

    e, u = sympy.Symbol("e"), sympy.symbols(f"u:{size}")
    posterior = [(pi + e * ui + _ALPHA * e**2) / (1 + size * _ALPHA * e**2) for pi, ui in zip(p, u)]
    step = sympy.Matrix([_taylor(share, e, 3) for share in posterior])
    # The cubic term of f starts at e^3 without alpha, so it meets alpha only at e^5.
    error = sympy.Poly(gradient.dot(step) + step.dot(hessian * step) / 2, e, _ALPHA, *u)
    squared = _orders(error**2)
    orders = [term - term.subs(_ALPHA, 0) for term in squared]
    return {
        "over_n": _mean(squared[2], u, covariance),
        "earlier_alpha_terms": [_mean(term, u, covariance) for term in orders[:4]],
        "alpha_terms_over_n2": _mean(orders[4], u, covariance),
        "gd": gradient.dot(pull),
        "trace_HS": (hessian * covariance).trace(),
        "gSg": gradient.dot(covariance * gradient),
        "dHSg": pull.dot(hessian * covariance * gradient),
    }


def _taylor(f: sympy.Expr, e: sympy.Symbol, degree: int) -> sympy.Expr:
    """f(e) - f(0), up to the power `degree`."""
    terms = []
    for k in range(1, degree + 1):
        f = f.diff(e)
        terms.append(sympy.expand(f.xreplace({e: 0})) * e**k / factorial(k))
    return sympy.Add(*terms)


def _orders(series: sympy.Poly) -> list[sympy.Expr]:
    """The coefficients of the powers 0 to 4 of the first generator."""
    terms = series.terms()
    parts = ({m[1:]: c for m, c in terms if m[0] == k} for k in range(5))
    return [sympy.Poly.from_dict(part, *series.gens[1:]).as_expr() for part in parts]


def _mean(quadratic: sympy.Expr, u: Sequence[sympy.Symbol], covariance: Any) -> sympy.Expr:
    total = sympy.Integer(0)
    for powers, coefficient in sympy.Poly(quadratic, *u).terms():
        factors = [i for i, power in enumerate(powers) for _ in range(power)]
        if len(factors) > 2:
            raise ct.Undecided("the expansion needs a moment beyond the second")
        total += coefficient * (covariance[tuple(factors)] if factors[1:] else int(not factors))
    return total


def transformed(tables: Sequence[str]) -> dict[str, Any]:
    """The bias that is left in large samples, where the corrected estimate is the true index."""
    read = {name: ct.dataset(f"momozaki_{name}") for name in tables}
    truth = {name: ct.measure(t, index_of(t), lam=1).value for name, t in read.items()}
    return {
        "bias_after_logit": {name: abs(sympy.log(f / (1 - f)) - f) for name, f in truth.items()},
        "bias_after_inverse_logit": {
            name: abs(1 / (1 + sympy.exp(-f)) - f) for name, f in truth.items()
        },
    }
