"""The likelihoods of section 6 and their maxima, from the scenarios' cell probabilities."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import sympy

import exactct as ct

_A, _GAIN, _LOSS, _REST = sympy.symbols("a gain loss rest")


def factors(names: Sequence[str]) -> dict[str, dict[str, sympy.Expr]]:
    """For each scenario, the probability of a cell that loses, is neutral, or gains."""
    bases = {name: _bases(ct.scenario(name)) for name in names}
    roles = ("losing", "neutral", "gaining")
    return {role: {name: bases[name][i] for name in names} for i, role in enumerate(roles)}


def cells(name: str) -> dict[str, list[str]]:
    """The subscripts of the cells that lose and of those that are neutral."""
    flow = ct.scenario(name)
    losing, neutral, _ = _bases(flow)
    named = {"".join(str(i + 1) for i in cell): p for cell, p in flow.table().items()}
    return {
        "losing": [cell for cell, p in named.items() if p == losing],
        "neutral": [cell for cell, p in named.items() if p == neutral],
    }


def neutral_count(table: ct.Table, name: str) -> dict[str, Any]:
    flow = ct.scenario(name)
    neutral = _bases(flow)[1]
    return {"exponent": sum(table[cell] for cell, p in flow.table().items() if p == neutral)}


def log_likelihood(name: str) -> dict[str, sympy.Expr]:
    """Without the logarithm of the multinomial coefficient."""
    return {"log_likelihood": _log_likelihood(ct.scenario(name))}


@cache
def stationary_points() -> dict[str, list[sympy.Expr]]:
    """For each different log-likelihood of the 28 scenarios: the number of cells K, the root of its
    first derivative, and its second derivative."""
    sizes = {_log_likelihood(flow): math.prod(flow.shape) for flow in ct.Scenario.builtin()}
    found: dict[str, list[sympy.Expr]] = {"K": [], "root": [], "curvature": []}
    for function, size in sizes.items():
        score = function.diff(_A)
        slope, intercept = sympy.Poly(score.as_numer_denom()[0], _A).all_coeffs()
        found["K"].append(sympy.Integer(size))
        found["root"].append(-intercept / slope)
        found["curvature"].append(score.diff(_A))
    return found


def estimates(table: ct.Table, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The estimate of a under each scenario, not cut at 0, on a table of numbers or of symbols."""
    general = ct.Table.symbolic(table.shape, symbol="n")
    counts = {symbol: table[cell] for cell, symbol in general.items()}

    def estimate(name: str) -> Any:
        top, bottom = (
            part.xreplace(counts) for part in sympy.fraction(ct.scenario(name).estimator)
        )
        return ct.Undefined("no case is in a moving cell") if bottom == 0 else top / bottom

    return {"a_hat": {name: estimate(name) for name in names}}


def covered(shapes: Sequence[str]) -> dict[str, list[str]]:
    names = [flow.name for shape in shapes for flow in ct.Scenario.builtin(shape)]
    return {"first_and_last": [names[0], names[-1]]}


def _bases(flow: ct.Scenario) -> list[sympy.Expr]:
    return sorted({p for _, p in flow.table().items()}, key=lambda p: p.coeff(_A))


def _log_likelihood(flow: ct.Scenario) -> sympy.Expr:
    """In the counts `loss`, `rest` and `gain` of the cells that lose, are neutral and gain."""
    return sympy.Add(*(n * sympy.log(p) for n, p in zip((_LOSS, _REST, _GAIN), _bases(flow))))
