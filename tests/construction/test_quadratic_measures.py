import dataclasses
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from sympy import Rational

import exactct as ct
from tests.construction.examples import BINARY, TERNARY, floats, has_margins, measured
from tests.strategies import tables

TAU = "goodman_kruskal_tau"
HARD = [-0.6023, 0.6023, 0.6023]


def meets(result, margins, targets):
    own = measured(result.table, result.measure)
    is_rational = all(cell.is_Rational for _, cell in result.table.items())
    is_near = floats(own) == pytest.approx(floats(targets), abs=1e-9)
    return is_rational and is_near and own == result.achieved and has_margins(result.table, margins)


@pytest.mark.parametrize("measure", ["gamma", "symmetric_d", TAU])
@settings(max_examples=5)
@given(table=tables(shapes=[(3, 4), (2, 3, 2), (3, 3, 3), (2, 2, 2, 2)], least=1, most=40))
def test_the_associations_of_a_random_table_are_met_again(measure, table):
    margins = [table.probabilities().margin(axis).tolist() for axis in range(table.ndim)]
    targets = measured(table, measure)
    assert meets(ct.construct(margins, measure=measure, targets=targets), margins, targets)


def test_a_tau_beyond_both_extreme_tables_is_found_by_search():
    table = ct.Table([[1, 30, 1], [20, 1, 1], [1, 1, 10]]).probabilities()
    margins, targets = [table.margin(axis).tolist() for axis in (0, 1)], measured(table, TAU)
    result = ct.construct(margins, measure=TAU, targets=targets)
    assert "beyond" in result.failed["lee"]
    assert meets(result, margins, targets)


def test_tau_has_a_direction():
    result = ct.construct(TERNARY[:2], measure=TAU, targets={(0, 1): 0.2, (1, 0): 0.25})
    assert float(ct.measure(result.table, TAU)) == pytest.approx(0.2)
    assert float(ct.measure(result.table, TAU, response=0)) == pytest.approx(0.25)


def test_lee_fails_at_the_gammas_of_tables_4_to_6():
    with pytest.raises(ct.Undecided) as caught:
        ct.construct(TERNARY, measure="gamma", targets=HARD, method="lee")
    report = pickle.loads(pickle.dumps(caught.value)).report
    mixtures = report.mixtures.values()
    assert report.failed == {"lee": "no table has all of its two-way margins"}
    assert "'lee' was tried, and no table has all of its two-way margins" in str(caught.value)
    assert [(m.extreme.to_numpy() * 10).tolist() for m in mixtures] == [
        [[0, 0, 1], [0, 0, 3], [2, 4, 0]],
        [[1, 0, 0], [2, 1, 0], [0, 2, 4]],
        [[2, 0, 0], [1, 3, 0], [0, 0, 4]],
    ]
    assert [(m.independence.to_numpy() * 100).tolist() for m in mixtures] == [
        [[2, 4, 4], [6, 12, 12], [12, 24, 24]],
        [[3, 3, 4], [9, 9, 12], [18, 18, 24]],
        [[6, 6, 8], [12, 12, 16], [12, 12, 16]],
    ]
    assert floats(m.weight for m in mixtures) == pytest.approx([0.4670, 0.5100, 0.4872], abs=1e-4)
    printed = [
        [[107, 213, 680], [320, 640, 2041], [1574, 3147, 1279]],
        [[657, 147, 196], [1461, 951, 588], [882, 1902, 3216]],
        [[1282, 308, 410], [1103, 2077, 821], [615, 616, 2769]],
    ]
    assert abs(np.array([m.table.to_numpy(float) for m in mixtures]) * 1e4 - printed).max() < 1


def test_the_mixing_weight_is_an_exact_root():
    mixed = ct.construct(TERNARY[:2], measure="symmetric_d", targets="-1/3").mixtures[0, 1]
    cells = dict(mixed.table.items())
    excess = sum(
        int(np.sign((i - k) * (j - m))) * p * q
        for (i, j), p in cells.items()
        for (k, m), q in cells.items()
    )
    assert not mixed.weight.is_Rational
    assert sympy.expand(3 * excess + 1 - sum(p * p for p in cells.values())) == 0


