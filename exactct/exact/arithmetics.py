"""The kinds of number in which a tape is replayed: floats, closed forms, generators and balls.

An operation that has no value gives NaN in floats and `NOWHERE` in the others. Both pass through
all later arithmetic, so that one look at the end tells whether the result exists.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy
from flint import arb, fmpq, fmpz

from exactct.errors import OverBudget
from exactct.exact import balls
from exactct.exact.conversions import rational, to_float, to_sympy
from exactct.exact.enclosure import Enclosure
from exactct.exact.rational_functions import FunctionField, RationalFunction, closed_form

MAX_TERMS = 4_000
"""Most terms in a polynomial on the way to a closed form."""

_MAX_POWER_BITS = 20_000_000
# SymPy tries to factor every radicand, and raises its factors to powers up to the degree.
_MAX_RADICAND_BITS, _MAX_ROOT_DEGREE = 4_000, 12
_ROUNDING = 1e-13


class TooLong(OverBudget):
    """A closed form that grows past what can be handled. Another arithmetic may still serve."""


class _Nowhere:
    def _absorb(self, other: object = None) -> _Nowhere:
        return self

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = _absorb
    __truediv__ = __rtruediv__ = _absorb


NOWHERE: Any = _Nowhere()


class Numbers:
    """Rationals, with the operations of a tape. A subclass supplies the irrational results."""

    def lift(self, value: Any) -> Any:
        """A kernel's number or a constant, as this arithmetic holds it."""
        return value

    def total(self, terms: Iterable[Any]) -> Any:
        return sum(terms, self.lift(fmpq(0)))

    def dot(self, left: Iterable[Any], right: Iterable[Any]) -> Any:
        return self.total(map(self.product, left, right))

    def linear(self, numbers: Sequence[fmpq], terms: Sequence[Any]) -> Any:
        """The sum of `terms` weighted by `numbers`, plus the last of `numbers`."""
        scaled = (t if c == 1 else self.product(self.lift(c), t) for c, t in zip(numbers, terms))
        return self.total([self.lift(numbers[-1]), *scaled])

    def product(self, left: Any, right: Any) -> Any:
        return left * right

    def weighted(self, weight: Any, term: Any) -> Any:
        return fmpq(0) if self.is_zero(weight) else self.product(weight, term)

    def sign(self, x: Any) -> int | None:
        """-1, 0 or 1, or None where it depends on symbols or is hidden in a ball."""
        return int(x > 0) - int(x < 0) if isinstance(x, fmpq) else None

    def is_zero(self, x: Any) -> bool:
        return x is not NOWHERE and self.sign(x) == 0

    def power(self, x: Any, exponent: fmpq) -> Any:
        if x is NOWHERE:
            return x
        if exponent == 0:
            return fmpq(1)
        if isinstance(x, fmpq) and x.height_bits() * abs(exponent) > _MAX_POWER_BITS:
            return self.irrational("power", x, exponent)
        if exponent.q == 1:
            return NOWHERE if exponent < 0 and self.is_zero(x) else x ** int(exponent)
        if (sign := self.sign(x)) in (0, -1):
            return fmpq(0) if sign == 0 and exponent > 0 else NOWHERE
        if isinstance(x, fmpq) and (root := _rational_root(x, exponent.q)) is not None:
            return root ** int(exponent.p)
        return self.irrational("power", x, exponent)

    def log(self, x: Any) -> Any:
        if x is NOWHERE or self.sign(x) in (0, -1):
            return NOWHERE
        return fmpq(0) if isinstance(x, fmpq) and x == 1 else self.irrational("log", x)

    def exp(self, x: Any) -> Any:
        if x is NOWHERE:
            return x
        return fmpq(1) if self.is_zero(x) else self.irrational("exp", x)

    def absolute(self, x: Any) -> Any:
        if x is NOWHERE:
            return x
        sign = self.sign(x)
        return self.irrational("absolute", x) if sign is None else -x if sign < 0 else x

    def irrational(self, operation: str, x: Any, exponent: fmpq = None) -> Any:
        raise TooLong("the value is not rational")


def _rational_root(x: fmpq, degree: fmpz) -> fmpq | None:
    if degree > x.height_bits():
        return x if x == 1 else None
    root = fmpq(x.p.root(int(degree)), x.q.root(int(degree)))
    return root if root ** int(degree) == x else None


