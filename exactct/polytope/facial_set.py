"""The cells that can be positive under given margins, and the degrees of freedom that follow.

The observed table is admissible, so the answer depends on its zeros alone: a zero cell can be
positive exactly when some direction that keeps the margins raises it and lowers no zero cell.
"""

from dataclasses import dataclass

import numpy as np

from exactct.exact.conversions import Array
from exactct.exact.integer_matrix import IntegerMatrix
from exactct.exact.linear_program import LinearProgram
from exactct.table.margins import Margins, design_matrix, nominal_rank
from exactct.table.table import Table


@dataclass(frozen=True)
class FacialSet:
    """`cells` is True, in the table's shape, where some admissible table is positive, and `rank`
    is that of the margins on those cells."""

    cells: Array
    rank: int

    @property
    def dimension(self) -> int:
        """The dimension of the set of admissible tables, which is also the model's df."""
        return int(self.cells.sum()) - self.rank


def facial_set(table: Table, margins: Margins) -> FacialSet:
    """Structural zeros are never in the set. A symbolic cell counts as positive."""
    cells = np.array([cell != 0 for cell in table._cells.flat])
    if cells.all():
        return FacialSet(cells.reshape(table.shape), nominal_rank(table.shape, margins))
    matrix = IntegerMatrix.from_sparse(design_matrix(table.shape, margins))
    possible = np.flatnonzero(table._possible())
    right = matrix @ cells.astype(np.int64)
    program = LinearProgram(matrix.select(columns=possible), right.tolist())
    while True:
        best = program.maximize({k: 1 for k, j in enumerate(possible) if not cells[j]})
        if best.value == 0:
            break
        cells[possible[best.point.numerators > 0]] = True
    rank = matrix.select(columns=np.flatnonzero(cells)).flint().rank()
    return FacialSet(cells.reshape(table.shape), rank)
