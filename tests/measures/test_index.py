import math
import pickle

import numpy as np
import pytest
import sympy

import exactct as ct

TABLE = ct.Table([[4, 1], [2, 3]], levels=[["a", "b"], ["yes", "no"]])


@pytest.mark.parametrize(
    "definition",
    [
        lambda p: np.log(p[0, 0] * p[1, 1] / (p[0, 1] * p[1, 0])),
        lambda p: sympy.log(p[0][0] * p[1][1] / (p[0][1] * p[1][0])),
        "log(p[1,1]*p[2,2] / (p['a','no']*p[2,1]))",
        "log(odds_ratio)",
    ],
)
def test_a_users_log_odds_ratio_gets_woolfs_error(definition):
    result = pickle.loads(pickle.dumps(ct.measure(TABLE, definition)))
    assert result.value == sympy.log(6)
    assert result.se**2 == sum(sympy.Rational(1, count) for count in (4, 1, 2, 3))


def test_a_users_function_gets_all_that_a_named_measure_gets():
    def cramer(p, rows):
        return ((p**2 / np.outer(p.sum(axis=1), p.sum(axis=0))).sum() - 1) / (rows - 1)

    index, symbolic = ct.Index(cramer, bounds=(0, 1), rows=2), ct.Table.symbolic((2, 2))
    for ask in (
        lambda f: ct.measure(symbolic, f).value,
        lambda f: ct.measure(TABLE, f).hessian,
        lambda f: ct.estimate(TABLE, f).estimates,
        lambda f: ct.study(TABLE, f, sizes=4, method="enumeration").out_of_range,
    ):
        assert ask(index) == ask("generalized_cramer")


@pytest.mark.parametrize(
    "entropy",
    [
        lambda p: -(p * np.log2(p)).sum(),
        "-(p[1]*log(p[1]) + p[2]*log(p[2]) + log(p[3])*p[3])/log(2)",
    ],
)
def test_zero_log_zero_is_zero(entropy):
    assert ct.measure(ct.Table([3, 0, 3]), entropy).value == 1


def test_a_formula_passes_parameters_to_a_measure():
    found = ct.measure(TABLE, "somers_d(response='A') - generalized_cramer(lam=2)").value
    first = ct.measure(TABLE, "somers_d", response="A").value
    assert found == first - ct.measure(TABLE, "generalized_cramer", lam=2).value


def test_the_float_form_takes_a_stack_and_marks_what_is_undefined():
    values = ct.Index("odds_ratio").vectorised("2x2")([[[4, 1], [2, 3]], [[1, 0], [1, 1]]])
    assert values == pytest.approx([6, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        (lambda p: max(p[0, 0], p[1, 1]), "compares values"),
        (lambda p: math.log(p[0, 0]), "NumPy's or SymPy's"),
        (lambda p: p[0], "one number"),
        ("p[3,1]", "levels 1 to 2"),
        ("n[1,1] + 1", "use p"),
        ("open('x') + 1", "expected a number"),
        (7, "a formula or a function"),
    ],
)
def test_what_is_not_an_index_is_refused(definition, message):
    with pytest.raises(ct.InputError, match=message):
        ct.measure(TABLE, definition)


def test_a_value_too_large_to_write_is_over_budget():
    with pytest.raises(ct.OverBudget, match="logarithm"):
        ct.measure(TABLE, "exp(exp(exp(100*p[1,1])))")