class Floats(Numbers):
    """NumPy floats, or arrays of them that hold one number for each of many tables."""

    def lift(self, value: Any) -> Any:
        return np.float64(to_float(value)) if isinstance(value, fmpq) else value

    def total(self, terms: Iterable[Any]) -> Any:
        rest = iter(terms)
        return functools.reduce(operator.add, rest, next(rest, np.float64(0)))

    def linear(self, numbers: Sequence[fmpq], terms: Sequence[Any]) -> Any:
        value = super().linear(numbers, terms)
        if min(numbers) >= 0:
            return value
        # What is left of a complete cancellation is rounding, and must not pass for a divisor.
        size = super().linear([*map(abs, numbers)], [*map(np.abs, terms)])
        return np.where(np.abs(value) <= _ROUNDING * size, 0.0, value)

    def weighted(self, weight: Any, term: Any) -> Any:
        return np.where(weight == 0, 0.0, weight * term)

    def is_zero(self, x: Any) -> bool:
        return not np.any(x)

    def power(self, x: Any, exponent: fmpq) -> Any:
        if exponent < 0:
            return self.power(1 / np.where(x == 0, np.nan, x), -exponent)
        if exponent.q == 1 and 1 <= exponent <= 3:
            return functools.reduce(operator.mul, [x] * int(exponent))
        return x ** to_float(exponent)

    def log(self, x: Any) -> Any:
        return np.log(np.where(x > 0, x, np.nan))

    def exp(self, x: Any) -> Any:
        return np.exp(x)

    def absolute(self, x: Any) -> Any:
        return np.abs(x)


class Balls(Numbers):
    """Rationals as long as they last, then balls at the working precision."""

    def lift(self, value: Any) -> Any:
        if isinstance(value, Enclosure) and value.width == 0:
            return value.ends[0]
        if isinstance(value, sympy.Rational):
            return rational(value)
        return value if isinstance(value, fmpq) else balls.to_ball(value)

    def sign(self, x: Any) -> int | None:
        return 1 if x > 0 else -1 if x < 0 else 0 if x == 0 else None

    def power(self, x: Any, exponent: fmpq) -> Any:
        if isinstance(x, arb) and exponent > 0 and self.sign(x) is None:
            # Arb has no power of a ball around 0.
            reach = arb(x.abs_upper()) ** arb(exponent)
            return reach.union(-reach if exponent.q == 1 and exponent.p % 2 else arb(0))
        return super().power(x, exponent)

    def irrational(self, operation: str, x: Any, exponent: fmpq = None) -> Any:
        if operation == "power":
            return arb(x) ** arb(exponent)
        return {"log": arb.log, "exp": arb.exp, "absolute": abs}[operation](arb(x))


class _Symbolic(Numbers):
    """What closed forms share: a limit on their size, and roots that are tidied by known signs."""

    def __init__(self, positive: Iterable[sympy.Expr] = ()) -> None:
        self.positive = frozenset(positive)

    def closed(self, x: Any) -> sympy.Expr:
        return closed_form(x)

    def sign(self, x: Any) -> int | None:
        if isinstance(x, fmpq):
            return super().sign(x)
        if isinstance(x, RationalFunction) and not x:
            return 0
        if self.positive or not (value := self.closed(x)).is_number:
            return None
        return balls.sign(value)

    def _bounded(self, x: Any) -> Any:
        is_function = isinstance(x, RationalFunction)
        if is_function and max(len(x.numerator), len(x.denominator)) > MAX_TERMS:
            raise TooLong(
                f"the closed form passes {MAX_TERMS:,} terms; "
                "use a smaller shape, or numbers for some cells"
            )
        return x

    def total(self, terms: Iterable[Any]) -> Any:
        return functools.reduce(lambda a, b: self._bounded(a + b), terms, fmpq(0))

    def product(self, left: Any, right: Any) -> Any:
        return self._bounded(left * right)

    def power(self, x: Any, exponent: fmpq) -> Any:
        if isinstance(x, RationalFunction) and exponent.q == 1 and abs(exponent) > 2:
            half = self.power(x, fmpq(int(exponent / 2)))
            return self.product(
                self.product(half, half), x ** int(exponent - 2 * int(exponent / 2))
            )
        return self._bounded(super().power(x, exponent))

    def irrational(self, operation: str, x: Any, exponent: fmpq = None) -> Any:
        value = self.closed(x)
        if operation in ("log", "exp"):
            return (sympy.log if operation == "log" else sympy.exp)(value)
        if operation == "power" and value.is_number:
            bits = max(rational(n).height_bits() for n in value.atoms(sympy.Rational) | {1})
            if bits > _MAX_RADICAND_BITS or exponent.q > _MAX_ROOT_DEGREE:
                raise TooLong("the root is too long to write; substitute numbers for all symbols")
            return value ** to_sympy(exponent)
        power = sympy.S.One if operation == "absolute" else to_sympy(exponent)
        outside, inside = [], []
        for factor in sympy.Mul.make_args(value):
            base, times = factor.as_base_exp()
            if (times * power).is_Integer and self._is_positive(base):
                outside.append(base ** (times * power))
            else:
                inside.append(factor)
        rest = sympy.Mul(*inside)
        return sympy.Mul(*outside, sympy.Abs(rest) if operation == "absolute" else rest**power)

    def _is_positive(self, x: sympy.Expr) -> bool:
        if x in self.positive or (x.is_Rational and x > 0):
            return True
        return bool(x.is_Add or x.is_Mul) and all(map(self._is_positive, x.args))


