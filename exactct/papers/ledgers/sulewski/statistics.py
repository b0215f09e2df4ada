"""The tests of independence in section 4."""

from collections.abc import Sequence

import numpy as np

import exactct as ct


def degrees_of_freedom(shapes: Sequence[Sequence[int]]) -> dict[str, list[int]]:
    """Those of complete independence, with the numbers of rows w, of columns k and of layers."""
    df = [ct.fit(ct.Table(np.ones(shape, dtype=int)), margins=1).df for shape in shapes]
    return {"df": df, **dict(zip(("w", "k", "layers"), map(list, zip(*shapes))))}


def without_a_value(table: ct.Table, among: Sequence[str]) -> dict[str, list[str]]:
    statistics = {name: ct.power_divergence(table, lam=name).statistic for name in among}
    return {"unusable": [name for name in among if isinstance(statistics[name], ct.Undefined)]}
