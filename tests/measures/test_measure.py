import json
import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from scipy import stats
from statsmodels.stats.contingency_tables import Table2x2
from statsmodels.stats.inter_rater import cohens_kappa
from sympy import Rational

import exactct as ct
from exactct.measures.catalogue import MEASURES
from tests.r_results import R_RESULTS, r_table
from tests.strategies import tables

SMALL = ct.Table([[4, 1], [2, 3]])
WIDE = ct.Table([[4, 1, 0, 2], [2, 3, 5, 1], [1, 1, 7, 6]])
SQUARE = ct.Table([[9, 4, 1], [2, 7, 5], [3, 1, 8]])


def value(table, name, **parameters):
    return ct.measure(table, name, **parameters).value


def observations(table):
    return np.array([cell for cell, count in table.items() for _ in range(count)]).T


@pytest.mark.parametrize("name", ["JobSat", "SexualFun", "Mobility", "Hospital"])
def test_gamma_kappa_their_errors_and_cramers_v_agree_with_r(name):
    table, r = r_table(name), R_RESULTS[name]
    gamma, kappa = ct.measure(table, "gamma"), ct.measure(table, "kappa")
    found = [gamma.value, gamma.se, kappa.value, kappa.se, value(table, "cramers_v")]
    expected = [r[key] for key in ("gamma", "gamma_se", "kappa", "kappa_se", "cramers_v")]
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-10)


def test_the_other_measures_agree_with_scipy():
    counts, (x, y) = WIDE.to_numpy(int), observations(WIDE)
    association = stats.contingency.association
    g2 = stats.chi2_contingency(counts, lambda_="log-likelihood").statistic
    scored = stats.pearsonr(np.array([0, 1, 5])[x], np.array([1, 2, 2.5, 9])[y]).statistic
    for name, parameters, expected in [
        ("tschuprow_t", {}, association(counts, "tschuprow")),
        ("contingency_c", {}, association(counts, "pearson")),
        ("mutual_information", {}, g2 / (2 * counts.sum())),
        ("tau_b", {}, stats.kendalltau(x, y).statistic),
        ("somers_d", {}, stats.somersd(counts).statistic),
        ("somers_d", {"response": "A"}, stats.somersd(counts.T).statistic),
        ("pearson", {}, stats.pearsonr(x, y).statistic),
        ("pearson", {"scores": "midrank"}, stats.spearmanr(x, y).statistic),
        ("pearson", {"scores": ([0, 1, 5], [1, 2, "2.5", 9])}, scored),
        ("pearson", {"scores": {"B": [1, 2, 2.5, 9], "A": [0, 1, 5]}}, scored),
    ]:
        assert float(value(WIDE, name, **parameters)) == pytest.approx(expected), (name, parameters)


@pytest.mark.parametrize("weights", ["linear", "quadratic"])
def test_weighted_kappa_and_its_error_agree_with_statsmodels(weights):
    peer = cohens_kappa(SQUARE.to_numpy(int), wt=weights)
    ours = ct.measure(SQUARE, "kappa", weights=weights)
    assert (float(ours), float(ours.se)) == pytest.approx((peer.kappa, peer.std_kappa))


def test_agreement_and_disagreement_weights_give_the_same_kappa():
    agreement = [[1, 0.5, 0], [0.5, 1, 0.5], [0, 0.5, 1]]
    disagreement = np.array([[0, 1, 2], [1, 0, 1], [2, 1, 0]])
    found = {value(SQUARE, "kappa", weights=w) for w in (agreement, disagreement, "linear")}
    assert len(found) == 1


def test_the_odds_ratio_has_woolfs_interval():
    found = ct.measure(SMALL, "odds_ratio", confidence=0.9).interval
    assert tuple(map(float, found)) == pytest.approx(
        Table2x2(SMALL.to_numpy(int), shift_zeros=False).oddsratio_confint(0.1)
    )


