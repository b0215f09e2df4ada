import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import exactct as ct
from exactct.inference.divergences import NAMED, divergence
from tests.strategies import tables

LAMBDAS = st.sampled_from([1, 0, -1, -2, -0.5, 0.3, 3, -3])


@given(tables([(2, 2), (3, 4), (2, 3, 2)], least=1, most=30), LAMBDAS, st.booleans())
def test_tests_of_independence_agree_with_scipy(table, lam, yates):
    yates = yates and table.shape == (2, 2)
    peer = stats.chi2_contingency(table.to_numpy(int), correction=yates, lambda_=lam)
    result = ct.power_divergence(table, 1, lam=lam, yates=yates)
    assert float(result.statistic) == pytest.approx(peer.statistic, abs=1e-9)
    assert (result.df, float(result.p_value)) == (peer.dof, pytest.approx(peer.pvalue, abs=1e-6))


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.parametrize("dataset", ["mood", "berkeley"])
def test_fits_without_a_rational_form_are_enclosed_and_the_terms_add_up(name, dataset):
    fit = ct.fit(ct.dataset(dataset))
    result = pickle.loads(pickle.dumps(ct.power_divergence(fit, lam=name)))
    (rough,) = divergence(name).floats(fit.table.to_numpy(float)[None], fit.fitted.to_numpy(float))
    assert float(result.statistic) == pytest.approx(rough, rel=1e-9)
    assert result.terms.to_numpy(float).sum() == pytest.approx(rough, rel=1e-9)


def test_neymans_terms_by_department_are_teuschers():
    # Teuscher (2022), section 7.2.
    terms = ct.power_divergence(ct.dataset("berkeley"), lam="neyman").terms.margin("department")
    assert terms.to_numpy(float) == pytest.approx([20.6, 0.1, 2.4, 0.01, 2.1, 0.1], abs=0.05)


def test_an_ordinal_fit_gives_its_own_deviance():
    fit = ct.ordinal_fit(ct.dataset("cheese_merged"), response="rating")
    result = ct.power_divergence(fit, lam="g2")
    assert (float(result.statistic), result.df) == (pytest.approx(23.84613635), fit.df)


def test_a_statistic_is_exact_where_it_is_rational():
    diagonal = ct.Table(np.eye(4, dtype=int))
    # Four cells of (1 - 1/2)² and twelve of (0 - 1/2)², times 4.
    assert ct.power_divergence(diagonal, lam="freeman_tukey").statistic == 16
    assert ct.power_divergence(diagonal, lam="abs_chi").statistic == 4 * 3 + 12
    assert ct.power_divergence(ct.Table([[1, 2], [2, 4]]), lam=0.3).statistic == 0


def test_yates_correction_never_exceeds_the_deviation():
    for name in ("pearson", "g2", "neyman"):
        result = ct.power_divergence(ct.Table([[1573, 3], [4, 0]]), lam=name, yates=True)
        assert (result.statistic, result.p_value) == (0, 1)


@pytest.mark.parametrize("lam", ["modified_g2", "neyman", -1.5])
def test_a_zero_count_is_infinite_from_minus_one_down(lam):
    result = ct.power_divergence(ct.Table([[0, 4], [3, 2]]), lam=lam)
    assert "infinite" in result.statistic.reason
    assert isinstance(result.terms[0, 0], ct.Undefined)
    assert float(result.terms[1, 1]) > 0


def test_an_empty_level_adds_nothing():
    padded, plain = ct.Table([[1, 2, 0], [3, 4, 0]]), ct.Table([[1, 2], [3, 4]])
    for name in ("neyman", "abs_chi"):
        first, second = (ct.power_divergence(table, lam=name) for table in (padded, plain))
        assert (first.statistic, first.df) == (second.statistic, 1)


def test_abs_chi_has_no_chi_square_p_value():
    result = ct.power_divergence(ct.Table([[1, 2], [3, 4]]), lam="abs_chi")
    assert isinstance(result.p_value, ct.Undefined)


@pytest.mark.parametrize("name", NAMED)
def test_the_symbolic_statistic_gives_the_numeric_one(name):
    symbolic, counts = ct.Table.symbolic("2x2", symbol="n"), [3, 1, 2, 7]
    formula = ct.power_divergence(symbolic, lam=name).statistic
    value = ct.power_divergence(ct.Table(np.reshape(counts, (2, 2))), lam=name).statistic
    assert float(formula.subs(zip(symbolic.symbols, counts))) == pytest.approx(float(value))
    assert not formula.has(sympy.Float)


def test_more_digits_lie_inside_fewer():
    table = ct.dataset("berkeley")
    coarse, fine = (ct.power_divergence(table, lam="2/3", digits=d).statistic for d in (12, 50))
    assert fine in coarse
    assert fine.digits >= 50


def test_options_that_do_not_apply_are_refused():
    table = ct.Table([[1, 2, 3], [4, 5, 7]])
    with pytest.raises(ct.InputError, match="2 df"):
        ct.power_divergence(table, yates=True)
    with pytest.raises(ct.InputError, match="own margins"):
        ct.power_divergence(ct.fit(table), 1)


def test_a_fit_whose_chi_square_is_no_test_says_so():
    mood, berkeley = ct.dataset("mood"), ct.dataset("berkeley")
    least = ct.power_divergence(ct.minimum_likelihood(mood), lam="neyman")
    assert isinstance(least.p_value, ct.Undefined)
    assert float(least.statistic) > 0
    equal = ct.equal_correlation(berkeley, "sex", "decision", given="department")
    assert "valid_test" in str(ct.power_divergence(equal))


def test_maximum_entropy_under_margins_is_tested_as_their_fit():
    table = ct.dataset("berkeley")
    first, second = (ct.power_divergence(f(table), lam=3) for f in (ct.maximum_entropy, ct.fit))
    assert float(first.p_value) == pytest.approx(float(second.p_value), rel=1e-10)
