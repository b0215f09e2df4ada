import math
import pickle

import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import given, settings
from scipy.stats import multinomial
from sympy import Rational

import exactct as ct
from exactct.flows.products import Product, ranks
from tests.strategies import tables


@pytest.mark.parametrize("s", ct.Scenario.builtin(), ids=lambda s: s.name)
def test_a_scenarios_expected_counts_give_it_back(s):
    cells = s.table(s.a_max / 2).to_numpy()
    result = ct.scenarios(cells * 2 * cells.size)
    assert (result.best.name, result.best.a, result.ties) == (s.name, s.a_max / 2, ())


@settings(max_examples=15)
@given(tables(((2, 3), (3, 3), (2, 2, 2)), most=4))
def test_ranks_follow_the_likelihoods_written_out_in_full(table):
    result = ct.scenarios(table)
    counts = table.to_numpy(int)
    for c in result.ranking:
        signs = np.array(c.scenario.flows)
        plus, minus = (int(counts[signs == s].sum()) for s in (1, -1))
        if plus + minus:
            assert c.uncut == Rational(plus - minus, counts.size * (plus + minus))
            assert c.a == max(c.uncut, 0)
            assert c.mou == ct.measure(c.scenario.table(c.a), "mou").value
        assert c.likelihood == c.scenario.likelihood(table, c.a if plus + minus else 0)
        assert c.rank == 1 + sum(bool(other.likelihood > c.likelihood) for other in result.ranking)
        assert float(c.log_likelihood) == pytest.approx(math.log(c.likelihood))


def test_independence_has_the_likelihood_of_the_product_of_the_margins():
    result = ct.scenarios([[10, 20, 40], [5, 10, 20]])
    cells = np.outer([2 / 3, 1 / 3], [1 / 7, 2 / 7, 4 / 7]).ravel()
    expected = multinomial.logpmf([10, 20, 40, 5, 10, 20], 105, cells)
    assert float(result.independence.log_likelihood) == pytest.approx(expected)
    assert (result.independence.parameters, result.against_independence) == (3, "less likely")


def test_ties_are_exact_and_one_case_in_10_to_the_30_breaks_them():
    big = 10**30
    tied = ct.scenarios(
        [[big, 2 * big, 0], [big, 3 * big, 3 * big]], among=["I", "[[0,0,0],[-1,0,1]]"]
    )
    assert (tied.ties, [c.rank for c in tied.ranking]) == (("I", "own"), [1, 1])
    apart = ct.scenarios([[big + 1, 0, 0], [big, 0, 3 * big]], among=["I", "[[0,0,0],[-1,0,1]]"])
    assert (apart.ties, apart.best.name) == ((), "own")


def test_equal_products_with_different_factors_tie():
    n = 10**30
    equal = [Product([(fmpq(6), n), (fmpq(10, 3), n)]), Product([(fmpq(2), 2 * n), (fmpq(5), n)])]
    larger = Product([(fmpq(20), n), (1 + fmpq(1, 10**90), 1)])
    assert ranks([Product([(fmpq(0), 1)]), *equal, larger]) == [4, 2, 2, 1]


def test_a_negative_estimate_is_cut_unless_allowed_and_is_reported():
    table = ct.Table([[13, 10, 7], [7, 10, 13]])
    cut, free = ct.scenarios(table), ct.scenarios(table, allow_negative=True)
    assert (cut["IV"].a, cut["IV"].uncut) == (0, Rational(-1, 20))
    assert "negative and cut at 0" in " ".join(str(cut).split())
    assert (free.best.name, free.best.a, free.best.mou) == ("IV", Rational(-1, 20), Rational(1, 5))


def test_zero_over_zero_is_undefined_and_as_likely_as_the_uniform_table():
    result = ct.scenarios([[0, 4, 1], [2, 3, 0]])
    assert "0/0" in result["I"].a.reason
    assert result["I"].likelihood == result.uniform.likelihood
    assert "0/0" in str(result)


def test_variants_find_a_rearranged_scenario():
    table = ct.Table([[13, 10, 7], [7, 10, 13]])
    assert ct.scenarios(table, variants="reversed").best.scenario.flows == [[1, 0, -1], [-1, 0, 1]]
    permuted = ct.scenarios([[10, 13, 7], [10, 7, 13]], variants="permuted")
    assert permuted.best.scenario.flows == [[0, 1, -1], [0, -1, 1]]
    assert len(permuted.ranking) == 12 + 12 + 6 + 6


@pytest.mark.parametrize("flows", [[[-1, 0], ["1/3", "2/3"]], [[-3, -1], [1.5, 2.5]]])
def test_unequal_flows_give_an_algebraic_estimate_that_maximises_the_likelihood(flows):
    s, counts = ct.Scenario(flows), [3, 5, 7, 11]
    result = ct.scenarios(np.reshape(counts, (2, 2)), among=[s, s.reversed(1)])
    best, slope = result["own"], np.array(s.flows, dtype=float).ravel()
    assert not best.a.is_Rational
    assert np.sum(counts * slope / (0.25 + slope * float(best.a))) == pytest.approx(0, abs=1e-9)
    cells = 0.25 + slope * float(best.a)
    assert float(best.log_likelihood) == pytest.approx(multinomial.logpmf(counts, 26, cells))
    assert float(best.mou) == pytest.approx(4 * abs(np.linalg.det(cells.reshape(2, 2))))
    assert str(pickle.loads(pickle.dumps(result)).explain()) == str(result.explain())


def test_the_worked_solution_has_the_tables_own_counts_and_the_caveat():
    prose = " ".join(str(ct.scenarios([[7, 10, 14], [13, 10, 6]]).explain()).split())
    assert "(27 - 13)/(6 × (27 + 13)) = 7/120" in prose
    assert "not a test of independence" in prose


def test_each_likelihood_curve_peaks_at_its_estimate():
    result = ct.scenarios([[7, 10, 14], [13, 10, 6]])
    (figure,) = result.figures()
    for line, candidate in zip(figure.axes[0].lines, result.ranking, strict=False):
        x, y = line.get_data()
        assert (x[np.argmax(y)], max(y)) == pytest.approx((candidate.a, float(candidate.log_ratio)))


@pytest.mark.parametrize(
    ("table", "among", "cause"),
    [
        (ct.Table([[1, 2], [3, 4]]), None, "give your own flows"),
        (ct.Table([[1, 2], [3, 4]]), ["IV"], "is for 2×3 tables"),
        (ct.Table([[0, 2, 1], [3, 4, 1]], structural_zeros=[(0, 0)]), None, "structural zero"),
        (ct.Table([[sympy.Symbol("x"), 2, 1], [3, 4, 1]]), None, "needs rational cells"),
        (ct.Table([[0] * 3] * 2), None, "empty"),
    ],
)
def test_bad_input_names_its_cause(table, among, cause):
    with pytest.raises(ct.InputError, match=cause):
        ct.scenarios(table, among=among)
