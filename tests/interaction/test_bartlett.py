import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings

import exactct as ct
from tests.strategies import tables

THREE_ROOTS = ct.Table([[[1, 1], [1, 1]], [[11, 1], [1, 11]]])


def _by_proportional_fitting(table):
    counts = table.to_numpy(float)
    fitted = np.ones_like(counts)
    for _ in range(400):
        for axis in range(counts.ndim):
            fitted *= counts.sum(axis, keepdims=True) / fitted.sum(axis, keepdims=True)
    return (counts.flat[0] - fitted.flat[0]) / counts.sum()


@settings(max_examples=15)
@given(tables(shapes=((2, 2), (2, 2, 2)), least=1))
def test_d_is_observed_minus_the_limit_of_proportional_fitting(table):
    result = ct.bartlett(table)
    assert float(result.d) == pytest.approx(_by_proportional_fitting(table), abs=1e-9)
    assert float(result.radicals()) == pytest.approx(float(result.d), abs=1e-12)


def test_four_variables_give_a_polynomial_of_degree_seven():
    table = ct.Table(np.reshape([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3], (2,) * 4))
    result = ct.bartlett(table)
    assert result.polynomial.degree() == 7
    assert float(result.d) == pytest.approx(_by_proportional_fitting(table), abs=1e-9)
    with pytest.raises(ct.InputError, match="no formula in radicals"):
        result.radicals()


def test_of_three_real_roots_the_admissible_one_is_chosen():
    result = ct.bartlett(THREE_ROOTS)
    assert [28 * root for root in result.real_roots] == [-3, -2, sympy.Rational(-5, 7)]
    assert result.d == sympy.Rational(-5, 196)
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("counts", [[1, 1, 1, 2, 40, 1, 1, 30], [1, 1, 2, 1, 1, 40, 30, 1]])
def test_three_irrational_real_roots_are_written_in_cosines(counts):
    result = ct.bartlett(ct.Table(np.reshape(counts, (2, 2, 2))))
    assert len(result.real_roots) == 3
    assert result.radicals().has(sympy.cos)
    assert float(result.radicals()) == pytest.approx(float(result.d), abs=1e-14)


def test_empty_cells_on_both_sides_put_the_root_on_the_boundary():
    result = ct.bartlett(ct.Table([[[0, 1], [1, 1]], [[1, 1], [1, 0]]]))
    assert (result.d, result.interval) == (0, (0, 0))
    assert "boundary" in str(result)


def test_the_additive_measures_are_equations_16_and_18():
    table = ct.dataset("mood")
    p, result = table.to_numpy(float) / 836, ct.bartlett(table)
    centred = [np.array([1, 0]) - p.take(0, axis).sum() for axis in range(3)]
    assert float(result.bennett) == pytest.approx(np.einsum("ijk,i,j,k", p, *centred))
    p1, p2, p3 = (1 - c[0] for c in centred)
    d12, d13, d23 = p[0, 0].sum() - p1 * p2, p[0, :, 0].sum() - p1 * p3, p[:, 0, 0].sum() - p2 * p3
    u1, u2, u3 = 1 - 2 * p1, 1 - 2 * p2, 1 - 2 * p3
    more = 64 * u1 * u2 * u3 * d12 * d13 * d23 + 4 * (
        u1 * d12 * d13 + u2 * d12 * d23 + u3 * d13 * d23
    )
    assert float(result.taylor) == pytest.approx(float(result.bennett) - more)


def test_with_all_margins_one_half_the_two_measures_agree():
    assert not any(ct.bartlett(ct.dataset("mood")).conditions.values())
    result = ct.bartlett(ct.Table([[[4, 1], [2, 3]], [[2, 3], [2, 3]]]))
    assert result.conditions["every one-way probability is 1/2"]
    assert result.d == result.bennett != 0


def test_the_symbolic_result_becomes_the_numeric_one_on_substitution():
    general = ct.Table.symbolic("2x2x2")
    result, mood = ct.bartlett(general), ct.bartlett(ct.dataset("mood"))
    counts = {symbol: mood.table[at] for at, symbol in general.items()}
    assert result.cubic.as_expr().subs(counts) == mood.cubic.as_expr()
    assert result.taylor.xreplace(counts) == mood.taylor
    for value in (
        result.d.subs(counts),
        result.radicals().xreplace(counts),
        sympy.lambdify(list(counts), result.d)(*map(int, counts.values())),
    ):
        assert float(value) == pytest.approx(float(mood.d))


def test_huge_counts_keep_their_last_unit():
    big = 10**30
    result = ct.bartlett(ct.Table([[[big + 1, big], [big, big]], [[big, big], [big, big]]]))
    assert math.isclose(float(result.d * 8 * big), 1 / 8)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (ct.Table([[1, 2, 3], [4, 5, 6]]), "two levels each"),
        (ct.Table([[0, 0], [0, 0]]), "empty"),
        (ct.Table([[0, 1], [2, 3]], structural_zeros=[(0, 0)]), "structural zero"),
    ],
)
def test_other_tables_are_refused(table, cause):
    with pytest.raises(ct.InputError, match=cause):
        ct.bartlett(table)