class ClosedForms(_Symbolic):
    """Rationals and rational functions as long as they last, then SymPy expressions.

    It serves values, not derivatives. `positive` are expressions known not to be negative; there
    is at least one if the inputs hold symbols.
    """

    def total(self, terms: Iterable[Any]) -> Any:
        listed = list(terms)
        if any(term is NOWHERE for term in listed):
            return NOWHERE
        plain = super().total(term for term in listed if not isinstance(term, sympy.Expr))
        others = [term for term in listed if isinstance(term, sympy.Expr)]
        return _settled(sympy.Add(closed_form(plain), *others)) if others else plain

    def product(self, left: Any, right: Any) -> Any:
        if left is NOWHERE or right is NOWHERE:
            return NOWHERE
        if isinstance(left, sympy.Expr) or isinstance(right, sympy.Expr):
            return _settled(closed_form(left) * closed_form(right))
        return super().product(left, right)

    def lift(self, value: Any) -> Any:
        return _settled(value) if isinstance(value, sympy.Expr) else value


def _settled(value: sympy.Expr) -> Any:
    return rational(value) if value.is_Rational else value


class Surds(ClosedForms):
    """Closed forms from inputs that hold square roots, multiplied out so that they cancel."""

    def product(self, left: Any, right: Any) -> Any:
        value = super().product(left, right)
        if isinstance(value, sympy.Expr) and sympy.count_ops(value) > 400:
            raise TooLong("the closed form is too long")
        if not isinstance(value, sympy.Expr):
            return value
        return _settled(value.expand(power_base=False, power_exp=False, log=False))

    def power(self, x: Any, exponent: fmpq) -> Any:
        if exponent == 2:
            return self.product(x, x)
        value = super().power(x, exponent)
        if isinstance(value, sympy.Expr) and exponent < 0:
            return self.product(sympy.radsimp(value), fmpq(1))
        return value


class Generators(_Symbolic):
    """Rational functions in which each root or logarithm is one more variable, up to `spare`.

    The derivative of a root or a logarithm is rational in it, so derivatives stay in the field.
    """

    def __init__(
        self, generators: Sequence[sympy.Expr], spare: int, positive: Iterable[sympy.Expr] = ()
    ) -> None:
        super().__init__(positive)
        self._spare = [sympy.Dummy() for _ in range(spare)]
        self._field = FunctionField([*generators, *self._spare])
        self._named: dict[Any, RationalFunction] = {}
        self._meanings: dict[sympy.Expr, sympy.Expr] = {}

    def lift(self, value: Any) -> Any:
        if not isinstance(value, sympy.Expr):
            return value
        return rational(value) if value.is_Rational else self._field(value)

    def closed(self, x: Any) -> sympy.Expr:
        return closed_form(x).xreplace(self._meanings)

    def irrational(self, operation: str, x: Any, exponent: fmpq = None) -> Any:
        if operation == "power" and exponent.q > 1 and not 0 < exponent < 1:
            whole = fmpq(exponent.floor())
            return self.power(x, whole) * self.irrational(operation, x, exponent - whole)
        parts = (x.numerator, x.denominator) if isinstance(x, RationalFunction) else (x,)
        key = (operation, str(exponent), *map(str, parts))
        if key not in self._named:
            if not self._spare:
                raise TooLong("the closed form has too many roots or logarithms")
            meaning, symbol = super().irrational(operation, x, exponent), self._spare.pop()
            self._meanings[symbol], self._named[key] = meaning, self._field(symbol)
        return self._named[key]
