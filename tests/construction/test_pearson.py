import dataclasses
import pickle
from itertools import combinations

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize
from sympy import Rational, sqrt

import exactct as ct
from tests.construction.examples import TERNARY, correlation, floats, has_margins, measured
from tests.strategies import tables

RULES = ["entropy", "mean", "min", "max", "ind"]
PAIRS = [(0, 1), (0, 2), (1, 2)]
LEAST_COMMON = -77 / (sqrt(2520) + sqrt(3105) + sqrt(3864))


def float_system(margins):
    """The rows of the margins and of the correlations, for SciPy."""
    levels = np.indices([len(m) for m in margins]).reshape(len(margins), -1)
    rows = [level == k for level, m in zip(levels, margins) for k in range(len(m))]
    centred = [level - np.arange(len(m)) @ m for level, m in zip(levels, margins)]
    units = [
        c / np.sqrt((np.arange(len(m)) - np.arange(len(m)) @ m) ** 2 @ m)
        for c, m in zip(centred, margins)
    ]
    return np.array(rows, float), np.array([a * b for a, b in combinations(units, 2)])


@settings(max_examples=8)
@given(tables(shapes=[(3, 4), (2, 3, 2), (2, 2, 2, 2)], least=1), st.sampled_from(RULES))
def test_the_correlations_of_a_random_table_are_met_again_exactly(table, rule):
    margins = [table.probabilities().margin(axis).tolist() for axis in range(table.ndim)]
    targets = measured(table, "pearson")
    built = ct.construct(margins, targets=targets, rule=rule).table
    assert has_margins(built, margins)
    assert {pair: correlation(built, pair) for pair in targets} == targets


@pytest.mark.parametrize("rule", RULES)
def test_rational_targets_are_met_exactly_under_any_scores(rule):
    scores = [[0, 1, 5], [3, -1, Rational(1, 2)], [1, 1, 2]]
    built = ct.construct(TERNARY, targets=[0.3, "-1/5", "sqrt(2)/10"], scores=scores, rule=rule)
    assert has_margins(built.table, TERNARY)
    found = [correlation(built.table, pair, scores) for pair in PAIRS]
    assert found == [Rational(3, 10), Rational(-1, 5), sqrt(2) / 10] == [*built.achieved.values()]


@pytest.mark.parametrize("rule", RULES[1:])
def test_the_sequential_rules_agree_with_a_loop_of_linprog(rule):
    rows = np.vstack(float_system(TERNARY))
    right, ends = [*np.ravel(TERNARY), 0.3, 0.3, 0.3], [(0, None)] * 27
    for cell, independent in enumerate(np.einsum("i,j,k", *TERNARY).flat):
        low, high = (
            s * linprog(s * np.eye(27)[cell], A_eq=rows, b_eq=right, bounds=ends).fun
            for s in (1, -1)
        )
        choices = {"mean": (low + high) / 2, "min": low, "max": high}
        ends[cell] = (choices.get(rule, np.clip(independent, low, high)),) * 2
    built = ct.construct(TERNARY, targets=0.3, rule=rule).table.to_numpy(float)
    assert built.ravel() == pytest.approx([low for low, _ in ends], abs=1e-6)


def test_the_table_of_greatest_entropy_is_log_linear_in_the_demands():
    result = ct.construct(TERNARY, targets=[0.5, -0.2, 0.1])
    logs, rows = np.log(result.table.to_numpy(float).ravel()), np.vstack(float_system(TERNARY))
    assert rows.T @ np.linalg.lstsq(rows.T, logs)[0] == pytest.approx(logs, abs=1e-11)
    assert result.entropy_shortfall < 1e-24


@pytest.mark.parametrize("rule", ["entropy", "ind"])
def test_no_correlation_gives_independence(rule):
    assert ct.construct(TERNARY, targets=0, rule=rule).table[2, 1, 0] == Rational(6 * 4 * 3, 1000)


def test_a_pair_without_a_target_is_free():
    result = ct.construct([[0.5, 0.5]] * 3, targets={("A", "B"): 0.6, (2, 1): 0.5})
    # Greatest entropy makes a Markov chain, whose binary correlations multiply.
    assert float(result.achieved[0, 2]) == pytest.approx(0.3)


def test_a_correlation_on_its_bound_is_met_and_one_a_hair_past_it_is_refuted():
    margins, bound = [["4/5", "1/5"], ["2/5", "3/5"]], -sqrt(6) / 4
    assert ct.construct(margins, targets=bound).table[1, 1] == 0
    with pytest.raises(ct.Infeasible, match=r"A and B at or above -0\.6124") as caught:
        ct.construct(margins, targets=bound - Rational(1, 10**40))
    assert caught.value.nearest == {(0, 1): bound}


