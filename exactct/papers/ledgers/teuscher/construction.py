"""Tables with given margins and associations (section 6). A claim's table gives the margins."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product
from typing import Any

import sympy

import exactct as ct
from exactct.construction.mixtures import Mixture
from exactct.construction.ranges import AssociationRange
from exactct.construction.results import Construction, NoTable, NotFound
from exactct.papers.names import Searched

_QUARTERS = ([1, 3], [2, 2], [3, 1], [1, 1, 2], [1, 2, 1], [2, 1, 1])
"""Every margin of two or three levels in positive quarters."""


def _mixtures(margins: Any, targets: Any) -> list[Mixture]:
    """Lee's two-way tables, whether or not they fit together."""
    try:
        mixtures = ct.construct(margins, measure="gamma", targets=targets, method="lee").mixtures
    except (NoTable, NotFound) as error:
        mixtures = error.report.mixtures
    return list(mixtures.values())


def lees_gamma(rows: int, columns: int) -> dict[str, Any]:
    """Gamma from the first double sums of Eq 38 alone, on all tables of a shape."""

    def gamma(cell: str, height: int, width: int) -> str:
        pairs = list(product(*(combinations(range(1, size + 1), 2) for size in (height, width))))
        s = "+".join(f"{cell.format(i, j)}*{cell.format(k, m)}" for (i, k), (j, m) in pairs)
        d = "+".join(f"{cell.format(i, m)}*{cell.format(k, j)}" for (i, k), (j, m) in pairs)
        return f"({s} - ({d}))/({s} + {d})"

    own, traded = gamma("p[{0},{1}]", rows, columns), gamma("p[{1},{0}]", columns, rows)
    return {
        "can_change": not ct.check(f"{own} == {traded}", shape=(rows, columns)),
        "is_always_eq_38": bool(ct.check(f"{own} == gamma", shape=(rows, columns))),
    }


def lee(table: ct.Table, targets: Sequence[Any]) -> dict[str, Any]:
    mixtures = _mixtures(table, targets)
    return {
        "extreme": [mixture.extreme for mixture in mixtures],
        "independence": [mixture.independence for mixture in mixtures],
        "weights": [mixture.weight for mixture in mixtures],
        "mixed": [mixture.table for mixture in mixtures],
    }


def _small_mixtures(target: Any) -> Iterator[tuple[list[sympy.Rational], Any]]:
    """Each pair of margins in quarters, end to end, with its mixture."""
    for pair in product(_QUARTERS, repeat=2):
        rows, columns = ([sympy.Rational(count, 4) for count in margin] for margin in pair)
        yield rows + columns, _mixtures([rows, columns], target)[0]


def _gamma(table: ct.Table) -> Any:
    return ct.measure(table, "gamma").value


def corner_rule() -> Searched:
    rising, falling = ([(m, mixed.extreme) for m, mixed in _small_mixtures(t)] for t in (1, -1))
    errors = [
        found - wanted
        for margins, table in rising + falling
        for found, wanted in zip(table.margin(0).tolist() + table.margin(1).tolist(), margins)
    ]
    return Searched(
        margin_errors=errors,
        rising=[_gamma(table) for _, table in rising],
        falling=[_gamma(table) for _, table in falling],
    )


def mixing(target: str) -> Searched:
    mixtures = [mixture for _, mixture in _small_mixtures(target)]
    return Searched(
        weights=[mixture.weight for mixture in mixtures],
        gammas=[_gamma(mixture.table) for mixture in mixtures],
    )


def table_3a() -> dict[str, Any]:
    """The general solution at the margins of Eq 41."""
    p12, p13, p23 = (m.extreme for m in _mixtures(ct.dataset("margins_2x2x2"), [-1, 1, 1]))
    margins = {
        "p": 1,
        "p1••": p12.margin(0)[0],
        "p•1•": p12.margin(1)[0],
        "p••1": p13.margin(1)[0],
        "p11•": p12[0, 0],
        "p1•1": p13[0, 0],
        "p•11": p23[0, 0],
    }
    line = ct.general_solution("2x2x2", symbol="p").table
    return {"line": line.subs({s: margins.get(s.name, s) for s in line.symbols}).tolist()}


@cache
def _range(table: ct.Table, measure: str, signs: Any, weights: Any) -> AssociationRange:
    """Several claims read one search, which takes seconds."""
    return ct.association_range(table, measure=measure, signs=signs, weights=weights)


def ends(table: ct.Table, measure: str, signs: Any = (), weights: Any = ()) -> dict[str, Any]:
    """The true end lies between its `value` and its `bound`, so a check of both is a proof."""
    found = _range(table, measure, tuple(signs) or None, tuple(weights) or None)
    return {"lowest": found.lowest, "highest": found.highest}


def best_found(table: ct.Table, **options: Any) -> Searched:
    """For an end whose bound does not agree with its value to the printed digits."""
    return Searched(ends(table, **options))


def _by_rule(table: ct.Table, rule: str, target: Any) -> Construction:
    return ct.construct(
        table, measure="symmetric_d", targets=target, method="correlations", rule=rule
    )


def by_correlations(table: ct.Table, rule: str, target: Any) -> Searched:
    """Eq 45 may have other solutions than the one found."""
    correlations = _by_rule(table, rule, target).correlations
    assert correlations is not None
    return Searched(correlations=list(correlations.values()))


def by_two_rules(table: ct.Table, target: Any) -> Searched:
    mean, independence = (_by_rule(table, rule, target).table for rule in ("mean", "ind"))
    return Searched(by_mean=mean, by_independence=independence)
