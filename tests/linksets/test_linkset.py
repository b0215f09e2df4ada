"""Printed figures are from Aickin (2010), COBRA Preprint 68, Tables 1 to 6."""

import math
import pickle
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import exactct as ct
from exactct import unitary as un
from tests.strategies import tables

SETS = ("100", "010", "001", "110", "101", "011", "111")
BINARY = ((2,), (2, 2), (2, 2, 2), (2, 2, 2, 2))
probabilities = st.fractions(0, Fraction(9, 10), max_denominator=12)

PRINTED = {
    ("heart_surgery", "beta"): "10000 .0960 01000 .0000 00110 -.0014 10110 .0055 11111 .0763",
    ("heart_surgery", "sde"): "10000 .0158 01000 .0000 00110 .0006 10011 .0137 11111 .0102",
    ("heart_surgery", "p_value"): "00100 .002 00011 .273 11100 .159 11110 .099 11011 .127",
    ("heart_surgery", "attributable"): "10100 .894 00011 .289 10110 .683 11111 .950",
    ("heart_surgery_reversed", "attributable"): "11000 1.000 01001 .406 11011 .895 11111 .880",
    ("titanic_adults", "beta"): "100 .223 010 .496 001 .004 110 -.026 101 .022 011 .072 111 .119",
    ("titanic_adults", "association"): "100 .115 010 .161 001 .200 110 .096 101 .137 111 .119",
    ("titanic_passengers", "beta"): "1100 .3648 0110 -.0638 1110 .1490 1101 .1715",
    ("titanic_passengers", "sde"): "1000 .0140 0110 .0233 1110 .0315 1101 .0433",
    ("titanic_passengers", "association"): "1000 .693 0010 .136 1100 .552 1010 .188 1001 .404",
    ("job_applications", "p_value"): "1100 .0493 1010 .0135 0110 .4547 1111 .0649",
    ("job_applications", "association"): "1000 .023 0100 .009 1100 .014 1101 .005",
}


@pytest.mark.parametrize(("name", "column"), PRINTED)
def test_the_papers_tables_are_met_to_their_last_digit(name, column):
    found, words = getattr(ct.linkset(ct.dataset(name)), column), PRINTED[name, column].split()
    for key, printed in zip(words[::2], words[1::2]):
        unit = 10.0 ** -len(printed.partition(".")[2])
        assert float(found[key]) == pytest.approx(float(printed), abs=unit), key


def members(key):
    return frozenset(i for i, digit in enumerate(key) if digit == "1")


@settings(max_examples=10)
@given(st.lists(probabilities.filter(bool), min_size=7, max_size=7))
def test_every_formula_agrees_with_enumerating_the_latent_variables(values):
    beta = dict(zip(SETS, values))
    cell, fired_in_own_cell, linked = Counter(), Counter(), Counter()
    for state in product((0, 1), repeat=7):
        chance = math.prod(b if on else 1 - b for b, on in zip(values, state))
        fired = [members(key) for key, on in zip(SETS, state) if on]
        seen = frozenset().union(*fired)
        cell[seen] += chance
        fired_in_own_cell[seen] += chance * (seen in fired)
        for t in map(members, SETS):
            linked[t] += chance * any(t <= u and len(u) > 1 for u in fired)
    table = ct.linkset_table(beta)
    result = ct.linkset(table)
    assert result.beta == beta
    for key, t in zip(SETS, map(members, SETS)):
        assert table[tuple(map(int, key))] == cell[t]
        assert result.attributable[key] == fired_in_own_cell[t] / cell[t]
        assert result.association[key] == linked[t]


def with_a_base(table):
    cells = table.to_numpy(int)
    cells.flat[0] += 1
    return ct.Table(cells)


@st.composite
def with_structural_zeros(draw):
    cells = with_a_base(draw(tables(BINARY[1:]))).to_numpy(int)
    zeros = draw(st.sets(st.sampled_from(list(np.ndindex(cells.shape))[1:]), max_size=2))
    for cell in zeros:
        cells[cell] = 0
    return ct.Table(cells, structural_zeros=zeros)


@settings(max_examples=25)
@given(with_structural_zeros())
def test_table_to_parameters_to_table_is_the_identity(table):
    zeros = ["".join(map(str, cell)) for cell in table.structural_zeros]
    back = ct.linkset_table(ct.linkset(table).beta, levels=table.levels, structural_zeros=zeros)
    assert back == table.probabilities()


