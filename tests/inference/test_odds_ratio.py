import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from scipy.stats.contingency import odds_ratio

import exactct as ct
from tests.r_results import r_table
from tests.strategies import tables


def estimates(cells, **options):
    result = ct.conditional_odds_ratio(ct.Table(cells), **options)
    return result.value, result.lower, result.upper


def test_the_upper_limit_is_right_where_r_is_eight_percent_low():
    value, lower, upper = estimates([[75, 285], [1, 1140]])
    assert (value.decimal(9), lower.decimal(9)) == ("298.972601", "51.5567688")
    assert upper.decimal(8) == "12015.234"


@settings(max_examples=12)
@given(tables([(2, 2)], least=1, most=40))
def test_estimate_and_interval_agree_with_scipy(table):
    peer = odds_ratio(table.to_numpy(int))
    expected = peer.statistic, *peer.confidence_interval(0.9)
    assert list(map(float, estimates(table, confidence=0.9))) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("mid_p", [False, True])
def test_the_tail_crosses_its_level_inside_the_enclosure(mid_p):
    def upper_tail(psi):
        psi = Fraction(int(psi.p), int(psi.q))
        weights = [math.comb(9, x) * math.comb(8, 10 - x) * psi**x for x in range(10)]
        return (sum(weights[7:]) - mid_p * weights[7] / 2) / sum(weights)

    _, lower, upper = estimates([[7, 2], [3, 5]], alternative="greater", mid_p=mid_p, digits=40)
    assert upper_tail(lower.lower) < Fraction(1, 20) < upper_tail(lower.upper)
    assert lower.digits >= 40
    assert upper == sympy.oo


def test_the_common_odds_ratio_of_strata_agrees_with_r():
    # mantelhaen.test(UCBAdmissions, exact = TRUE), whose roots have about four digits.
    found = list(map(float, estimates(r_table("UCBAdmissions"))))
    assert found == pytest.approx([0.9050762, 0.769714, 1.063417], rel=1e-4)


def test_a_first_cell_at_its_extreme_gives_zero_or_infinity():
    assert estimates([[10, 20], [30, 0]])[:2] == (0, 0)
    assert estimates([[20, 10], [0, 30]])[::2] == (sympy.oo, sympy.oo)
    assert "∞" in str(ct.conditional_odds_ratio(ct.Table([[20, 10], [0, 30]])))


def test_an_empty_row_leaves_the_odds_ratio_undefined():
    value, lower, upper = estimates([[3, 4], [0, 0]])
    assert isinstance(value, ct.Undefined)
    assert (lower, upper) == (0, sympy.oo)


def test_large_counts_approach_the_interval_of_woolf():
    cells = np.array([[2_000_000, 1_000_000], [1_500_000, 3_000_000]])
    reach = 1.959964 * math.sqrt((1 / cells).sum())
    expected = [4, 4 * math.exp(-reach), 4 * math.exp(reach)]
    assert list(map(float, estimates(cells))) == pytest.approx(expected, rel=1e-5)


def test_one_small_cell_among_huge_ones_has_the_poisson_interval():
    big = 10**30
    found = [float(value * big) for value in estimates([[1, big], [big, big]])]
    assert found == pytest.approx([1, -math.log(0.975), 5.571643], rel=1e-6)


def test_four_huge_cells_are_refused():
    with pytest.raises(ct.OverBudget, match="sample odds ratio"):
        estimates([[10**30] * 2] * 2)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([[1, 2, 3], [4, 5, 6]], {}, "2×3"),
        ([[1, 2], [3, 4]], {"confidence": 95}, "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(cells, options, message):
    with pytest.raises(ct.InputError, match=message):
        estimates(cells, **options)


@pytest.mark.parametrize(
    "strata",
    [([[300, 200], [150, 410]], [[80, 210], [95, 400]]), ([[0, 40], [9, 7]], [[3, 5], [60, 0]])],
)
def test_windows_on_large_strata_agree_with_their_whole_product(strata, monkeypatch):
    whole = estimates(np.stack(strata, axis=2), digits=40)
    monkeypatch.setattr("exactct.inference.odds_ratio.MAX_WHOLE_PRODUCT", 0)
    for fine, coarse in zip(whole, estimates(np.stack(strata, axis=2))):
        assert fine == coarse == 0 or fine in coarse


def test_a_one_sided_mid_p_limit_needs_a_confidence_above_one_half():
    with pytest.raises(ct.InputError, match="above 1/2"):
        ct.conditional_odds_ratio(
            ct.Table([[0, 5], [5, 0]]), mid_p=True, confidence="0.3", alternative="greater"
        )