def test_other_intervals_are_the_value_and_a_multiple_of_the_error():
    gamma = ct.measure(WIDE, "gamma")
    expected = stats.norm.interval(0.95, float(gamma), float(gamma.se))
    assert tuple(map(float, gamma.interval)) == pytest.approx(expected)


@settings(max_examples=15)
@given(tables(shapes=((2, 2), (2, 3), (3, 3)), least=1, most=3))
def test_the_pair_measures_agree_with_counting_pairs(table):
    dx, dy = (np.sign(np.subtract.outer(v, v)) for v in observations(table))
    surplus, in_x, in_y = (int(a.sum()) for a in (dx * dy, dx != 0, dy != 0))
    assert value(table, "symmetric_d") == Rational(surplus, int(((dx != 0) | (dy != 0)).sum()))
    assert value(table, "somers_d", symmetric=True) == Rational(2 * surplus, in_x + in_y)


def test_tau_is_the_explained_share_of_the_variance_of_the_indicators():
    x, y = observations(WIDE)

    def explained(given, response):
        indicators = np.eye(response.max() + 1)[response]
        means = np.array([indicators[given == level].mean(axis=0) for level in given])
        return means.var(axis=0).sum() / indicators.var(axis=0).sum()

    options = ({}, {"response": "rows"}, {"symmetric": True})
    found = [float(value(WIDE, "goodman_kruskal_tau", **option)) for option in options]
    forward, backward = explained(x, y), explained(y, x)
    assert found == pytest.approx([forward, backward, (forward + backward) / 2])


def test_teuschers_tables_have_his_symmetric_d():
    # Teuscher (2022), section 6.3, prints 0.087 and -0.471.
    assert value(ct.Table([[0.1, 0.7], [0, 0.2]]), "symmetric_d") == Rational(2, 23)
    assert value(ct.Table([[0, 0.8], [0.1, 0.1]]), "symmetric_d") == Rational(-8, 17)


def test_the_two_by_two_measures_have_their_textbook_closed_forms():
    table = ct.Table.symbolic((2, 2))
    a, b, c, d = table.symbols
    margins, n = (a + b) * (c + d) * (a + c) * (b + d), a + b + c + d
    ad, bc = sympy.sqrt(a * d), sympy.sqrt(b * c)
    assert value(table, "ld") == (a * d - b * c) / n**2
    assert value(table, "phi") == (a * d - b * c) / sympy.sqrt(margins)
    assert value(table, "yule_q") == value(table, "gamma") == (a * d - b * c) / (a * d + b * c)
    assert value(table, "yule_y") == (ad - bc) / (ad + bc)
    assert value(table, "mou") == 4 * abs(a * d - b * c) / n**2
    woolf = (a * d / (b * c)) ** 2 * (1 / a + 1 / b + 1 / c + 1 / d)
    assert sympy.cancel(ct.measure(table, "odds_ratio").se ** 2 - woolf) == 0


@pytest.mark.parametrize("name", MEASURES)
def test_counts_symbols_floats_and_differences_give_one_answer(name):
    table = SMALL if MEASURES[name].family == "binary" else SQUARE
    result, symbolic = ct.measure(table, name), ct.Table.symbolic(SMALL.shape)
    at = dict(zip(symbolic.symbols, map(sympy.Integer, (4, 1, 2, 3))))
    assert float(value(symbolic, name).xreplace(at)) == pytest.approx(float(value(SMALL, name)))
    f, p = ct.Index(name).vectorised(table.shape), table.probabilities().to_numpy(float)
    steps = 1e-4 * np.eye(p.size).reshape(-1, *p.shape)
    slopes = (f(p + steps) - f(p - steps)) / 2e-4
    ahead, behind = steps[:, None] + steps, steps[:, None] - steps
    bends = (f(p + ahead) + f(p - ahead) - f(p + behind) - f(p - behind)) / 4e-8
    assert f(p) == pytest.approx(float(result))
    assert result.gradient.to_numpy(float).ravel() == pytest.approx(slopes, abs=1e-3)
    assert f.gradient(p).ravel() == pytest.approx(slopes, abs=1e-3)
    assert np.array(result.hessian, float) == pytest.approx(bends, rel=1e-3, abs=1e-3)
    se = math.sqrt(p.ravel() @ slopes**2 / int(table.total))
    assert float(result.se) == pytest.approx(se, rel=1e-4)


