"""Answers about small tables by plain search and floating-point LPs, for tests to compare with."""

from itertools import combinations

import numpy as np
from scipy.optimize import linprog


def two_way_matrix(shape):
    cells = list(np.ndindex(shape))
    pairs = combinations(range(len(shape)), min(2, len(shape) - 1))
    return np.array(
        [
            [[cell[a] for a in axes] == list(line) for cell in cells]
            for axes in pairs
            for line in np.ndindex(*(shape[a] for a in axes))
        ],
        dtype=int,
    )


def whole_tables(table):
    """Every table of whole counts with the default margins of `table`, flat."""
    matrix = two_way_matrix(table.shape)
    last = {i: np.flatnonzero(row)[-1] for i, row in enumerate(matrix)}

    def fill(j, left):
        if j == matrix.shape[1]:
            yield ()
            return
        rows = np.flatnonzero(matrix[:, j])
        for count in range(left[rows].min() + 1):
            if all(left[i] == count for i in rows if last[i] == j):
                yield from ((count, *rest) for rest in fill(j + 1, left - count * matrix[:, j]))

    return np.array(list(fill(0, matrix @ table.to_numpy(int).ravel())))


def float_bounds(table):
    matrix = two_way_matrix(table.shape)
    right = matrix @ table.to_numpy(float).ravel()
    units = np.eye(matrix.shape[1])
    return [[s * linprog(s * c, A_eq=matrix, b_eq=right).fun for c in units] for s in (1, -1)]


def flat(table):
    return table.to_numpy().ravel().tolist()
