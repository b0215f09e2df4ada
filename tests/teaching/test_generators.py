"""Each generated table has its property, by a route that the recipe does not take."""

import random
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

import exactct as ct
from exactct.teaching import generators
from exactct.teaching.dice import Dice

SEEDS = range(4)


def tables(name, *shapes):
    return [ct.table_with(name, shape=shape, seed=seed) for shape in shapes for seed in SEEDS]


def pair_counts(table):
    cases = [cell for cell, count in table.items() for _ in range(count)]
    orders = [(a[0] - b[0]) * (a[1] - b[1]) for a, b in combinations(cases, 2)]
    return sum(order > 0 for order in orders), sum(order < 0 for order in orders)


def test_independent_tables_fit_independence_exactly():
    for table in tables("independence", None, "4x5", "2x3x2", "2x2x2x2"):
        assert ct.fit(table, 1).chi2 == 0


def test_whole_expected_counts_are_at_least_five_and_give_a_short_statistic():
    for table in tables("whole-expected-counts", None, "2x2", "6x6"):
        result = ct.fit(table)
        assert all(count.is_Integer and count >= 5 for _, count in result.fitted.items())
        assert result.chi2 > 0
        assert (result.chi2 * 10**4).is_Integer


def test_small_tables_break_the_rule_of_five():
    for table in tables("small-expected-counts", None):
        assert stats.contingency.expected_freq(table.to_numpy(int)).min() < 5


def test_scipy_also_finds_that_the_two_tests_disagree():
    for table in tables("tests-disagree", None):
        counts = table.to_numpy(int)
        pearson = stats.chi2_contingency(counts, correction=False).pvalue
        assert pearson < 0.05 < stats.fisher_exact(counts).pvalue


def test_a_reversal_holds_in_every_stratum():
    for table in tables("simpson-reversal", None, "2x2x3", "2x2x6"):
        (a, b), (c, d) = table.to_numpy(int)
        assert (a * d > b * c).all()
        assert a.sum() * d.sum() < b.sum() * c.sum()
        assert ct.simpson(table, 0, 1, given=2).verdict == "reverses"


def test_conditional_independence_hides_in_a_dependent_margin():
    for table in tables("conditional-independence", None, "3x2x4"):
        assert ct.fit(table, [(0, 2), (1, 2)]).chi2 == 0
        assert ct.fit(table.margin(0, 1)).chi2 > 0


def test_a_positive_cell_is_fixed_although_no_margin_is_zero():
    for table in tables("fixed-cell", None, "2x2x3", "3x3x3", "4x2x3"):
        assert all(table.to_numpy(int).sum(axis).min() > 0 for axis in range(3))
        assert any(value > 0 for value in ct.admissible(table).fixed.values())


def test_the_root_of_bartletts_cubic_is_a_whole_count_other_than_zero():
    for table in tables("rational-root", None):
        shift = ct.bartlett(table).d * table.total
        assert shift.is_Integer
        assert shift != 0


def test_simple_linksets_give_back_the_table_when_their_causes_are_enumerated():
    for table in tables("simple-linksets", None, "2x2x2"):
        beta = {key: Fraction(b) for key, b in ct.linkset(table).beta.items()}
        assert all(0 <= b < 1 and b.denominator <= 6 for b in beta.values())
        assert any(b for key, b in beta.items() if key.count("1") > 1)
        cells = np.zeros(2**table.ndim, dtype=object)
        for fired in product((False, True), repeat=len(beta)):
            chance, happened = Fraction(1), 0
            for (key, b), fires in zip(beta.items(), fired):
                chance *= b if fires else 1 - b
                happened |= int(key, 2) * fires
            cells[happened] += chance * int(table.total)
        assert list(cells) == [int(count) for _, count in table.items()]


def test_a_simple_gamma_has_two_decimals_when_pairs_are_counted_one_by_one():
    for table in tables("simple-gamma", None, "2x2", "4x5"):
        agree, disagree = pair_counts(table)
        assert Fraction(100 * (agree - disagree), agree + disagree) in range(1, 100)


def test_gamma_can_be_zero_without_independence():
    for table in tables("zero-gamma", None, "2x3"):
        agree, disagree = pair_counts(table)
        assert agree == disagree
        assert ct.fit(table).chi2 > 0


def test_the_dice_follow_the_one_sequence_that_python_promises_to_keep():
    stream, dice = random.Random("ff any"), Dice(255, "any")
    assert dice.several(20, 3, 12) == [3 + int(10 * stream.random()) for _ in range(20)]


def test_a_fresh_seed_is_reported_and_repeats_the_table():
    table = ct.table_with("simpson_reversal")
    assert ct.table_with("simpson-reversal", seed=int(table.source.split()[-1])) == table


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("paradox", {}, "unknown property 'paradox'; choose from independence"),
        (None, {}, "unknown property None"),
        ("rational-root", {"shape": "2x2x3"}, "are 2×2×2, not 2×2×3"),
        ("zero-gamma", {"shape": (2, 2)}, "larger than 2×2"),
        ("independence", {"shape": "1x3"}, "2 to 6 levels"),
        ("independence", {"shape": "2x7"}, "2 to 6 levels"),
        ("independence", {"shape": "big"}, "not a shape"),
        ("independence", {"seed": -1}, "the seed must be"),
    ],
)
def test_bad_requests_are_named(name, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.table_with(name, **options)


def test_a_search_ends_at_its_budget(monkeypatch):
    monkeypatch.setattr(generators, "_MOST_TRIES", 2)
    with pytest.raises(ct.OverBudget, match="smaller shape"):
        ct.table_with("zero-gamma", shape="6x6", seed=1)