@settings(max_examples=25)
@given(with_structural_zeros())
def test_variances_equal_the_papers_double_sum(table):
    result = ct.linkset(table)
    pi = {members(key): Fraction(p.p, p.q) for key, p in result.probability.items()}

    def c(t):
        return sum(p for u, p in pi.items() if u <= t)

    for key, variance in result.variance.items():
        mu = {}
        for u in sorted((u for u in pi if u <= members(key)), key=len, reverse=True):
            mu[u] = (u == members(key)) - sum(m for v, m in mu.items() if u < v)
        weight = {u: m / c(u) for u, m in mu.items()}
        double_sum = sum(c(u & v) * weight[u] * weight[v] for u in mu for v in mu)
        assert variance == double_sum / int(table.total)
        sde = result.sde[key]
        assert sde == 0 if variance == 0 else (variance in sde**2 and sde.digits >= 12)


def test_variances_computed_in_blocks_agree_with_those_of_a_sub_table():
    cells = np.random.default_rng(1).integers(1, 10, (2,) * 10)
    whole, part = ct.linkset(cells), ct.linkset(cells[:, 0, 0, 0, :, 0, 0, 0, 0, :])
    assert part.variance["111"] in whole.sde["1000100001"] ** 2


def test_p_values_are_normal_tails_even_below_the_smallest_float():
    result = ct.linkset([[40, 10], [10, 40]], digits=30)
    z = -math.log(1 - 3 / 8) / float(result.sde["11"])
    assert float(result.p_value["11"]) == pytest.approx(norm.sf(z), rel=1e-10)
    assert result.p_value["11"].digits >= 30
    tiny = ct.linkset([[40_000, 10_000], [10_000, 40_000]]).p_value["11"]
    assert (tiny.digits >= 12, 0 < tiny.upper < sympy.Rational(1, 10**400)) == (True, True)


def test_scaling_the_counts_scales_the_variance_alone():
    cells = [[4, 1], [2, 3]]
    small, huge = ct.linkset(cells), ct.linkset(np.array(cells, dtype=object) * 10**30)
    assert huge.beta == small.beta
    assert small.variance["11"] / 10**30 in huge.sde["11"] ** 2


def test_proportions_have_no_sde_until_a_sample_size_is_given():
    table = ct.dataset("titanic_adults")
    shares = table.probabilities()
    assert isinstance(ct.linkset(shares).sde["111"], ct.Undefined)
    given_n = ct.linkset(shares, n=2092)
    assert given_n.variance == ct.linkset(table).variance
    assert given_n.variance["111"] in given_n.sde["111"] ** 2


def test_negative_and_empty_rows_get_no_inference():
    result = ct.linkset(ct.dataset("heart_surgery"))
    assert result.beta["00110"] == sympy.Rational(-56, 40723)
    assert "negative" in result.p_value["00110"].reason
    assert (result.beta["01001"], result.sde["01001"]) == (0, 0)
    assert "both 0" in result.p_value["01001"].reason
    assert "empty" in result.attributable["01001"].reason
    assert ct.linkset([[1, 2], [3, 6]]).p_value["11"] == sympy.S.Half


def test_structural_zeros_leave_the_lattice_and_chance_zeros_stay():
    table = ct.dataset("titanic_passengers")
    assert "0011" not in ct.linkset(table).beta
    assert ct.linkset(table.tolist()).beta["0011"] == 1 - sympy.Rational(220 * 216, 140 * 296)


def test_reversing_the_coding_gives_table_2():
    table, expected = ct.dataset("heart_surgery"), ct.linkset(ct.dataset("heart_surgery_reversed"))
    for options in ({"reverse": True}, {"happened": "against surgery"}, {"happened": [0] * 5}):
        result = ct.linkset(table, **options)
        assert (result.beta, result.happened) == (expected.beta, ("against surgery",) * 5)


@pytest.mark.parametrize("labels", [("yes", "no"), ("TRUE", "FALSE"), ("1", "0"), ("Y", "n")])
def test_labels_decide_what_happened_in_either_order(labels):
    turned = ct.linkset(ct.Table([[2, 3], [4, 1]], levels=[labels, labels[::-1]]))
    assert turned.happened == (labels[0], labels[0])
    assert turned.beta == ct.linkset([[4, 1], [2, 3]]).beta


def test_the_users_choice_overrides_the_labels_of_that_variable_alone():
    result = ct.linkset(ct.dataset("titanic_adults"), happened={"survived": "no"})
    assert result.happened == ("no", "yes", "yes")
    assert result.beta["100"] == sympy.Rational(670, 670 + 192)


