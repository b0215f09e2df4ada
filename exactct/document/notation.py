"""Exact values in SymPy's notation and in LaTeX, whatever their size and their symbols' names."""

import re
from typing import Any

import sympy
from flint import fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from exactct.exact.conversions import rational
from exactct.exact.rational_functions import closed_form

_SUBSCRIPTED = re.compile(r"([A-Za-z]+)_?([0-9+•]+(?:_[0-9+•]+)*)")
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")


# Python refuses to print integers past 4,300 digits, and FLINT does not.
class _Text(StrPrinter):  # type: ignore[misc]
    def _print_Integer(self, number: sympy.Integer) -> str:
        return str(fmpz(int(number)))

    def _print_Rational(self, number: sympy.Rational) -> str:
        return str(rational(number))


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _print_Rational(self, number: sympy.Rational) -> str:
        value = rational(number)
        if value.q == 1:
            return str(value)
        return rf"{'-' if value < 0 else ''}\frac{{{abs(value.p)}}}{{{value.q}}}"

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        if match := _SUBSCRIPTED.fullmatch(symbol.name):
            letter = super()._print_Symbol(sympy.Symbol(match[1]), style)
            subscript = match[2].replace("_", ",").replace("•", r"{\bullet}")
            return f"{letter}_{{{subscript}}}"
        if _PLAIN_NAME.fullmatch(symbol.name):
            return str(super()._print_Symbol(symbol, style))
        # SymPy would pass any other name through as LaTeX source.
        return rf"\mathit{{{re.sub('[^A-Za-z0-9]+', '.', symbol.name)}}}"

    def _print_ComplexRootOf(self, root: sympy.CRootOf) -> str:
        return rf"\operatorname{{root}}_{{{root.index + 1}}}\left({self._print(root.expr)}\right)"


def exact_text(value: Any) -> str:
    value = closed_form(value)
    return str(rational(value)) if value.is_Rational else str(_Text().doprint(value))


def exact_latex(value: Any) -> str:
    return str(_Latex().doprint(closed_form(value)))
