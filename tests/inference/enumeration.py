"""Exact tests by listing every table, as the reference for the fast methods."""

import itertools
import math
from fractions import Fraction


def tables_with(rows, columns):
    if len(rows) == 1:
        yield [list(columns)]
        return
    for first in itertools.product(*(range(min(total, rows[0]) + 1) for total in columns)):
        if sum(first) == rows[0]:
            rest = [total - count for total, count in zip(columns, first)]
            yield from ([list(first), *others] for others in tables_with(rows[1:], rest))


def null_probabilities(cells):
    """Each table with the margins of `cells`, and its probability."""
    tables = list(tables_with(list(map(sum, cells)), list(map(sum, zip(*cells)))))
    weights = [Fraction(1, math.prod(math.factorial(n) for r in t for n in r)) for t in tables]
    total = sum(weights)
    return [(table, weight / total) for table, weight in zip(tables, weights)]


def ordered_p_value(probabilities, observed, mid_p=False):
    tied = sum(p for p in probabilities if p == observed)
    return sum(p for p in probabilities if p < observed) + (tied / 2 if mid_p else tied)