def test_construct_succeeds_where_lee_fails():
    result = ct.construct(TERNARY, measure="gamma", targets=HARD)
    assert "lee" in result.failed
    assert meets(result, TERNARY, HARD)


def test_gammas_of_one_give_the_comonotone_table_exactly():
    result = ct.construct(BINARY, measure="gamma", targets=1)
    assert result.exact
    assert (result.table.to_numpy() * 10).tolist() == [[[2, 0], [0, 0]], [[2, 0], [1, 5]]]


def test_gammas_minus_one_one_one_are_proved_infeasible():
    with pytest.raises(ct.Infeasible) as caught:
        ct.construct(BINARY, measure="gamma", targets=[-1, 1, 1])
    proof, nearest = caught.value.certificate, caught.value.nearest
    assert proof.check()
    # Table 3A: a cell would be -0.1.
    assert proof.demanded - proof.bound == Rational(1, 10)
    assert floats(nearest) == pytest.approx([-0.8585650414, 0.8585650414, 0.8585650414])
    assert meets(ct.construct(BINARY, measure="gamma", targets=nearest), BINARY, nearest)


@pytest.mark.parametrize(("target", "feasible", "pairs"), [(0.6, 0.59, 1), (-0.34, -0.3, 3)])
def test_a_common_d_outside_the_range_of_section_6_3_is_refuted(target, feasible, pairs):
    with pytest.raises(ct.Infeasible) as caught:
        ct.construct(TERNARY, measure="symmetric_d", targets=target)
    proof = caught.value.certificate
    assert len(proof.targets) == pairs
    assert proof.check()
    easier = dict.fromkeys(proof.targets, Rational(str(feasible)))
    assert not dataclasses.replace(proof, targets=easier).check()


def test_a_failed_search_is_undecided_with_its_nearest_table():
    with pytest.raises(ct.Undecided) as caught:
        ct.construct(TERNARY, measure="symmetric_d", targets=-0.308, method="correlations")
    assert has_margins(caught.value.table, TERNARY)
    assert caught.value.nearest == measured(caught.value.table, "symmetric_d")
    assert floats(caught.value.nearest) == pytest.approx([-0.308] * 3, abs=0.02)


# Section 6.4. The paper prints -0.447 for the second correlation of the first row.
@pytest.mark.parametrize(
    ("rule", "d", "correlations"),
    [
        ("mean", -0.3, [-0.437, -0.4447, -0.456]),
        ("mean", 0.59, [0.791, 0.764, 0.750]),
        ("mean", 0, [0.182, 0.057, 0.013]),
        ("ind", 0, [0, 0, 0]),
        ("ind", -0.3, [-0.442, -0.440, -0.454]),
        ("ind", 0.59, [0.790, 0.750, 0.735]),
        ("max", 0, [0.193, 0.130, 0.026]),
        ("min", 0, [-0.100, -0.090, -0.086]),
    ],
)
def test_the_search_ends_at_the_printed_correlations(rule, d, correlations):
    options = {"measure": "symmetric_d", "method": "correlations", "rule": rule}
    result = ct.construct(TERNARY, targets=d, **options)
    assert floats(result.correlations) == pytest.approx(correlations, abs=5e-4)
    assert meets(result, TERNARY, [d] * 3)


def test_the_greatest_signed_sum_of_gammas_is_proved_to_be_19_sevenths():
    result = ct.association_range(BINARY, measure="gamma", weights=[-1, 1, 1])
    assert (result.lower, result.upper, result.sharp) == (-3, Rational(19, 7), True)
    assert (result.highest.table.to_numpy() * 10).tolist() == [[[0, 0], [2, 0]], [[3, 1], [0, 4]]]


