"""Users' unitary numbers, symbols and formulas, read without running them."""

from typing import Any

import sympy

from exactct.errors import InputError
from exactct.exact.balls import sign
from exactct.exact.conversions import abridged, rational, to_sympy
from exactct.exact.enclosure import Enclosure
from exactct.syntax.arithmetic import expression


def operand(value: Any) -> Any:
    """A number, a SymPy expression or text such as "b1/2", as an exact value or an enclosure."""
    if isinstance(value, str):
        return expression(value, sympy.Symbol)
    if isinstance(value, sympy.Expr):
        return value.xreplace({f: to_sympy(rational(f)) for f in value.atoms(sympy.Float)})
    return value if isinstance(value, Enclosure) else to_sympy(rational(value))


def unitary_operand(value: Any) -> Any:
    """An operand of at most 1. Negative ones pass, since excesses and parameters can be so."""
    u = operand(value)
    least = u.lower if isinstance(u, Enclosure) else u
    if least is not -sympy.oo and least.is_number and sign(least - 1) > 0:
        raise InputError(f"{abridged(value)} exceeds 1, so it is not a unitary number")
    return u
