import numpy as np
import pytest
import sympy
from hypothesis import given
from statsmodels.stats.contingency_tables import StratifiedTable

import exactct as ct
from tests.r_results import R_RESULTS, r_table
from tests.strategies import tables


@pytest.mark.parametrize("name", [name for name, entry in R_RESULTS.items() if "cmh" in entry])
def test_statistic_and_odds_ratio_are_rational_and_agree_with_r(name):
    result = ct.mantel_haenszel(r_table(name))
    for value, key in ((result.statistic, "cmh"), (result.odds_ratio, "mh_odds_ratio")):
        assert value.is_Rational
        assert float(value) == pytest.approx(R_RESULTS[name][key], rel=1e-12)


@given(tables([(2, 2, 2), (2, 2, 4)], least=1, most=30))
def test_the_interval_and_breslow_day_agree_with_statsmodels(table):
    peer, result = StratifiedTable(table.to_numpy(float)), ct.mantel_haenszel(table)
    assert float(result.p_value) == pytest.approx(peer.test_null_odds().pvalue, abs=1e-9)
    assert (float(result.lower), float(result.upper)) == pytest.approx(
        peer.oddsratio_pooled_confint()
    )
    for tarone in (False, True) if result.odds_ratio != 1 else ():
        ours, theirs = ct.breslow_day(table, tarone=tarone), peer.test_equal_odds(tarone)
        assert float(ours.statistic) == pytest.approx(theirs.statistic, abs=1e-7)
        assert float(ours.p_value) == pytest.approx(theirs.pvalue, abs=1e-5)


def test_the_correction_gives_the_default_of_r():
    statistic = ct.mantel_haenszel(r_table("UCBAdmissions"), yates=True).statistic
    assert float(statistic) == pytest.approx(1.4269, abs=5e-5)


def test_general_association_agrees_with_r():
    # mantelhaen.test(HairEyeColor)
    result = ct.mantel_haenszel(r_table("HairEyeColor"))
    assert (float(result.statistic), result.df) == (pytest.approx(140.28, abs=5e-3), 9)


@given(tables([(2, 2), (3, 3), (2, 4), (4, 3)], most=2))
def test_one_stratum_gives_pearsons_statistic_times_n_less_one_over_n(table):
    result, fit = ct.mantel_haenszel(table), ct.fit(table)
    assert result.df == fit.df
    if fit.df:
        assert result.statistic == fit.chi2 * (table.total - 1) / table.total
    else:
        assert isinstance(result.statistic, ct.Undefined)


def test_strata_that_their_margins_fix_add_nothing_and_are_named():
    cells = np.stack([[[5, 2], [1, 4]], [[3, 3], [2, 6]], [[0, 0], [0, 0]], [[1, 0], [0, 0]]], 2)
    for test in (ct.mantel_haenszel, ct.breslow_day):
        whole, part = test(ct.Table(cells)), test(ct.Table(cells[..., :2]))
        assert (whole.statistic, whole.df) == (part.statistic, part.df)
        assert "(3) and (4)" in " ".join(str(whole).split())


def test_equal_odds_ratios_give_a_statistic_of_exactly_zero():
    result = ct.breslow_day(ct.Table(np.stack([[[2, 1], [1, 2]], [[4, 1], [3, 3]]], 2)))
    assert (result.statistic, result.p_value, result.odds_ratio) == (0, 1, 4)


def test_an_infinite_odds_ratio_is_undefined_and_the_test_stands():
    table = ct.Table(np.stack([[[2, 0], [1, 2]], [[4, 1], [0, 3]]], 2))
    result = ct.mantel_haenszel(table)
    assert result.statistic > 0
    for value in (result.odds_ratio, result.upper, ct.breslow_day(table).statistic):
        assert isinstance(value, ct.Undefined)


def test_symbols_give_the_textbook_statistic():
    a, b, c, d = sympy.symbols("a b c d")
    n, margins = a + b + c + d, (a + b) * (c + d) * (a + c) * (b + d)
    result = ct.mantel_haenszel(ct.Table([[a, b], [c, d]]))
    assert sympy.cancel(result.statistic - (n - 1) * (a * d - b * c) ** 2 / margins) == 0
    assert result.odds_ratio == a * d / (b * c)


def test_breslow_day_needs_fourfold_strata():
    with pytest.raises(ct.InputError, match="at least two"):
        ct.breslow_day(ct.Table([[1, 2], [3, 4]]))
    with pytest.raises(ct.InputError, match="4×4"):
        ct.breslow_day(r_table("HairEyeColor"))
