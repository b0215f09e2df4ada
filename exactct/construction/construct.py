"""A table with given one-way margins and pairwise associations (Teuscher 2022, section 6)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sympy
from flint import fmpq

from exactct.construction.certificates import from_farkas, inequality
from exactct.construction.marginals import Marginals, Pair, read_marginals
from exactct.construction.methods import METHODS, Attempts
from exactct.construction.nearest import nearest_table
from exactct.construction.pearson import Correlations
from exactct.construction.results import Construction, Failure
from exactct.construction.rules import RULES, check_budget, select
from exactct.construction.targets import (
    PEARSON,
    checked_effort,
    checked_measure,
    chosen,
    read_targets,
)
from exactct.errors import Infeasible, InputError, OverBudget
from exactct.exact.frozen import FrozenDict


def construct(
    margins: Any,
    *,
    targets: Any,
    measure: str = "pearson",
    rule: str = "entropy",
    method: str | None = None,
    scores: Any = None,
    names: Any = None,
    levels: Any = None,
    effort: int = 1,
) -> Construction:
    """A table of probabilities with the one-way `margins` whose pairs have the `targets`.

    `targets` are one value for all pairs, a mapping such as `{(0, 1): "0.3"}` that leaves the
    other pairs free, a list in the order of the pairs, or a symmetric matrix. `rule` picks among
    the solutions: "entropy", "mean", "min", "max" or "ind".

    With "pearson" (and `scores`, by default 1, 2, ...) the targets are met exactly. With "gamma",
    "symmetric_d" and "goodman_kruskal_tau" the table is rational and within 10^-9 of them; the
    methods "lee", "correlations" and "direct" are tried in turn unless `method` names one, and
    `effort` multiplies the work of searching and of proving.

    Raises `Infeasible` with a proof, or `Undecided`. Both have the `nearest` targets that can be
    met, their `table`, and a `report`.

    >>> construct([["4/5", "1/5"], ["2/5", "3/5"]], targets="-sqrt(6)/4").table.tolist()
    [[1/5, 3/5], [1/5, 0]]
    """
    measure = checked_measure(measure, scores)
    marginals = read_marginals(margins, names, levels, scores)
    wanted = FrozenDict(read_targets(targets, marginals.axes, measure))
    rule, effort = chosen(rule, RULES, "rule"), checked_effort(effort)
    check_budget(rule, marginals.size)
    if measure != PEARSON:
        only = None if method is None else chosen(method, METHODS, "method")
        outcome = Attempts(marginals, measure, wanted, rule, effort).run(only)
    elif method is None:
        outcome = _with_correlations(marginals, wanted, rule)
    else:
        raise InputError("correlations need no method: one linear program decides them exactly")
    if isinstance(outcome, Failure):
        raise outcome._error()
    return outcome


def _with_correlations(
    marginals: Marginals, targets: Mapping[Pair, sympy.Expr], rule: str
) -> Construction | Failure:
    correlations = Correlations(marginals, targets)
    try:
        cells, shortfall = select(correlations.equations, correlations.covariances, rule)
    except Infeasible as error:
        return _refuted(correlations, targets, error.certificate)
    own = correlations.of(cells)
    assert [own[pair] for pair in targets] == correlations.numbers
    achieved = FrozenDict({pair: targets.get(pair, rho.to_sympy()) for pair, rho in own.items()})
    table = marginals.table(correlations.equations.filled(cells))
    return Construction(
        table, PEARSON, targets, achieved, True, "linear", rule, shortfall, marginals
    )


def _refuted(
    correlations: Correlations, targets: Mapping[Pair, sympy.Expr], farkas: Sequence[fmpq]
) -> Failure:
    marginals, equations = correlations.marginals, correlations.equations
    covariances, nearest, table = correlations.covariances, None, None
    excess = [0] * len(targets)
    try:
        cells = nearest_table(correlations)
    except OverBudget:
        pass
    else:
        own = correlations.of(cells)
        nearest = FrozenDict({pair: own[pair].to_sympy() for pair in targets})
        table = marginals.table(equations.filled(cells))
        excess = [(t > own[p]) - (t < own[p]) for p, t in zip(targets, correlations.numbers)]
    plain = (inequality(equations, covariances, w) for w in _plain_weights(correlations, excess))
    certificate = next(filter(None, plain), None) or from_farkas(equations, covariances, farkas)
    names = marginals.axes.names
    return Failure("infeasible", PEARSON, names, targets, certificate, nearest, table, marginals)


def _plain_weights(correlations: Correlations, excess: Sequence[int]) -> Iterator[list[fmpq]]:
    """Reasons that are easier to read than a Farkas vector: one pair is out of its own range, or
    a sum of covariances with signs is."""
    for pair, target in zip(correlations.pairs, correlations.numbers):
        alone = Correlations(correlations.marginals.select(pair), {(0, 1): target.to_sympy()})
        direction = fmpq(1 if target > 0 else -1)
        if inequality(alone.equations, alone.covariances, [direction]):
            yield [direction * int(other == pair) for other in correlations.pairs]
    yield list(map(fmpq, excess))
