"""Ranks of the two-way margins, and the cells that they fix (section 5)."""

from collections.abc import Iterable, Sequence
from itertools import combinations, product
from typing import Any

from flint import fmpz_mat

import exactct as ct
from exactct.papers.names import Searched
from exactct.table.axes import Cell


def _rank(cells: Iterable[Cell]) -> int:
    """Of the matrix A of Eq 24 on these cells, by elimination and not by Eq 30."""
    totals = [set(combinations(enumerate(cell), 2)) for cell in cells]
    rows = [[int(total in own) for own in totals] for total in set().union(*totals)]
    return int(fmpz_mat(rows).rank())


def ranks(shapes: Sequence[Sequence[int]]) -> Searched:
    """`I[i]` lists the i-th number of levels of each shape. A missing variable has one level."""
    width = max(map(len, shapes))
    padded = [[*shape, *[1] * (width - len(shape))] for shape in shapes]
    return Searched(
        rank=[_rank(product(*map(range, shape))) for shape in shapes], I=list(zip(*padded))
    )


def table_2() -> dict[str, Any]:
    """`rows[i][k][j]`, as Table 2 lays out its cells."""
    cells = ct.admissible(ct.dataset("fienberg_rinaldo")).parametrize()
    return {"rows": cells.margin(0, 2, 1).tolist()}


def fixed(table: ct.Table) -> dict[str, Any]:
    values = ct.admissible(table).fixed
    zeros = {cell for cell, value in values.items() if value == 0}

    def df_without(removed: Iterable[Cell]) -> int:
        cells = {cell for cell, _ in table.items()}.difference(removed)
        return len(cells) - _rank(cells)

    return {
        "zeros": len(zeros),
        "positives": len(values) - len(zeros),
        "df_without_zeros": df_without(zeros),
        "df_without_any_fixed": df_without(values),
    }
