import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from sympy import Rational

import exactct as ct
from tests.strategies import tables


def ld(counts, i=0, j=0):
    n = int(counts.sum())
    return Fraction(int(counts[i, j]) * n - int(counts[i].sum()) * int(counts[:, j].sum()), n * n)


def test_berkeley_as_in_table_9_of_teuscher():
    result = ct.simpson(ct.dataset("berkeley"), "sex", "decision", given="department")
    assert result.marginal == Rational(1493 * 557 - 1198 * 1278, 4526**2)
    assert result.gap == Rational(-27469136021329, 731772795334581)
    assert [round(float(d), 3) for d in result.x_ld] == [
        0.06,
        0.047,
        -0.049,
        -0.012,
        -0.035,
        -0.011,
    ]
    assert [round(float(d), 3) for d in result.partial] == [
        0.021,
        0.002,
        -0.007,
        0.005,
        -0.008,
        0.003,
    ]
    rhos = [round(float(rho), 2) for rho in result.partial_correlations]
    assert rhos == [0.14, 0.02, -0.03, 0.02, -0.04, 0.02]
    assert sum(result.shares) == 1
    assert pickle.loads(pickle.dumps(result)) == result


@given(tables(((2, 2, 2), (3, 4, 3), (2, 3, 2, 2)), most=4))
def test_equation_8_on_random_tables(table):
    counts = table.to_numpy(int).reshape(*table.shape[:2], -1)
    result = ct.simpson(table, 0, 1, levels=(-1, 1))
    strata = [stratum for stratum in np.moveaxis(counts, 2, 0) if stratum.any()]
    mean = sum(ld(s, -1, 1) * int(s.sum()) for s in strata) / int(counts.sum())
    assert (result.marginal, result.mean_partial) == (ld(counts.sum(axis=2), -1, 1), mean)
    assert result.marginal - result.mean_partial == sum(result.terms) == result.gap


def test_equation_49b_gives_the_relative_gap():
    result = ct.simpson(ct.dataset("berkeley"))
    parts = zip(result.weights, result.x_correlations, result.y_correlations)
    total = sum((1 - w) * a * b for w, a, b in parts) / result.marginal_correlation
    assert sympy.expand(total) == result.relative_gap


@pytest.mark.parametrize(
    ("strata", "verdict"),
    [
        ([[[81, 6], [234, 36]], [[192, 71], [55, 25]]], "reverses"),
        ([[[9, 3], [3, 1]], [[1, 3], [3, 9]]], "vanishes"),
        ([[[9, 2], [2, 1]], [[1, 2], [2, 9]]], "changes size"),
        ([[[2, 1], [1, 2]], [[2, 1], [1, 2]]], "unchanged"),
        ([[[4, 2], [0, 1]], [[1, 3], [5, 4]]], "appears"),
    ],
)
def test_the_verdict(strata, verdict):
    assert ct.simpson(ct.Table(strata), 1, 2, given=0).verdict == verdict


def test_the_closed_form_specialises_to_the_numbers():
    symbolic, table = ct.Table.symbolic("2x2x2"), ct.dataset("mood")
    values = {symbolic[cell]: count for cell, count in table.items()}
    assert ct.simpson(symbolic).gap.subs(values) == ct.simpson(table).gap


def test_two_variables_are_not_enough():
    with pytest.raises(ct.InputError, match="third variable"):
        ct.simpson(ct.dataset("cheese"))