def test_the_greatest_signed_common_gamma_is_enclosed_to_nine_places():
    end = ct.association_range(BINARY, measure="gamma", signs=[-1, 1, 1]).highest
    # Three 2×2 tables of one odds ratio, with p13 + p23 - p12 = 1/2, give this polynomial.
    coefficients = [14929, -173100, 912217, -2804775, 5411954, -6509625, 4482500, -1312500]
    below, above = (
        np.polyval(coefficients, x) for x in (end.value - Rational(1, 10**11), end.bound)
    )
    assert below * above < 0
    assert floats([end.value, end.bound]) == pytest.approx([0.8585650414] * 2, abs=1e-9)
    assert not end.sharp


def test_a_pair_s_range_of_d_is_proved_under_margins_with_long_denominators():
    tiny = Rational(1, 10**12 + 39)
    margins = [[Rational(1, 3) + tiny, Rational(2, 3) - tiny], TERNARY[1]]
    result = ct.association_range(margins, measure="symmetric_d")
    rising = ct.construct(margins, measure="gamma", targets=1).table
    assert (result.upper, result.sharp) == (ct.measure(rising, "symmetric_d").value, True)


@pytest.fixture
def few_nodes(monkeypatch):
    monkeypatch.setattr("exactct.construction.extremes.node_budget", lambda *_: 4)


@pytest.mark.usefixtures("few_nodes")
def test_the_ranges_of_section_6_3():
    common = ct.association_range(TERNARY, measure="symmetric_d")
    ends = [end for own in common.pairs.values() for end in (own.lowest, own.highest)]
    assert [str(end.value) for end in ends] == ["-24/35", "22/37", "-2/3", "23/37", "-2/3", "6/7"]
    assert all(end.sharp for end in ends)
    assert common.upper == common.highest.bound == Rational(22, 37)
    assert floats([common.lower, common.upper]) == pytest.approx([-0.308, 0.5946], abs=5e-4)
    assert common.lowest.bound < common.lower
    assert not common.sharp
    total = ct.association_range(TERNARY, measure="symmetric_d", weights=1)
    assert floats([total.lower, total.upper]) == pytest.approx([-0.984, 2.0734], abs=5e-4)
    assert floats(total.lowest.associations) == pytest.approx([-0.244, -0.073, -0.667], abs=5e-4)


@pytest.mark.usefixtures("few_nodes")
def test_the_greatest_signed_common_gamma_is_that_of_table_7():
    end = ct.association_range(TERNARY, measure="gamma", signs=[-1, 1, 1]).highest
    assert float(end.value) == pytest.approx(0.6023, abs=5e-5)
    assert end.value < end.bound < 0.7
    assert floats(measured(end.table, "gamma")) == pytest.approx(HARD, abs=5e-5)


def test_the_greatest_tau_is_the_greatest_over_all_tables_in_tenths():
    # Tau is convex, and the vertices of these margins are tables in tenths.
    grid = [(a, b) for a in range(4) for b in range(5) if 1 <= a + b <= 4]
    tables_in_tenths = [[[a, b, 4 - a - b], [3 - a, 4 - b, a + b - 1]] for a, b in grid]
    greatest = max(ct.measure(ct.Table(cells), TAU).value for cells in tables_in_tenths)
    result = ct.association_range([[0.4, 0.6], [0.3, 0.4, 0.3]], measure=TAU)
    assert (result.lower, result.upper, result.sharp) == (0, greatest, True)


@pytest.mark.usefixtures("few_nodes")
def test_a_common_value_that_is_met_only_within_the_tolerance_is_not_sharp():
    # A d of 1 needs a diagonal table, and so equal margins.
    half, tiny = Rational(1, 2), Rational(1, 10**12)
    margins = [[half, half], [half, half], [half + tiny, half - tiny]]
    assert not ct.association_range(margins, measure="symmetric_d").highest.sharp
    assert ct.association_range([[half, half]] * 3, measure="symmetric_d").highest.sharp
