"""Printed figures are from Sulewski (2018), Przeglad Statystyczny 65(3), Tables 4 and 5."""

import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare, multinomial
from sympy import Rational, sqrt

import exactct as ct

a = sympy.Symbol("a")

PRINTED = {
    "I": [4 * a / 3],
    "II": [4 * a / 3, 8 * a**2 + 2 * a / 3],
    "III": [8 * a / 3],
    "IV": [4 * a],
    "V": [2 * a],
    "VI": [2 * a, 12 * a**2 + a],
    "VII": [3 * a],
    "VIII": [4 * a],
    "IX": [2 * a**2 + 2 * a],
    "X": [8 * a / 3],
    "XI": [4 * a],
    "XII": [16 * a / 3],
    "XIII": [8 * a / 3],
    "XIV": [4 * a],
    "XV": [16 * a / 3],
    "XVI": [8 * a],
    "XVII": [3 * a],
    "XVIII": [4 * a],
    "XIX": [4 * a, 48 * a**2 + 2 * a],
    "XX": [8 * a],
    "XXI": [16 * a**2],
    "XXIII": [3 * a],
    "XXIV": [4 * a],
    "XXV": [8 * a / 3],
    "XXVII": [6 * a],
    "XXVIII": [8 * a],
}
MAXIMA = (
    *(0.2222, 0.3333, 0.4444, 0.6667, 0.25, 0.3125, 0.375, 0.5, 0.2469, 0.2963, 0.4444, 0.5926),
    *(0.2222, 0.3333, 0.4444, 0.6667, 0.1875, 0.25, 0.3125, 0.5, 0.25, 0.3359, 0.375, 0.5),
    *(0.2222, 0.3889, 0.5, 0.6667),
)
STARRED = {
    "XXII": [0, 0.025, 0.0504, 0.0763, 0.103, 0.1309, 0.1601, 0.1969, 0.238, 0.283, 0.3359],
    "XXVI": [0, 0.0364, 0.0733, 0.1108, 0.1489, 0.1875, 0.2267, 0.2664, 0.3067, 0.3475, 0.3889],
}


def test_the_derived_mou_is_the_printed_one():
    assert {name: [p.expr for p in ct.scenario(name).pieces] for name in PRINTED} == PRINTED
    assert [float(s.mou_max) for s in ct.Scenario.builtin()] == pytest.approx(MAXIMA, abs=5e-5)
    for name, printed in STARRED.items():
        s = ct.scenario(name)
        values = [float(s.mou.subs(a, s.a_max * i / 10)) for i in range(11)]
        assert values == pytest.approx(printed, abs=5e-5)


def test_breakpoints_are_where_the_pieces_meet_and_some_are_irrational():
    assert [ct.scenario(k).breakpoints for k in (2, "vi", "19")] == [
        (Rational(1, d),) for d in (12, 12, 24)
    ]
    s = ct.scenario("XXII")
    assert s.breakpoints == ((7 - sqrt(37)) / 12, (5 - sqrt(13)) / 12)
    for left, right in zip(s.pieces, s.pieces[1:], strict=False):
        assert sympy.expand((left.expr - right.expr).subs(a, left.upper)) == 0


@st.composite
def own_scenarios(draw):
    shape = draw(st.sampled_from([(2, 2), (2, 3), (3, 3), (2, 2, 2)]))
    size = int(np.prod(shape))
    flows = draw(st.lists(st.integers(-2, 2), min_size=size - 1, max_size=size - 1).filter(any))
    halves = [Rational(f, 2) for f in (*flows, -sum(flows))]
    return ct.Scenario(np.reshape(halves, shape))


@settings(max_examples=20)
@given(own_scenarios(), st.integers(0, 12))
def test_the_pieces_agree_with_the_measure_of_the_table(s, step):
    value = s.a_max * step / 12
    measured = ct.measure(s.table(value), "mou").value
    assert s.mou.subs(a, value) == measured
    assert measured <= s.mou_max


def test_a_maximum_inside_the_range_is_found():
    # In a 2x2 table the MoU is 4 |p11 p22 - p12 p21|, here 4 |a - 9 a^2| on [0, 1/8].
    s = ct.Scenario([[4, -1], [-1, -2]])
    assert (s.mou_argmax, s.mou_max) == (Rational(1, 18), Rational(1, 9))
    assert s.breakpoints == (Rational(1, 9),)


def test_flows_may_be_fractions_text_or_multiples_of_a():
    expected = ct.Scenario([[-1, 0], [0.5, "1/2"]])
    assert ct.Scenario([["-a", 0], [a / 2, "a/2"]]) == expected
    assert ct.scenario("[[-a, 0], [a/2, 1/2]]") == expected
    assert pickle.loads(pickle.dumps(expected)) == expected


def test_rearranging_moves_the_flows_and_keeps_the_mou():
    s = ct.scenario("II")
    assert s.reversed(0).flows == [[0, 1, 1], [-1, -1, 0]]
    assert s.permuted(1, [2, 0, 1]).flows == [[0, -1, -1], [1, 0, 1]]
    assert s.reversed(0, 1).name == "II, rows reversed, columns reversed"
    assert s.permuted("Y", [2, 0, 1]).pieces == s.pieces


def test_the_estimator_is_eq_38_and_makes_the_likelihood_stationary():
    n11, n23 = sympy.symbols("n11 n23")
    assert sympy.cancel(ct.scenario("I").estimator - (n23 - n11) / (6 * (n23 + n11))) == 0
    s, table = ct.Scenario([["-a", 0], ["a/2", "a/2"]]), ct.Table([[2, 5], [4, 7]])
    estimate = s.estimator.subs({"n11": 2, "n21": 4, "n22": 7})
    assert s.likelihood(table).diff(a).subs(a, estimate) == 0


def test_the_likelihood_is_the_multinomial_probability():
    s, table = ct.scenario("XXVII"), ct.Table(np.arange(12).reshape(3, 2, 2))
    expected = multinomial.pmf(range(12), 66, s.table("1/30").to_numpy(float).ravel())
    assert float(s.likelihood(table, "1/30")) == pytest.approx(expected, rel=1e-10)


def test_samples_follow_the_scenario_and_their_seed():
    s = ct.scenario("IV")
    drawn = s.sample("1/10", 6_000, seed=3)
    expected = 6_000 * s.table("1/10").to_numpy(float)
    assert chisquare(drawn.to_numpy(int), expected, axis=None).pvalue > 0.01
    assert drawn == s.sample("1/10", 6_000, seed=3) != s.sample("1/10", 6_000, seed=4)
    assert s.sample(s.a_max, 500)[0, 0] == 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ct.Scenario([[-1, 0], [0, 2]]), "sum to 1, not 0"),
        (lambda: ct.Scenario([[0, 0], [0, 0]]), "every flow is 0"),
        (lambda: ct.Scenario([["a^2", 0], [0, -1]]), r"\[0\]\[0\].*multiple of a"),
        (lambda: ct.Scenario([-1, 1]), "two or more variables"),
        (lambda: ct.scenario("[[-1,0],[0,1]"), "not an array"),
        (lambda: ct.scenario("XXIX"), "unknown scenario"),
        (lambda: ct.scenario("I").table(0.2), "from 0 to 1/6"),
        (lambda: ct.scenario("I").permuted(1, [0, 0, 1]), "each of 0 to 2 once"),
        (lambda: ct.Scenario.builtin("3x2"), "reorder the variables to 2×3"),
        (lambda: ct.Scenario.builtin("5x5"), "give your own flows"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ct.InputError, match=cause):
        call()