@pytest.mark.parametrize("lam", [0.5, 2, "7/3", 0.123456])
def test_tomizawas_indexes_follow_the_printed_formulas_for_any_lambda(lam):
    p, power = SQUARE.probabilities().to_numpy(float), float(Rational(str(lam)))
    rows, columns = p.sum(axis=1), p.sum(axis=0)
    divergence = (p * ((p / np.outer(rows, columns)) ** power - 1)).sum()
    expected = divergence / ((rows ** (1 - power)).sum() - 1)
    assert float(value(SQUARE, "generalized_cramer", lam=lam)) == pytest.approx(expected)
    above, below = p[np.triu_indices(3, 1)], p.T[np.triu_indices(3, 1)]
    both = above + below
    diversity = 1 - (above / both) ** (power + 1) - (below / both) ** (power + 1)
    expected = both @ (1 - 2**power / (2**power - 1) * diversity) / both.sum()
    assert float(value(SQUARE, "symmetry_index", lam=lam)) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["generalized_cramer", "symmetry_index"])
def test_lambda_zero_is_the_limit_even_with_an_empty_cell(name):
    table = ct.Table([[9, 4, 0], [2, 7, 5], [3, 1, 8]])
    limit, near = (ct.measure(table, name, lam=lam) for lam in (0, "1e-12"))
    assert float(limit) == pytest.approx(float(near), rel=1e-9)
    assert float(limit.se) == pytest.approx(float(near.se), rel=1e-9)


def test_mou_and_mutual_information_take_any_number_of_variables():
    diagonal = ct.Table([[[1, 0], [0, 0]], [[0, 0], [0, 1]]])
    assert value(diagonal, "mou") == 2 * Rational(3, 8) + 6 * Rational(1, 8)
    assert value(diagonal, "mutual_information") == sympy.log(4)


def test_pair_counts_past_64_bits_stay_exact():
    counts = [
        [39960, 39980, 39995, 39800, 40122],
        [40011, 40053, 40119, 39874, 40259],
        [40068, 39859, 39834, 39612, 40176],
        [40288, 39964, 39905, 40075, 40190],
        [39881, 39828, 39970, 40171, 40006],
    ]
    found = value(ct.Table(counts), "somers_d")
    assert float(found) == pytest.approx(0.000197652367, abs=1e-12)
    assert value(ct.Table([[c * 10**30 for c in row] for row in counts]), "somers_d") == found


def test_nothing_is_added_to_an_empty_cell():
    result = ct.measure(ct.Table([[10, 20], [30, 0]]), "odds_ratio")
    assert result.value == 0
    assert isinstance(result.interval[0], ct.Undefined)


def test_square_measures_pair_levels_by_label():
    shuffled = SQUARE.reorder_levels("B", ["3", "1", "2"])
    for name, parameters in [("kappa", {"weights": "linear"}), ("symmetry_index", {})]:
        result = ct.measure(shuffled, name, **parameters)
        assert result.value == value(SQUARE, name, **parameters)
        assert "by label" in result.notes[0]


def test_levels_set_one_row_and_one_column_against_the_rest():
    assert value(WIDE, "odds_ratio", levels=("2", "3")) == Rational(5 * 15, 6 * 7)


def test_an_empty_pair_adds_nothing_to_the_symmetry_index():
    table = ct.Table([[1, 3, 0], [1, 1, 2], [0, 2, 1]])
    assert value(table, "symmetry_index") == Rational((3 - 1) ** 2, 4) / 8


