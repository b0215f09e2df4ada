"""The margins of Teuscher (2022), section 6, and checks by other routes than the construction's."""

from itertools import combinations

import numpy as np
import sympy

import exactct as ct

TERNARY = [[0.1, 0.3, 0.6], [0.2, 0.4, 0.4], [0.3, 0.3, 0.4]]
BINARY = [[0.2, 0.8], [0.4, 0.6], [0.5, 0.5]]


def floats(values):
    return [float(value) for value in (values.values() if hasattr(values, "values") else values)]


def has_margins(table, margins):
    wanted = [[sympy.Rational(str(p)) for p in margin] for margin in margins]
    found = [table.margin(axis).tolist() for axis in range(table.ndim)]
    return found == wanted and all(cell >= 0 for _, cell in table.items())


def correlation(table, pair, scores=None):
    """Eq 36, in SymPy."""
    joint = sympy.Matrix(table.margin(*pair).tolist())
    centred, variances = [], []
    for axis in pair:
        p = np.array(table.margin(axis).tolist())
        values = np.array(scores[axis] if scores else range(1, len(p) + 1), dtype=object)
        centred.append(sympy.Matrix(values - values @ p))
        variances.append((values - values @ p) ** 2 @ p)
    return sympy.expand((centred[0].T * joint * centred[1])[0] / sympy.sqrt(np.prod(variances)))


def measured(table, measure):
    pairs = combinations(range(table.ndim), 2)
    return {pair: ct.measure(table.margin(*pair), measure).value for pair in pairs}
