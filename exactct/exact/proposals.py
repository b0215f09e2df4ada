"""HiGHS as a source of guesses about a linear program. Nothing here is trusted."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from exactct.exact.conversions import Array
from exactct.exact.integer_matrix import IntegerMatrix, largest

_LARGEST_RIGHT_BITS = 24
_LARGEST_ENTRY_BITS = 10
_LARGEST_DENOMINATOR = 10**7
_PRIMAL_SIMPLEX = 4


def floats(values: Array, shift: Any = 0) -> Array:
    """Integers of any size over 2^shift, as floats."""
    if values.dtype != object:
        return np.asarray(np.ldexp(values.astype(float), -shift))
    shifts = np.broadcast_to(shift, values.shape).tolist()
    return np.array([value / 2**s for value, s in zip(values.tolist(), shifts)], dtype=float)


def guess_fractions(vector: Array, tolerance: float = 1e-9) -> tuple[Array, int] | None:
    """Integers and a small common denominator that a float vector seems to stand for.

    >>> guess_fractions(np.array([1 / 3, 0.5]))
    (array([2, 3]), 6)
    """
    denominator = 1
    while denominator <= _LARGEST_DENOMINATOR:
        scaled = vector * denominator
        whole = np.rint(scaled)
        misses = abs(scaled - whole)
        worst = misses.max(initial=0)
        if not abs(whole).max(initial=0) < 2**52:
            return None
        if worst <= min(tolerance * denominator, 1e-3):
            return whole.astype(np.int64), denominator
        most = int(0.5 / (tolerance * denominator) ** 0.5) + 1
        factor = Fraction(worst).limit_denominator(most).denominator
        if factor == 1:
            return None
        denominator *= factor
    return None


def new_solver(
    matrix: csc_array, row_ends: tuple[Array, Array], column_ends: tuple[Array, Array]
) -> highspy.Highs:
    """A silent, single-threaded HiGHS model with a zero objective."""
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.zeros(matrix.shape[1])
    model.col_lower_, model.col_upper_ = column_ends
    model.row_lower_, model.row_upper_ = row_ends
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("parallel", "off")
    solver.passModel(model)
    return solver


@dataclass(frozen=True)
class Proposal:
    """A guessed optimum. `point` and `dual` are in the program's own units, or None if the
    program had to be rescaled to fit floats."""

    optimal: bool
    point: Array | None
    dual: Array | None


class Proposer:
    """One HiGHS model of A x = b, x >= 0, kept warm while only the objective changes."""

    def __init__(self, matrix: IntegerMatrix, right: Array) -> None:
        shifts = np.zeros(matrix.shape[0], dtype=int)
        if largest(matrix.values) >> _LARGEST_ENTRY_BITS:
            np.maximum.at(
                shifts, matrix.rows, [abs(a).bit_length() for a in matrix.values.tolist()]
            )
        sizes = [abs(b).bit_length() - s for b, s in zip(right.tolist(), shifts.tolist())]
        excess = max(0, max(sizes, default=0) - _LARGEST_RIGHT_BITS)
        self.rescaled = bool(excess or shifts.any())
        entries = floats(matrix.values, shifts[matrix.rows]), (matrix.rows, matrix.columns)
        target, width = floats(right, shifts + excess), matrix.shape[1]
        self.solver = new_solver(
            csc_array(entries, shape=matrix.shape),
            (target, target),
            (np.zeros(width), np.full(width, np.inf)),
        )
        self.solver.setOptionValue("presolve", "off")
        self.solver.setOptionValue("solver", "simplex")
        self.solver.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self.solver.setOptionValue("simplex_iteration_limit", 10_000 + 50 * sum(matrix.shape))
        self._cost = np.zeros(width)

    def minimize(self, cost: Array) -> Proposal:
        excess = max(0, largest(cost).bit_length() - _LARGEST_RIGHT_BITS)
        wanted = floats(cost, excess)
        changed = np.flatnonzero(wanted != self._cost).astype(np.int32)
        self.solver.changeColsCost(len(changed), changed, wanted[changed])
        self._cost = wanted
        self.solver.run()
        optimal = self.solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not optimal or self.rescaled or excess:
            return Proposal(optimal, None, None)
        solution = self.solver.getSolution()
        return Proposal(True, np.array(solution.col_value), np.array(solution.row_dual))

    def basis(self) -> tuple[Array, Array]:
        """The rows and columns of the square block that defines the last solution."""
        basis, basic = self.solver.getBasis(), highspy.HighsBasisStatus.kBasic
        if not basis.valid:
            return np.array([], dtype=np.intp), np.array([], dtype=np.intp)
        rows = [status != basic for status in basis.row_status]
        return np.flatnonzero(rows), np.flatnonzero(
            [status == basic for status in basis.col_status]
        )