def test_table_6_and_sheps_measures_hold_in_closed_form():
    b1, b2, b12 = sympy.symbols("b1 b2 b12")
    table = ct.linkset_table({"10": "b1", "01": b2, "11": "b12"})
    (p00, p01), (p10, p11) = table.tolist()
    result = ct.linkset(table)
    first, second = p10 / (p00 + p10), p11 / (p01 + p11)
    risk, prevention = un.excess(second, first), un.excess(1 - first, 1 - second)
    identities = [
        (p00, (1 - b1) * (1 - b2) * (1 - b12)),
        (p01, (1 - b1) * b2 * (1 - b12)),
        (p11, un.or_(b1 * b2, b12)),
        (result.sheps["risk"], risk),
        (risk, b12 / un.or_(b2, b12)),
        (result.sheps["prevention"], prevention),
        (result.sheps["combined"], un.or_(risk, prevention)),
        (result.sheps["combined"], 1 - p01 * p10 / (p00 * p11)),
    ]
    assert [sympy.cancel(left - right) for left, right in identities] == [0] * 8
    assert result.beta == {"10": b1, "01": b2, "11": b12}


def test_closed_forms_give_the_numeric_values_on_substitution():
    general, numbers = ct.Table.symbolic("2x2"), ct.linkset([[5, 2], [3, 7]])
    values, result = dict(zip(general.symbols, (5, 2, 3, 7))), ct.linkset(general)
    for column in ("beta", "variance", "attributable", "association"):
        found = {key: value.subs(values) for key, value in getattr(result, column).items()}
        assert found == getattr(numbers, column)


def test_the_closed_forms_of_four_variables_stay_short_and_give_the_numeric_values():
    general, counts = ct.Table.symbolic("2x2x2x2"), ct.dataset("job_applications")
    values = {general[cell]: count for cell, count in counts.items()}
    result, numbers = (ct.linkset(t, happened=[1] * 4) for t in (general, counts))
    for column in ("beta", "attributable", "association"):
        formula = getattr(result, column)["1111"]
        assert formula.xreplace(values) == getattr(numbers, column)["1111"]
        assert len(str(formula)) < 1_000


def test_a_linkset_that_always_fires_empties_the_cells_without_it():
    half = sympy.S.Half
    assert ct.linkset_table({"10": 1, "01": 0.5}).tolist() == [[0, 0], [half, half]]


def test_samples_from_the_model_recover_its_parameters():
    beta = dict(zip(SETS, (0.3, 0.2, 0.1, 0.15, 0, 0.05, 0.1)))
    result = ct.linkset(ct.sample(ct.linkset_table(beta), 50_000, seed=1))
    for key, value in beta.items():
        assert abs(math.log((1 - result.beta[key]) / (1 - value))) < 4 * float(result.sde[key])


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        ([[0, 1], [2, 3]], {}, "nothing happened .* the reversed coding would work"),
        ([[0, 1], [2, 0]], {}, r"taking \(A = 2, B = 1\) as happened would work"),
        ([[0, 0], [0, 0]], {}, "the table is empty"),
        ([[1, 2, 3], [4, 5, 6]], {}, "'B' has 3 levels; merge"),
        ([[1, 2]], {}, "'A' has 1 level; add its other level"),
        ([1, 2], {"happened": "yes"}, "no variable has the level 'yes'"),
        ([1, 2], {"columns": ["se"]}, "unknown column 'se'"),
    ],
)
def test_a_table_that_cannot_be_analysed_gets_a_remedy(cells, options, cause):
    with pytest.raises(ct.InputError, match=cause):
        ct.linkset(ct.Table(cells), **options)


@pytest.mark.parametrize(
    ("beta", "cause"),
    [
        ({"10": 0.5, "1": 0.5}, "'1' is not a linkset"),
        ({"10": 2}, "the parameter of 10: 2 exceeds 1"),
        ({"11": -0.5}, "cell 11 would have a negative probability"),
        ({"00": 0.5}, "the empty set"),
    ],
)
def test_parameters_that_give_no_table_are_refused(beta, cause):
    with pytest.raises(ct.InputError, match=cause):
        ct.linkset_table(beta)


def test_work_that_would_explode_names_the_alternative():
    with pytest.raises(ct.OverBudget, match="use a margin"):
        ct.linkset(ct.Table.symbolic((2,) * 6))
    with pytest.raises(ct.OverBudget, match=r"the enclosed \.sde"):
        _ = ct.linkset(np.ones((2,) * 12, dtype=int)).variance


def test_a_result_pickles_after_its_columns_were_computed():
    for table in (ct.dataset("titanic_adults"), ct.Table.symbolic("2x2")):
        result = ct.linkset(table)
        text = str(result)
        assert str(pickle.loads(pickle.dumps(result))) == text


def test_a_link_that_offsets_negative_ones_is_reported_with_a_warning():
    # Charig et al. (1986): the parameter of 111 is six times the probability of its cell.
    stones = ct.linkset(ct.Table([[[6, 81], [36, 234]], [[71, 192], [25, 55]]]))
    assert stones.beta["111"] > 6 * sympy.Rational(55, 700)
    assert "may overstate" in " ".join(str(stones).split())
    assert "overstate" not in str(ct.linkset(ct.Table([[5, 1], [1, 5]])))
