"""The facts of Aickin (2010), section 6.1."""

import pytest
import sympy

import exactct as ct
from exactct import unitary as un

u, v, w = sympy.symbols("u v w")


def same(left, right):
    return sympy.simplify(left - right) == 0


def test_or_is_commutative_and_associative_with_0_and_1():
    assert same(un.or_(u, v), u + v - u * v)
    assert same(un.or_(un.or_(u, v), w), un.or_(v, un.or_(w, u)))
    assert (un.or_(u, 0), un.or_(u, 1), un.or_()) == (u, 1, 0)


def test_the_logarithm_turns_or_into_a_sum_and_the_exponential_inverts_it():
    assert same(un.log(un.or_("1/3", 0.25)), un.log("1/3") + un.log("1/4"))
    assert un.log("1/2") == sympy.log(2)
    assert (un.exp(un.log(u)), un.exp(un.log(1))) == (u, 1)
    assert same(un.exp(u + v), un.or_(un.exp(u), un.exp(v)))


def test_de_morgans_rules_hold_and_excess_undoes_or():
    assert same(un.complement(un.or_(u, v)), (1 - u) * (1 - v))
    assert same(un.complement(un.excess(u, v)), (1 - u) / (1 - v))
    assert same(un.excess(un.or_(u, v), v), u)
    assert (un.excess("1/2", 1), un.excess(0, "1/2")) == (0, -1)


@pytest.mark.parametrize("bad", [2, "sqrt(2)", None, "__import__('os')"])
def test_what_is_not_a_unitary_number_is_refused(bad):
    with pytest.raises(ct.InputError):
        un.complement(bad)