@pytest.mark.parametrize("inside", [0, Rational(1, 10**10), Rational(1, 10**30)])
def test_the_least_common_correlation_and_its_neighbours_are_met(inside):
    built = ct.construct(TERNARY, targets=LEAST_COMMON + inside).table
    assert has_margins(built, TERNARY)
    for pair in PAIRS:
        assert sympy.expand((correlation(built, pair) - inside) / LEAST_COMMON) == 1


def test_correlations_that_no_gaussian_copula_reaches_are_met():
    built = ct.construct([["1/2", "1/2"]] * 4, targets="-3/10").table
    assert set(measured(built, "pearson").values()) == {Rational(-3, 10)}


def test_empty_and_very_rare_levels_keep_their_margins():
    rare = Rational(1, 10**30)
    margins = [[rare, 0, Rational(1, 2), Rational(1, 2) - rare], [0.3, 0.7], [0.5, 0.5]]
    built = ct.construct(margins, targets=0.2).table
    assert has_margins(built, margins)
    assert correlation(built, (0, 1)) == Rational(1, 5)


def refusal(margins, targets):
    with pytest.raises(ct.Infeasible) as caught:
        ct.construct(margins, targets=targets)
    return caught.value


def test_the_printed_common_bound_is_refuted_by_the_sum_of_the_covariances():
    error = pickle.loads(pickle.dumps(refusal(TERNARY, -0.598)))
    proof = error.certificate
    assert proof.check()
    assert (set(proof.weights.values()), proof.bound) == ({-1}, Rational(77, 100))
    assert not dataclasses.replace(proof, bound=proof.bound - Rational(1, 1000)).check()
    assert not dataclasses.replace(proof, demands=dict.fromkeys(PAIRS, 0)).check()


@pytest.mark.parametrize("targets", [[-0.598] * 3, [0.9, -0.9, 0.9], [0.79, 0.8, 0.3], [1, 0, 0]])
def test_the_nearest_targets_are_feasible_and_those_of_a_quadratic_program(targets):
    error, (margins, correlations) = refusal(TERNARY, targets), float_system(TERNARY)
    kept = [0, 1, 2, 3, 4, 6, 7]
    peer = minimize(
        lambda p: ((correlations @ p - targets) ** 2).sum(),
        np.einsum("i,j,k", *TERNARY).ravel(),
        jac=lambda p: 2 * (correlations @ p - targets) @ correlations,
        bounds=[(0, 1)] * 27,
        constraints={"type": "eq", "fun": lambda p: (margins @ p - np.ravel(TERNARY))[kept]},
        tol=1e-14,
    )
    assert error.certificate.check()
    assert floats(error.nearest) == pytest.approx(correlations @ peer.x, abs=1e-6)
    assert correlation(error.table, (0, 2)) == error.nearest[0, 2]
    assert has_margins(ct.construct(TERNARY, targets=error.nearest).table, TERNARY)


def test_the_ranges_of_section_6_1():
    common = ct.association_range(TERNARY)
    ends = [end for own in common.pairs.values() for end in (own.lower, own.upper)]
    assert floats(ends) == pytest.approx([-0.797, 0.797, -0.808, 0.808, -0.837, 0.933], abs=5e-4)
    assert (common.lower, common.upper, common.sharp) == (LEAST_COMMON, 40 / sqrt(2520), True)
    assert floats([common.lower, common.upper]) == pytest.approx([-0.4581064356, 0.7968190729])
    assert has_margins(common.lowest.table, TERNARY)
    assert sympy.expand(correlation(common.lowest.table, (1, 2)) / LEAST_COMMON) == 1
    total = ct.association_range(TERNARY, weights=1)
    assert floats([total.lower, total.upper]) == pytest.approx([-1.400, 2.537], abs=5e-4)
    assert floats(total.lowest.associations) == pytest.approx([-0.598, -0.449, -0.354], abs=5e-4)


def test_weighted_and_signed_ranges_agree_with_linprog():
    (margins, correlations), weights = float_system(TERNARY), np.array([2, -1, 0.5])
    peer = linprog(weights @ correlations, A_eq=margins, b_eq=np.ravel(TERNARY))
    assert float(ct.association_range(TERNARY, weights=weights).lower) == pytest.approx(peer.fun)
    signs = np.array([-1, 1, 1])
    rows = np.block([[margins, np.zeros((9, 1))], [correlations, -signs[:, None]]])
    peer = linprog(-np.eye(28)[27], A_eq=rows, b_eq=[*np.ravel(TERNARY), 0, 0, 0])
    assert float(ct.association_range(TERNARY, signs=signs).upper) == pytest.approx(-peer.fun)
