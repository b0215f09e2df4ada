import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from scipy.optimize import linprog
from sympy import Rational

import exactct as ct
from exactct.polytope import face
from exactct.polytope.facial_set import facial_set
from exactct.table.margins import resolve_margins
from tests.polytope.brute_force import flat, two_way_matrix, whole_tables
from tests.r_results import R_RESULTS, r_table
from tests.strategies import tables

SPARSE = ((3, 3), (3, 3, 2), (2, 2, 2, 2), (3, 3, 3))


def test_fienberg_and_rinaldo_have_24_fixed_zeros_12_fixed_counts_and_4_free_cells():
    family = ct.admissible(ct.dataset("fienberg_rinaldo"))
    values = list(family.fixed.values())
    assert (values.count(0), len(values), family.dimension) == (24, 36, 4)
    assert family.nominal_dimension == 27
    assert family.count() == 123
    assert family.certificate.check()


def test_table_2_of_teuscher_with_its_corrected_cell():
    a, b, c, d = sympy.symbols("n112 n113 n231 n321")
    printed = [  # indexed [i][k][j], as in the paper
        [[0, 0, 0, 4], [a, 0, 0, 6 - a], [b, 10 - a - b, 0, a - 2], [6 - a - b, a + b, 3, 2]],
        [[0, 0, c, 3 - c], [9 - a, 0, 6 - c, a + c - 3], [1 + a, 3, 4, 6 - a], [0, 0, 2, 0]],
        [[0, d, 4 - c - d, 2 + c], [5, 6, 4 + c, 3 - c], [0, 2, 0, 0], [0, 3 - d, 3 + d, 0]],
        [
            [5, 2 - d, 1 + d, 3],
            [1, 0, 0, 0],
            [6 - a - b, a + b - 3, 0, 0],
            [a + b - 4, 6 - a - b + d, 4 - d, 0],
        ],
    ]
    reduced = ct.admissible(ct.dataset("fienberg_rinaldo")).parametrize()
    assert reduced.margin("i", "k", "j").tolist() == printed


def test_the_user_may_name_free_cells():
    table = ct.dataset("mood")
    reduced = ct.admissible(table).parametrize([("2", "2", "2")])
    assert list(map(str, reduced.symbols)) == ["n222"]
    assert reduced.subs("n222", 75) == table
    with pytest.raises(ct.InputError, match="cannot be free"):
        ct.admissible(table).parametrize([(0, 0, 0), (1, 1, 1)])
    with pytest.raises(ct.InputError, match="is fixed"):
        ct.admissible(ct.dataset("fienberg_rinaldo")).parametrize([(0, 0, 0)])


@pytest.mark.parametrize(
    ("cells", "dimension"),
    [
        ([[1, 2, 0], [3, 4, 0]], 1),
        ([[[0, 1], [1, 1]], [[1, 1], [1, 0]]], 0),
        (
            [
                [[0, 1, 0], [0, 1, 1], [1, 1, 1]],
                [[1, 1, 1], [1, 1, 1], [1, 0, 0]],
                [[1, 1, 1], [1, 1, 1], [1, 0, 0]],
            ],
            3,
        ),
    ],
)
def test_zeros_lower_the_dimension(cells, dimension):
    assert ct.admissible(ct.Table(cells)).dimension == dimension


@pytest.mark.parametrize("name", R_RESULTS)
def test_dimensions_of_published_tables(name):
    for fit in R_RESULTS[name]["fits"]:
        family = ct.admissible(r_table(name), fit["margins"])
        assert (family.dimension, family.nominal_dimension) == (fit["df"], fit["df_nominal"])


@pytest.mark.parametrize("with_floats", [True, False])
@settings(max_examples=25)
@given(table=tables(SPARSE, most=1))
def test_a_cell_is_fixed_when_its_bounds_meet(with_floats, table):
    with pytest.MonkeyPatch.context() as patch:
        if not with_floats:
            patch.setattr(face, "_propose", lambda *_: None)
        family = ct.admissible(table)
        assert family.certificate.check()
        support = facial_set(table, resolve_margins(table._axes, None))
    bounds = family.bounds()
    assert family.fixed == {c: v for c, v in bounds.lower.items() if v == bounds.upper[c]}
    positive = bounds.upper.to_numpy(float).ravel() > 0
    assert support.cells.ravel().tolist() == positive.tolist()
    rank = np.linalg.matrix_rank(two_way_matrix(table.shape)[:, positive])
    assert family.dimension == support.dimension == positive.sum() - rank


@settings(max_examples=15)
@given(tables(SPARSE, most=2))
def test_the_table_in_free_cells_keeps_the_margins_and_holds_the_data(table):
    family = ct.admissible(table)
    reduced, free = family.parametrize(), family.free_cells()
    assert len(free) == len(reduced.symbols) == family.dimension
    assert reduced.subs({reduced[cell]: table[cell] for cell in free}) == table
    assert reduced.margin(*range(min(2, table.ndim - 1))) == table.margin(
        *range(min(2, table.ndim - 1))
    )


