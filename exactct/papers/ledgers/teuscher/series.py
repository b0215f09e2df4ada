"""Bartlett's criterion and its series (sections 4 and 8)."""

from collections.abc import Sequence
from typing import Any

import sympy

import exactct as ct


def first_order() -> dict[str, Any]:
    return {"series": ct.interaction_series(3, each=1).expr}


def second_order() -> dict[str, Any]:
    """The coefficient of the highest product of LDs, and the whole factors of the coefficients of
    the other products that hold a square, largest first."""
    series = ct.interaction_series(3, each=2)
    margins, lds = series.symbols[:3], series.symbols[3:]
    terms = sympy.Poly(series.expr, *lds, domain=sympy.ZZ[margins]).as_dict()
    top = terms.pop((2, 2, 2))
    contents = [sympy.Poly(term, *margins).content() for key, term in terms.items() if 2 in key]
    return {"top": top, "contents": sorted(contents, reverse=True)}


def criterion_degree(shape: str) -> dict[str, Any]:
    return {"degree": ct.bartlett(ct.Table.symbolic(shape)).polynomial.degree()}


def bartlett_is_bennett(conditions: Sequence[Sequence[str]]) -> dict[str, Any]:
    """For each set of conditions, 1 if it is proved to make the measures equal and 0 if refuted."""
    statement = "bartlett.d == bartlett.bennett"
    return {"proved": [int(bool(ct.check(statement, shape="2x2x2", assume=c))) for c in conditions]}
