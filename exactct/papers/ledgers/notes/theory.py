"""The general statements of the notes that the formula language cannot say."""

from itertools import product
from typing import Any

import numpy as np
import sympy

import exactct as ct
from exactct.papers.names import Searched


def hazards() -> dict[str, Any]:
    """One column in which the chance of stopping at level i, once reached, is 1 - exp(-h t_i)."""
    h, rows = sympy.Symbol("h", positive=True), sympy.symbols("t1:4", positive=True)
    ratio = [1 - sympy.exp(-h * t) for t in rows]
    cells = [z * sympy.prod(1 - y for y in ratio[:i]) for i, z in enumerate(ratio)]
    cumulative = [sympy.expand(sum(cells[: i + 1])) for i in range(len(cells))]
    hazard = [sympy.expand(-sympy.log(1 - theta)) for theta in cumulative]
    # The recursion is polynomial in the exponentials, so any free quantities can stand for them.
    free = {sympy.exp(-h * t): t for t in rows}
    return {
        "ratio": [z.xreplace(free) for z in ratio],
        "cumulative": [theta.xreplace(free) for theta in cumulative],
        "earlier": [0, *(theta.xreplace(free) for theta in cumulative[:-1])],
        "cumulative_hazard": hazard,
    }


def degrees_of_freedom() -> Searched:
    shapes = list(product(range(2, 5), repeat=3))
    tables = [ct.Table(np.ones(shape, dtype=int)) for shape in shapes]
    return Searched(
        dict(zip("IJK", zip(*shapes))),
        two_way=[ct.fit(t.margin(0, 1)).df for t in tables],
        complete=[ct.fit(t, 1).df for t in tables],
        one_against_two=[ct.fit(t, [(0,), (1, 2)]).df for t in tables],
    )


def deviance_term() -> dict[str, Any]:
    """2 O log(O/E), in units of E."""
    d = sympy.Symbol("d")
    return {"second_order": (2 * (1 + d) * sympy.log(1 + d)).series(d, 0, 3).removeO()}


def fixed_columns(table: ct.Table) -> dict[str, Any]:
    model = ct.fit(table, 1, fixed=1)
    return {"fitted": model.fitted, "df": model.df}