def test_square_roots_in_the_cells_cancel():
    excess = sympy.sqrt(6) / 50
    cells = [Rational(k, 25) + sign * excess for k, sign in zip((8, 12, 2, 3), (1, -1, -1, 1))]
    assert value(ct.Table([cells[:2], cells[2:]]), "pearson") == Rational(1, 4)


def test_enclosed_cells_give_an_enclosure():
    fitted = ct.fit(r_table("HairEyeColor")).fitted.given(Sex="Male")
    expected = stats.contingency.association(np.rint(fitted.to_numpy(float) * 1e6).astype(int))
    result = ct.measure(fitted, "cramers_v")
    assert isinstance(result.value, ct.Enclosure)
    assert float(result) == pytest.approx(expected)
    assert "not whole counts" in str(result)


@pytest.mark.parametrize(
    ("cells", "name", "why"),
    [
        ([[1, 2], [0, 0]], "cramers_v", "margin of A is empty at 2"),
        ([[1, 2, 3], [4, 5, 6]], "kappa", "needs a square table"),
        ([[1, 2, 3], [4, 5, 6]], "phi", "needs a 2×2 table"),
        ([[1, 2]], "gamma", "only one level"),
        ([[1, 0], [2, 3]], "odds_ratio", "infinite"),
        ([[1, 0], [0, 3]], "symmetry_index", "off the diagonal"),
        ([[[1, 2]], [[3, 4]]], "gamma", "take a margin"),
    ],
)
def test_an_undefined_measure_says_why(cells, name, why):
    result = ct.measure(ct.Table(cells), name)
    assert why in result.value.reason
    assert result.se == result.value
    assert why in " ".join(str(result).split())


def test_cramers_v_has_no_standard_error_at_independence():
    result = ct.measure(ct.Table([[2, 4], [3, 6]]), "cramers_v")
    assert result.value == 0
    assert "no derivative" in result.se.reason


def test_probabilities_need_a_sample_size_for_their_error():
    assert "give the sample size" in ct.measure(SMALL.probabilities(), "gamma").se.reason
    assert ct.measure(SMALL.probabilities(), "gamma", n=10).se == ct.measure(SMALL, "gamma").se


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("gama", {}, "did you mean 'gamma'"),
        ("gamma", {"lam": 1}, "no parameter 'lam'"),
        ("generalized_cramer", {"lam": -0.5}, "at least 0"),
        ("symmetry_index", {"lam": -1}, "above -1"),
        ("pearson", {"scores": ([1, 2, 3], None)}, "2 scores"),
        ("kappa", {"weights": [[1, 0], [0, 2]]}, "diagonal"),
        ("somers_d", {"response": "A", "symmetric": True}, "only one"),
        ("gamma", {"confidence": 95}, "between 0 and 1"),
        ("gamma", {"n": 0}, "must be positive"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.measure(SMALL, name, **options)


def test_the_worked_gamma_counts_the_pairs():
    text = str(ct.measure(SMALL, "gamma").explain())
    assert "C = 4 × 3 = 12" in text
    assert "(12 - 2)/(12 + 2) = 5/7" in text


def test_all_measures_holds_each_direction_and_survives_pickling():
    result = pickle.loads(
        pickle.dumps(ct.all_measures(ct.dataset("berkeley"), "department", "sex"))
    )
    pair = ct.dataset("berkeley").margin("sex", "department")
    assert result["somers_d_rows"].value == value(pair, "somers_d")
    assert "kappa" not in result
    assert result.summed_over == ("decision",)
    assert json.loads(result.to_json())["measures"]["gamma"]["se"]["kind"] == "exact"


def test_all_measures_reports_degenerate_and_symbolic_tables():
    assert "Cramér's V is undefined" in str(ct.all_measures(ct.Table([[1, 2], [0, 0]])))
    assert "p11*p22/(p12*p21)" in str(ct.all_measures(ct.Table.symbolic((2, 2))))
