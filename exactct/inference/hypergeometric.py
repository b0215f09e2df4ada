"""The null distribution of the first cell of a 2×2 table, and of its sum over K such tables.

Values are counted as *shifts* from the observed one, which is shift 0. The distribution is strictly
log-concave: its generating polynomial has real roots only. So it has one peak, and its tails fall
faster than a geometric series.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from flint import arb, arb_poly, fmpq, fmpz_poly

from exactct.errors import OverBudget, Undecided
from exactct.exact.balls import bits_for, precision
from exactct.exact.conversions import to_sympy
from exactct.exact.enclosure import Enclosure
from exactct.exact.values import Value
from exactct.inference.factorials import binomial, compare_tables, log_factorials

MAX_EXACT_BITS = 4 * 10**8
"""Most bits in all the integer weights of one table; a product of several gets a fifth of it."""
MAX_TERMS = 10**6
"""Most terms in a sum of balls; a product of several tables' polynomials gets a fifth of it."""
_GUARD = 48


class Fourfold(NamedTuple):
    """The counts of a 2×2 table, row by row."""

    a: int
    b: int
    c: int
    d: int

    @property
    def low(self) -> int:
        return -min(self.a, self.d)

    @property
    def high(self) -> int:
        return min(self.b, self.c)

    def shifted(self, k: int) -> Fourfold:
        return Fourfold(self.a + k, self.b - k, self.c - k, self.d + k)

    def mirrored(self) -> Fourfold:
        """The table with its columns swapped, whose shifts are the negatives of this one's."""
        return Fourfold(self.b, self.a, self.d, self.c)

    def ratio(self, k: int) -> tuple[int, int]:
        """P(k + 1) / P(k), as a numerator and a denominator."""
        a, b, c, d = self
        return (b - k) * (c - k), (a + k + 1) * (d + k + 1)

    def relative_weights(self, start: Any) -> Iterator[Any]:
        """`start` times P(k) / P(0), for k = 0, 1, ...; integers must divide exactly."""
        yield start
        for top, bottom in map(self.ratio, range(self.high)):
            yield (start := start * top / bottom)

    def integer_weights(self) -> list[Any]:
        """Weights from the lowest shift up, which add to C(n, the smallest margin)."""
        lowest = self.shifted(self.low)
        # There a or d is 0, and the smallest margin is drawn wholly from one line across it.
        drawn = lowest.high
        return list(lowest.relative_weights(binomial(drawn + max(lowest.a, lowest.d), drawn)))

    def probability(self) -> arb:
        a, b, c, d = self
        margins = log_factorials([a + b, c + d, a + c, b + d])
        return (margins - log_factorials([a, b, c, d, a + b + c + d])).exp()


class Distribution:
    """The probabilities of the shifts from `low` to `high`."""

    low: int
    high: int

    def between(self, first: int, last: int) -> Value:
        """P(first <= shift <= last), for one shift or a range that reaches an end."""
        raise NotImplementedError

    def compare(self, shift: int) -> int:
        """The sign of P(shift) - P(0)."""
        raise NotImplementedError

    @cached_property
    def cutoffs(self) -> tuple[int, int]:
        """The shifts no more probable than 0 are those up to the first and from the second."""
        if self.low < 0 and self.compare(-1) >= 0:
            return -_first(lambda k: self.compare(-k) <= 0, -self.low), 0
        return 0, _first(lambda k: self.compare(k) <= 0, self.high)

    @cached_property
    def ties(self) -> tuple[int, ...]:
        """The shifts exactly as probable as 0, itself included."""
        return tuple(k for k in self.cutoffs if self.low <= k <= self.high and not self.compare(k))


def _first(holds: Callable[[int], bool], last: int) -> int:
    """The least k from 1 at which a condition that stays true holds; `last` + 1 if at none."""
    low, high = 1, last + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return low


@dataclass
class _Exact(Distribution):
    low: int
    high: int
    weights: list[Any]

    @cached_property
    def total(self) -> Any:
        return sum(self.weights)

    def between(self, first: int, last: int) -> Value:
        return to_sympy(fmpq(sum(self.weights[first - self.low : last - self.low + 1]), self.total))

    def compare(self, shift: int) -> int:
        weight, observed = self.weights[shift - self.low], self.weights[-self.low]
        return int(weight > observed) - int(weight < observed)


@dataclass
class _Convolved(Distribution):
    low: int
    high: int
    weights: list[arb]
    is_symmetric: bool
    bits: int

    def between(self, first: int, last: int) -> Value:
        with precision(self.bits):
            part = sum(self.weights[first - self.low : last - self.low + 1], arb(0))
            return Enclosure.from_ball(part / sum(self.weights))

    def compare(self, shift: int) -> int:
        if shift == 0 or (self.is_symmetric and shift == self.low + self.high):
            return 0
        weight, observed = self.weights[shift - self.low], self.weights[-self.low]
        if weight.overlaps(observed):
            raise Undecided(
                "two outcomes are too near in probability to tell whether they are tied; "
                "ask for more digits, or for the doubled p-value"
            )
        return 1 if weight > observed else -1


