import pytest
import sympy
from hypothesis import given, settings

import exactct as ct
from tests.polytope.brute_force import flat, whole_tables
from tests.strategies import tables


def pairs(table):
    return [table.margin(0, 1), table.margin(2, 0), table.margin(1, 2)]


def infeasible(*arguments, **options):
    with pytest.raises(ct.Infeasible) as caught:
        ct.from_margins(*arguments, **options)
    assert caught.value.certificate.check()
    return str(caught.value)


def test_margins_alone_give_the_answers_of_the_table():
    table = ct.dataset("fienberg_rinaldo")
    margins = pairs(table)
    margins[2] = margins[2].reorder_levels("k", [3, 1, 2, 0])
    published, direct = ct.from_margins(margins), ct.admissible(table)
    assert published.fixed == direct.fixed
    assert published.bounds().upper == direct.bounds().upper
    assert published.parametrize() == direct.parametrize()
    assert published.certificate.check()


def test_totals_that_differ_are_named():
    assert "100 against 101" in infeasible([[40, 60], [50, 31, 20]])


def test_margins_that_differ_on_a_shared_variable_are_named():
    first, second = ct.Table([[1, 2], [3, 4]], ["a", "b"]), ct.Table([[1, 2], [3, 4]], ["b", "c"])
    assert "a*b and b*c disagree on the total of b = 1: 4 against 3" in infeasible([first, second])


def test_margins_that_agree_in_pairs_can_still_clash():
    same, opposite = [[1, 0], [0, 1]], [[0, 1], [1, 0]]
    margins = [
        ct.Table(same, ["a", "b"]),
        ct.Table(same, ["b", "c"]),
        ct.Table(opposite, ["a", "c"]),
    ]
    message = infeasible([*margins, ct.Table([1, 1], ["d"])])
    assert message == "no table has the margins a*b, b*c and a*c"


def test_only_the_constraints_that_clash_are_named():
    message = infeasible([[3, 4], [5, 2]], constraints=["n[2,2] <= 9", "n[1,1] < 1"])
    assert "n[1,1] < 1" in message
    assert "n[2,2]" not in message


def test_structural_zeros_can_make_margins_impossible():
    assert "structural zeros" in infeasible([[3, 4], [5, 2]], structural_zeros=[(0, 0)])
    assert "structural zeros" in infeasible([[1], [1]], structural_zeros=[(0, 0)])


def test_a_cell_published_as_below_five():
    family = ct.from_margins([[10, 10], [10, 10]], constraints=["n[1,1] < 5"])
    assert (family.bounds().upper[0, 0], family.bounds(integer=True).upper[0, 0]) == (5, 4)
    assert family.bounds(integer=True).lower[0, 1] == 6
    assert family.count() == 5
    assert len(family.extreme_tables()) == 2
    for answer in (family, family.bounds(), family.bounds(integer=True)):
        assert answer.certificate.check()


def test_two_inequalities_can_fix_a_cell():
    family = ct.from_margins([[10, 10], [10, 10]], constraints=["n[1,1] <= 4", "p[1,2] <= 0.3"])
    assert family.fixed == {(0, 0): 4, (0, 1): 6, (1, 0): 6, (1, 1): 4}
    assert family.parametrize().tolist() == [[4, 6], [6, 4]]
    assert family.certificate.check()


def test_real_tables_may_exist_where_whole_ones_do_not():
    family = ct.from_margins([[3, 3], [3, 3]], constraints=["n[1,1] + n[2,2] == 3"])
    assert family.count() == 0
    with pytest.raises(ct.Infeasible, match="whole counts") as caught:
        family.bounds(integer=True)
    assert caught.value.certificate.check()


@settings(max_examples=20)
@given(tables(((3, 3, 2),), most=2))
def test_constraints_and_forms_agree_with_enumeration(table):
    limit = 2 * table[0, 0, 0] - 3 * table[1, 1, 1]
    family = ct.from_margins(pairs(table), constraints=[f"2*n[1,1,1] - 3*n[2,2,2] >= {limit}"])
    everything = whole_tables(table)
    allowed = everything[2 * everything[:, 0] - 3 * everything[:, 9] >= limit]
    assert [flat(t) for t in family.tables()] == allowed.tolist()
    form = family.bounds_of("n[1,2,1] - n[3,3,2]/2 + 1", integer=True)
    values = allowed[:, 2] - allowed[:, 17] / 2 + 1
    assert (float(form.lower), float(form.upper)) == (values.min(), values.max())
    assert form.certificate.check()
    assert family.certificate.check()


def test_a_degenerate_transport_problem():
    costs = "-n[1,1] + n[1,2] - 2*n[1,3] + n[2,1] + 2*n[2,3]"
    assert ct.from_margins([[3, 4], [0, 3, 4]]).bounds_of(costs).lower == -4


def test_symbolic_margins():
    a, b, n, x = sympy.symbols("a b N n11")
    solution = ct.from_margins([[a, n - a], [b, n - b]]).parametrize()
    assert solution.tolist() == [[x, a - x], [b - x, n - a - b + x]]
    with pytest.raises(ct.InputError, match="does not agree"):
        ct.from_margins([[a, n - a], [b, n]])


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [("n[1,1]*n[1,2] <= 1", "linear"), ("n[3,1] == 1", "levels 1 to 2"), ("1 < 2", "nothing")],
)
def test_a_bad_constraint_says_why(constraint, cause):
    with pytest.raises(ct.InputError, match=cause):
        ct.from_margins([[3, 4], [5, 2]], constraints=[constraint])
