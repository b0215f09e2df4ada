"""Power and recognition, against enumeration done here with SciPy and with fractions."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy.stats import chi2, multinomial, ncx2

import exactct as ct


def all_tables(shape, n):
    cells = math.prod(shape)
    picks = combinations_with_replacement(range(cells), n)
    return np.array([np.bincount(pick, minlength=cells) for pick in picks]).reshape(-1, *shape)


def test_large_samples_have_the_chi_square_critical_value_and_noncentral_power():
    n, a = 10**6, 1 / 3_000
    result = ct.power("IV", n, a=a, statistics=["pearson", "g2", "2/3"], draws=20_000, seed=1)
    expected = ncx2.sf(chi2.isf(0.05, 2), 2, n * 4 * a**2 * 6)
    for name, critical in result.critical.items():
        assert abs(critical.value - chi2.isf(0.05, 2)) < 4 * critical.se < 0.4
        assert abs(result.power[name][0].value - expected) < 4 * result.power[name][0].se


def test_a_three_way_table_is_tested_for_complete_independence():
    critical = ct.power((3, 2, 2), 5_000, statistics="pearson", draws=20_000, seed=2).critical
    assert abs(critical["pearson"].value - chi2.isf(0.05, 7)) < 4 * critical["pearson"].se


@pytest.mark.parametrize(("name", "exponent"), [("pearson", 2), ("abs_chi", 1)])
def test_small_samples_have_the_size_and_power_of_full_enumeration(name, exponent):
    n, result = 9, ct.power("IV", 9, a="1/8", statistics=[name], draws=40_000, seed=3)
    tables = all_tables((2, 3), n)
    expected = tables.sum(2, keepdims=True) * tables.sum(1, keepdims=True) / n
    values = (abs(tables - expected) ** exponent / np.where(expected, expected, 1)).sum((1, 2))
    rejected = tables[values > result.critical[name].value].reshape(-1, 6)
    for a, found in ((0, result.size[name]), ("1/8", result.power[name][0])):
        cells = ct.scenario("IV").table(a).to_numpy(float).ravel()
        assert abs(found.value - multinomial.pmf(rejected, n, cells).sum()) < 4 * found.se
    assert result.size[name].value <= 0.05
    assert "had an empty level" in " ".join(str(result).split())


def test_the_standard_errors_match_the_spread_over_seeds():
    runs = [ct.power("I", 200, a=0.06, statistics=1, draws=2_000, seed=s) for s in range(40)]
    for values in ([r.critical["pearson"] for r in runs], [r.power["pearson"][0] for r in runs]):
        spread = np.std([v.value for v in values], ddof=1)
        assert 0.7 < np.mean([v.se for v in values]) / spread < 1.4


def test_a_statistic_that_is_too_often_infinite_has_no_critical_value():
    result = ct.power("XVI", 20, a=0.05, statistics=["neyman"], draws=500, seed=1)
    assert "infinite" in result.critical["neyman"].reason
    assert isinstance(result.power["neyman"][0], ct.Undefined)


def test_results_depend_on_neither_the_executor_nor_the_rest_of_the_grid():
    options = {"statistics": ["pearson"], "draws": 25_000, "seed": 5}
    alone = ct.power("XIII", 50, a=["1/20"], **options)
    with ThreadPoolExecutor(1) as executor:
        assert ct.power("XIII", 50, a=["1/20"], executor=executor, **options) == alone
        spread = ct.recognition("2x3", 4, a=0.1, exact=True, executor=executor)
    assert spread == ct.recognition("2x3", 4, a=0.1, exact=True)
    both = ct.power("XIII", 50, a=["1/50", "1/20"], **options)
    assert both.power["pearson"][1:] == alone.power["pearson"]


@pytest.mark.parametrize(
    ("mode", "ties"), [("true a", "all"), ("estimated", "split"), ("negative", "all")]
)
def test_exact_recognition_is_a_sum_over_every_table(mode, ties):
    rivals, a, expected = ct.Scenario.builtin("2x3"), "1/10", Counter()
    negative = mode == "negative"
    for table in map(ct.Table, all_tables((2, 3), 3)):
        if mode == "true a":
            heights = {s.name: s.likelihood(table, a) for s in rivals}
        else:
            ranking = ct.scenarios(table, allow_negative=negative).ranking
            heights = {c.name: c.likelihood for c in ranking}
        best = [name for name, height in heights.items() if height == max(heights.values())]
        for name in best:
            expected[name] += rivals[1].likelihood(table, a) / (len(best) if ties == "split" else 1)
    options = {"a": a, "estimated": mode != "true a", "allow_negative": negative, "ties": ties}
    exact = ct.recognition("II", 3, exact=True, **options).probability["II"]
    assert {name: p for name, (p,) in exact.items()} == expected
    for name, (p,) in ct.recognition("II", 3, seed=1, **options).probability["II"].items():
        assert abs(p.value - expected[name]) < 4 * p.se


@pytest.mark.parametrize("estimated", [False, True])
def test_simulation_meets_enumeration_for_unequal_flows_at_the_end_of_their_range(estimated):
    own = ct.Scenario([[-1, 0], ["1/3", "2/3"]])
    among = [own, own.reversed(1), ct.Scenario([[-1, 1], [1, -1]], name="cross")]
    options = {"a": "1/4", "among": among, "estimated": estimated}
    exact = ct.recognition("2x2", 4, exact=True, **options).probability
    simulated = ct.recognition("2x2", 4, seed=2, **options).probability
    for actual, row in simulated.items():
        for name, (p,) in row.items():
            assert abs(p.value - exact[actual][name][0]) < 4 * p.se


def test_at_a_tiny_flow_one_scenario_wins_whichever_is_true():
    result = ct.recognition("2x3", 15, a="0.0001", exact=True)
    assert {max(row, key=row.get) for row in result.probability.values()} == {"IV"}
    assert "not always the one picked most often" in str(result)


def test_the_curves_are_the_results_own_values():
    result = ct.recognition("2x3", 3, exact=True)
    (figure,) = result.figures()
    drawn = figure.axes[3].lines[1].get_ydata()
    assert list(drawn) == list(map(float, result.probability["IV"]["II"]))


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: ct.recognition("4x4", 50, exact=True), ct.OverBudget, r"up to n = \d+.*simulate"),
        (lambda: ct.power("I", 50, draws=10**12), ct.OverBudget, "fewer draws"),
        (lambda: ct.power("I", 50, draws=10), ct.InputError, "at least 20 draws"),
        (lambda: ct.power("I", 50, alpha=5), ct.InputError, "between 0 and 1"),
        (lambda: ct.power("I", 0), ct.InputError, "n must be"),
        (lambda: ct.power("2x3", 50, a=0.1), ct.InputError, "needs a scenario"),
        (lambda: ct.power("1x3", 50), ct.InputError, "two or more levels"),
        (lambda: ct.recognition("I", 5, among=["I"]), ct.InputError, "from 2 to"),
        (lambda: ct.recognition("5x5", 5), ct.InputError, "give your own flows"),
    ],
)
def test_a_study_that_cannot_run_says_what_to_do(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_one_case_is_always_independent_so_its_critical_value_is_0():
    assert ct.power("2x3", 1, draws=100, seed=1).critical["pearson"].value == 0