@dataclass
class _Summed(Distribution):
    """One table so large that only the terms that matter are ever computed."""

    table: Fourfold
    bits: int

    def __post_init__(self) -> None:
        self.low, self.high = self.table.low, self.table.high

    def between(self, first: int, last: int) -> Value:
        if first > last:
            return to_sympy(0)
        with precision(self.bits + 2 * sum(self.table).bit_length()):
            if first == last:
                return Enclosure.from_ball(self.table.shifted(first).probability())
            start = self.table.shifted(first if last == self.high else last)
            return Enclosure.from_ball(self._tail(start if last == self.high else start.mirrored()))

    def _tail(self, table: Fourfold) -> arb:
        """P(shift >= 0), by summing whichever side falls away from it."""
        top, bottom = table.ratio(0)
        if top >= bottom:
            return 1 - self._tail(table.shifted(-1).mirrored()) if table.low else arb(1)
        return table.probability() * falling_sum(table.ratio, table.high, self.bits - _GUARD)

    def compare(self, shift: int) -> int:
        return compare_tables(self.table.shifted(shift), self.table)


def too_many_terms() -> OverBudget:
    return OverBudget(
        f"the exact distribution needs more than {MAX_TERMS:,} terms; at counts this large, use "
        "the chi-square approximation and the sample odds ratio"
    )


def falling_sum(ratio: Callable[[int], tuple[int, int]], last: int, bits: int) -> arb:
    """The sum of w_0 = 1, ..., w_`last` to `bits`, where w_(k+1) / w_k = `ratio(k)` decreases."""
    if last > MAX_TERMS:
        # The ratio halfway is about the geometric mean of them all.
        top, bottom = ratio(MAX_TERMS // 2)
        if (arb(top) / bottom).log() * MAX_TERMS > -bits * math.log(2):
            raise too_many_terms()
    total = term = arb(1)
    negligible = arb((1, -bits))
    for k in range(last):
        top, bottom = ratio(k)
        term = term * top / bottom
        total += term
        if term < negligible and (rest := term * top / (bottom - top)) < negligible:
            return total + rest.union(arb(0))
    return total


def geometric_rest(weights: Sequence[arb], odds: arb) -> arb:
    """A ball around the sum of w_k `odds`^k past the end of a log-concave sequence's start."""
    ratio = odds * weights[-1] / weights[-2]
    if not ratio < 1:
        return arb("inf")
    return (weights[-1] * odds ** (len(weights) - 1) * ratio / (1 - ratio)).union(arb(0))


def _product(polynomials: list[Any]) -> Any:
    while len(polynomials) > 1:
        polynomials = [math.prod(polynomials[k : k + 2]) for k in range(0, len(polynomials), 2)]
    return polynomials[0]


def ball_weights(tables: Sequence[Fourfold]) -> list[arb]:
    """The weights of the summed shifts from the lowest up, at the working precision."""
    if sum(table.high - table.low for table in tables) > MAX_TERMS // 5:
        raise OverBudget(
            f"the sum over strata takes more than {MAX_TERMS // 5:,} values; use the "
            "Cochran-Mantel-Haenszel test and odds ratio (mantel_haenszel, or --method cmh)"
        )
    lowest = [table.shifted(table.low) for table in tables]
    return list(_product([arb_poly(list(t.relative_weights(arb(1)))) for t in lowest]).coeffs())


def null_distribution(tables: Sequence[Fourfold], digits: int) -> Distribution:
    """The distribution of the summed shifts: in integers where those are practical, else balls."""
    tables = [table for table in tables if table.low < table.high]
    low, high = sum(table.low for table in tables), sum(table.high for table in tables)
    # C(n, m) is below (3n/m)^m.
    spans = [(table.high - table.low, sum(table)) for table in tables]
    length = sum(min(n, m * (3 * n // m).bit_length()) for m, n in spans)
    if (high - low) * length <= MAX_EXACT_BITS // (1 if len(tables) == 1 else 5):
        factors = [fmpz_poly(table.integer_weights()) for table in tables]
        return _Exact(low, high, _product(factors or [fmpz_poly([1])]).coeffs())
    bits = bits_for(digits) + _GUARD
    if len(tables) == 1:
        return _Summed(tables[0], bits)
    with precision(bits + _GUARD):
        weights = ball_weights(tables)
    is_symmetric = _shapes(tables) == _shapes([table.mirrored() for table in tables])
    return _Convolved(low, high, weights, is_symmetric, bits + _GUARD)


def _shapes(tables: Sequence[Fourfold]) -> list[list[int]]:
    """What fixes each table's distribution, up to a shift."""
    lowest = [table.shifted(table.low) for table in tables]
    return sorted([a + d, *sorted([b, c])] for a, b, c, d in lowest)
