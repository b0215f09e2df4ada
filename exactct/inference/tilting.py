"""The distribution of a sum of first cells near one shift, however far out in a tail that lies.

Multiplying P(k) by ψ^k keeps the strata independent, and the right ψ moves the peak to the wanted
shift. Only the terms near each stratum's peak then matter, and the mass of the others is bounded.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb, arb_poly

from exactct.errors import OverBudget
from exactct.inference.fourfold import Fourfold, falling_terms, first_true

MAX_WINDOW_TERMS = 500_000
_NEWTON_STEPS = 300
_ROUGH_BITS = 12


@dataclass(frozen=True)
class Window:
    """P(k) ψ^k is `scale` times `terms[k - first]` plus a part, not negative, of `lost`."""

    first: int
    terms: list[arb]
    lost: arb
    scale: arb

    def at(self, shift: int) -> arb:
        kept = self.terms[shift - self.first] if 0 <= shift - self.first < len(self.terms) else 0
        return self.lost.union(arb(0)) + kept

    def times(self, other: Window, bits: int) -> Window:
        """The window of the sum of two independent shifts."""
        ours, theirs = arb_poly(self.terms), arb_poly(other.terms)
        lost = self.lost * (theirs(1) + other.lost) + other.lost * ours(1)
        terms, negligible = (ours * theirs).coeffs(), arb((1, -bits))
        start = next(k for k, term in enumerate(terms) if not term < negligible)
        stop = next(k for k in range(len(terms), 0, -1) if not terms[k - 1] < negligible)
        lost += sum(terms[:start]) + sum(terms[stop:])
        first = self.first + other.first + start
        return Window(first, terms[start:stop], lost, self.scale * other.scale)


def _stratum_window(table: Fourfold, psi: arb, bits: int) -> Window:
    """One table's window, with terms that add up to about 1. `psi` has no radius."""
    mantissa, exponent = map(int, psi.man_exp())
    p, q = mantissa << max(exponent, 0), 1 << max(-exponent, 0)

    def ratio(start: Fourfold, k: int, over: int, under: int) -> tuple[int, int]:
        top, bottom = start.ratio(k)
        return top * over, bottom * under

    def is_falling(k: int) -> bool:
        top, bottom = ratio(table, table.low + k - 1, p, q)
        return top <= bottom

    mode = table.low + first_true(is_falling, table.high - table.low, -table.low) - 1
    peak, mirror = table.shifted(mode), table.shifted(mode).mirrored()
    *up, above = falling_terms(lambda k: ratio(peak, k, p, q), peak.high, bits)
    *down, below = falling_terms(lambda k: ratio(mirror, k, q, p), mirror.high, bits)
    terms = [*down[:0:-1], *up]
    total = sum(terms, arb(0)).mid()
    scale = peak.probability() * psi**mode * total
    return Window(mode + 1 - len(down), [t / total for t in terms], (above + below) / total, scale)


def centring_tilt(tables: Sequence[Fourfold], shift: int) -> arb:
    """Propose a ψ that puts the mean of the summed shifts near `shift`. Any ψ would be valid."""
    t, below, above, kinds = 0.0, -math.inf, math.inf, Counter(tables)
    variance = sum(1 / sum(1 / (count + 1) for count in table) for table in tables)
    if 60 * math.sqrt(len(tables) * variance) > MAX_WINDOW_TERMS:
        raise OverBudget(
            "the counts are too large for an exact sum over strata; use the Cochran-Mantel-"
            "Haenszel test and odds ratio (mantel_haenszel, or --method cmh)"
        )
    for _ in range(_NEWTON_STEPS):
        psi, whole, gap, variance = arb(t).exp().mid(), -shift, 0.0, 1e-9
        for table, copies in kinds.items():
            window = _stratum_window(table, psi, _ROUGH_BITS)
            weights = list(enumerate(map(float, window.terms)))
            mean = sum(k * weight for k, weight in weights)
            whole, gap = whole + copies * window.first, gap + copies * mean
            variance += copies * sum((k - mean) ** 2 * weight for k, weight in weights)
        gap += whole
        if abs(gap) < 0.25 + math.sqrt(variance) / 2:
            break
        below, above = (below, t) if gap > 0 else (t, above)
        t -= min(max(gap / variance, -8), 8)
        if not below < t < above:
            t = (below + above) / 2
    return psi


def summed_window(tables: Sequence[Fourfold], psi: arb, bits: int) -> Window:
    """The window of the summed shifts under the tilt `psi`, losing about 2^-`bits` of its mass."""
    bits += len(tables).bit_length()
    kinds = {table: _stratum_window(table, psi, bits) for table in set(tables)}
    return in_pairs([kinds[table] for table in tables], lambda a, b: a.times(b, bits))  # type: ignore[no-any-return]


def in_pairs(factors: list[Any], multiply: Any) -> Any:
    """A product taken between neighbours, which keeps the factors of each step alike in size."""
    while len(factors) > 1:
        odd = factors[-1:] if len(factors) % 2 else []
        factors = [*map(multiply, factors[::2], factors[1::2]), *odd]
    return factors[0]