@given(tables(SPARSE, most=2))
def test_counting_and_listing_agree_with_plain_search(table):
    family, everything = ct.admissible(table), whole_tables(table)
    assert family.count() == len(everything)
    if len(everything) < 50:
        assert [flat(t) for t in family.tables()] == everything.tolist()


def test_known_counts_of_magic_squares_and_latin_squares():
    assert ct.from_margins([[3] * 4, [3] * 4]).count() == 2008
    assert ct.admissible(ct.Table(np.full((4, 4, 4), "1/4"))).count() == 576


def test_the_extreme_doubly_stochastic_tables_are_the_permutations():
    extremes = ct.from_margins([[1] * 4, [1] * 4]).extreme_tables()
    assert len(set(extremes)) == 24
    assert all(sorted(flat(table)) == [0] * 12 + [1] * 4 for table in extremes)


def test_the_extreme_3x3x3_tables_are_the_basic_solutions_that_scipy_reaches():
    matrix, costs = two_way_matrix((3, 3, 3)), np.random.default_rng(0).normal(size=(60, 27))
    reached = {tuple(np.rint(2 * linprog(c, A_eq=matrix, b_eq=[1] * 27).x)) for c in costs}
    extremes = ct.admissible(ct.Table(np.full((3, 3, 3), "1/3"))).extreme_tables()
    doubled = {tuple(2 * table.to_numpy(float).ravel()) for table in extremes}
    assert reached <= doubled
    assert sum(1 not in table for table in doubled) == 12  # the Latin squares
    for used in np.array(list(doubled)) > 0:
        assert np.linalg.matrix_rank(matrix[:, used]) == used.sum()


@settings(max_examples=15)
@given(tables(((3, 3), (3, 2, 2), (2, 2, 2, 2)), most=3))
def test_the_extreme_tables_span_the_bounds(table):
    family = ct.admissible(table)
    extremes = np.array([flat(t) for t in family.extreme_tables()])
    assert extremes.max(axis=0).tolist() == flat(family.bounds().upper)
    assert extremes.min(axis=0).tolist() == flat(family.bounds().lower)


@pytest.mark.parametrize("question", ["count", "tables", "extreme_tables"])
def test_enumeration_stops_at_its_budget(question):
    with pytest.raises(ct.OverBudget, match="budget"):
        getattr(ct.from_margins([[2] * 4, [2] * 4]), question)(budget=5)


def test_structural_zeros_stay_empty():
    table = ct.Table([[0, 2, 1], [1, 0, 2], [2, 1, 0]], structural_zeros=[(0, 0), (1, 1), (2, 2)])
    family = ct.admissible(table)
    assert (family.dimension, family.count()) == (1, 4)
    assert family.fixed == {(0, 0): 0, (1, 1): 0, (2, 2): 0}
    assert family.certificate.check()
    assert family.bounds().certificate.check()


def test_equation_29_is_the_general_solution_for_2x2x2():
    n, x, ab, ac, bc, a, b, c = sympy.symbols("n n111 n11• n1•1 n•11 n1•• n•1• n••1")
    assert flat(ct.general_solution("2x2x2").table) == [
        *(x, ab - x, ac - x, x + a - ab - ac, bc - x, x + b - ab - bc, x + c - ac - bc),
        n - a - b - c + ab + ac + bc - x,
    ]


def test_the_general_solution_gives_back_any_table():
    table = ct.Table(np.arange(1, 25).reshape(2, 3, 4) ** 2)
    solution = ct.general_solution(table.shape, "A*B + C").table

    def value(name):
        index = [slice(None) if c == "•" else int(c) - 1 for c in name[1:] or "•••"]
        return int(table.to_numpy(int)[tuple(index)].sum())

    assert solution.subs({s: value(s.name) for s in solution.symbols}) == table


@pytest.mark.parametrize(("levels", "variables"), [(2, 4), (3, 4), (3, 5), (7, 6)])
def test_equation_33_counts_the_free_cells(levels, variables):
    i, c = levels, variables
    expected = i**c - c * (i - 1) * (c * (i - 1) - i + 3) // 2 - 1
    assert ct.general_solution([i] * c).dimension == expected


def test_a_symbolic_table_is_written_in_its_own_margins():
    table = ct.Table.symbolic((2, 2, 3))
    reduced = ct.admissible(table).parametrize()
    assert reduced.margin(0, 2) == table.margin(0, 2)
    assert reduced.subs({"n111": table[0, 0, 0], "n112": table[0, 0, 1]}) == table
    with pytest.raises(ct.InputError, match="rational margins"):
        ct.admissible(table).bounds()


def test_fractional_weights_give_fractional_fixed_cells():
    cells = np.array([[[0, 1], [1, 1]], [[1, 1], [1, 0]]]) * Rational(2, 7)
    family = ct.admissible(ct.Table(cells))
    assert family.fixed[0, 0, 1] == Rational(2, 7)
    assert family.certificate.check()
