"""The hypergeometric weights of one 2×2 table, and sums of their tails.

Values of the first cell are counted as *shifts* from the observed one, which is shift 0. The
weights are strictly log-concave: they have one peak, and tails that fall faster than geometrically.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from flint import arb

from exactct.errors import OverBudget
from exactct.inference.factorials import binomial, log_factorials

MAX_TERMS = 10**6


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


def too_many_terms() -> OverBudget:
    return OverBudget(
        f"the exact distribution needs more than {MAX_TERMS:,} terms; at counts this large, use "
        "the chi-square approximation and the sample odds ratio"
    )


def falling_terms(ratio: Callable[[int], tuple[int, int]], last: int, bits: int) -> list[arb]:
    """w_0 = 1, ..., w_`last` while they matter to `bits`, then a ball around the sum of the rest.

    w_(k+1) / w_k = `ratio(k)`, which decreases.
    """
    if last > MAX_TERMS:
        # The ratio halfway is about the geometric mean of them all.
        top, bottom = ratio(MAX_TERMS // 2)
        if (arb(top) / bottom).log() * MAX_TERMS > -bits * math.log(2):
            raise too_many_terms()
    terms, negligible = [term := arb(1)], arb((1, -bits))
    for k in range(last):
        top, bottom = ratio(k)
        terms.append(term := term * top / bottom)
        if term < negligible and (rest := term * top / (bottom - top)) < negligible:
            return [*terms, rest.union(arb(0))]
    return [*terms, arb(0)]


def first_true(holds: Callable[[int], bool], last: int, guess: int = 1) -> int:
    """The least k from 1 at which a condition that stays true holds; `last` + 1 if at none.

    The search widens from `guess`, and so asks mostly about its neighbours.
    """
    low, high, k, stride = 1, last + 1, guess, 1
    while low < high:
        k = min(max(k, low), high - 1)
        if holds(k):
            high, k = k, max(k - stride, (low + k) // 2)
        else:
            low, k = k + 1, min(k + stride, (k + 1 + high) // 2)
        stride *= 2
    return low
