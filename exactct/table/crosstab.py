"""Cells laid out for reading: the last variable across, the others nested down the side."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from exactct.document.blocks import Grid, Line
from exactct.table.axes import Axes


def crosstab(axes: Axes, cells: Sequence[Line], caption: Line = None, **options: Any) -> Grid:
    """A grid of `cells`, which are in row-major order. `options` are those of `Grid`."""
    across, rows = axes.levels[-1], []
    above: tuple[str, ...] = ()
    for number, labels in enumerate(product(*axes.levels[:-1])):
        stubs = [None if labels[: j + 1] == above[: j + 1] else x for j, x in enumerate(labels)]
        rows.append([*stubs, *cells[number * len(across) : (number + 1) * len(across)]])
        above = labels
    header = [*axes.names[:-1], *across]
    return Grid(header, rows, caption, len(axes.names) - 1, axes.names[-1], **options)
