"""Expected terms are the highest ones of R's `terms(formula)`."""

import pytest

import exactct as ct
from exactct.table.axes import Axes
from exactct.table.margins import margins_text, resolve_margins

AXES = Axes.of((2, 2, 2))


@pytest.mark.parametrize(
    ("formula", "expanded"),
    [
        ("Freq ~ A*B + C", "A*B + C"),
        ("(A + B + C)^2", "A*B + A*C + B*C"),
        ("~ .^2 - A:B", "A*C + B*C"),
        ("A*(B + C)", "A*B + A*C"),
        ("A*B*C - A:B:C", "A*B + A*C + B*C"),
        ("(A + B)^9", "A*B"),
    ],
)
def test_formulas_expand_as_in_r(formula, expanded):
    assert margins_text(AXES, resolve_margins(AXES, formula)) == expanded


def test_names_may_hold_the_signs_of_a_formula():
    axes = Axes.of((2, 2, 2), ["age (years)", "follow-up", "a+b"])
    assert resolve_margins(axes, "age (years)*follow-up + a+b") == ((0, 1), (2,))


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("A ~ B + C", "a response"),
        ("A*B - A", "a higher one needs"),
        ("(A + B", "not closed"),
        ("A + B)", "cannot be read"),
        ("A^B", "whole number"),
        ("(" * 999, "brackets"),
        ("A*D", "unknown variable 'D'"),
    ],
)
def test_a_faulty_formula_names_its_fault(formula, cause):
    with pytest.raises(ct.InputError, match=cause):
        resolve_margins(AXES, formula)
