import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from sympy import Rational

import exactct as ct
from exactct.table.margins import design_matrix, independent_rows, nominal_rank, resolve_margins
from tests.strategies import tables


def test_every_kind_of_number_is_read_as_meant():
    cells = [0.1, "0.1", "1/10", Fraction(1, 10), Rational(1, 10), Decimal("0.1"), np.float32(0.1)]
    assert set(ct.Table(cells).tolist()) == {Rational(1, 10)}
    assert ct.Table(np.array([0.1], dtype=np.float32))[0] == Rational(1, 10)
    assert ct.Table(np.array([2**63 + 1], dtype=np.uint64)).total == 2**63 + 1


def test_ints_are_positions_and_strings_are_labels():
    table = ct.dataset("berkeley")
    assert table[0, 1, 1] == table["men", "admitted", "2"] == 353
    with pytest.raises(ct.InputError, match="unknown level '0'"):
        table["men", "admitted", "0"]


@given(tables())
def test_margins_strata_and_merges_agree_with_numpy(table):
    counts = table.to_numpy(int)
    rest = tuple(range(3, table.ndim))
    assert table.margin(2, 0).tolist() == counts.sum(axis=(1, *rest)).T.tolist()
    assert table.collapse("A").tolist() == counts.sum(axis=0).tolist()
    assert table.given(B="2").tolist() == counts[:, 1].tolist()
    assert (
        table.merge_levels(0, {"both": [0, 1]}).given(A="both").tolist()
        == counts[:2].sum(0).tolist()
    )
    assert table.reorder_levels("C", ["2", "1"]).tolist() == counts[:, :, ::-1].tolist()
    assert table.probabilities().total == 1


def test_merging_gives_the_merged_table_of_the_notes():
    groups = {"VIII-IX": ["VIII", "IX"], "I-III": ["I", "II", "III"]}
    assert ct.dataset("cheese").merge_levels("rating", groups) == ct.dataset("cheese_merged")


def test_structural_zeros_follow_their_cells():
    table = ct.dataset("titanic_passengers")
    assert table.margin("third_class", "second_class").structural_zeros == {(1, 1)}
    assert not table.margin("died", "third_class").structural_zeros
    assert (0, 0, 0, 1) in table.reorder_levels("second_class", [1, 0]).structural_zeros


@pytest.mark.parametrize("table", [ct.dataset("titanic_passengers"), ct.Table.symbolic((2, 11))])
def test_a_table_pickles_and_cannot_be_changed(table):
    assert pickle.loads(pickle.dumps(table)) == table
    with pytest.raises(AttributeError):
        table.names = ("a", "b")
    copy = table.to_numpy()
    copy[...] = 0
    assert table.total != 0


def test_to_sympy_and_to_pandas_and_back():
    table = ct.dataset("berkeley")
    assert ct.Table(table.to_pandas()) == ct.Table(table.to_pandas(wide=True)) == table
    assert table.margin(0, 1).to_sympy().det() == 1493 * 557 - 1198 * 1278
    assert ct.Table(sympy.Matrix([[1, 2]])).tolist() == [[1, 2]]


def test_substitution_finds_a_symbol_whose_name_no_formula_can_spell():
    margin = sympy.Symbol("n1•")
    assert ct.Table([margin - 1, 1]).subs({"n1•": 4}).tolist() == [3, 1]


def test_substitution_takes_text_without_running_it():
    table = ct.Table.symbolic("2x2").subs({"p11": "1/2", "p12": 0.25, "p21": "p22"})
    assert table.tolist()[0] == [Rational(1, 2), Rational(1, 4)]
    assert len(table.symbols) == 1
    with pytest.raises(ct.InputError):
        table.subs("p22", "__import__('os').getcwd()")


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        ([[1, -2], [3, 4]], {}, r"cell \(A = 1, B = 2\): the count -2 is negative"),
        ([[1, None], [3, 4]], {}, "missing"),
        ([[1, float("nan")]], {}, "missing"),
        ([[1, float("inf")]], {}, "not a number"),
        ([[1, "x"], [3, 4]], {}, "'x' is not a number"),
        ([[1, 2], [3]], {}, r"ragged: cells\[1\] has 1 entry"),
        ([[1, 2], 3], {}, "ragged"),
        ([], {}, "empty"),
        ([[]], {}, "empty"),
        (7, {}, "nested lists"),
        (["1e999999999"], {}, "digits"),
        ([1 - sympy.sqrt(2)], {}, "negative"),
        ([[1, 2]], {"names": ["a", "a"]}, "twice"),
        ([[1, 2]], {"levels": [["a"], ["b"]]}, "2 levels but 1 label"),
        ([[1, 2]], {"structural_zeros": [(0, 1)]}, "structural zero but holds 2"),
    ],
)
def test_bad_cells_are_named(cells, options, cause):
    with pytest.raises(ct.InputError, match=cause):
        ct.Table(cells, **options)


@pytest.mark.parametrize("margins", [0, 1, 2, 3, "A*B + B*C", "A*B*C + C*D + A*D", [(3,), (0, 1)]])
def test_the_independent_rows_are_a_basis_of_the_design_matrix(margins):
    shape = (2, 3, 1, 4)
    resolved = resolve_margins(ct.Table.symbolic(shape)._axes, margins)
    matrix = design_matrix(shape, resolved).toarray()
    basis, rank = matrix[independent_rows(shape, resolved)], np.linalg.matrix_rank(matrix)
    assert len(basis) == np.linalg.matrix_rank(basis) == rank == nominal_rank(shape, resolved)


@pytest.mark.parametrize(
    ("name", "total"),
    {
        "berkeley": 4526,
        "mood": 836,
        "fienberg_rinaldo": 113,
        "student_views": 1407,
        "diabetes": 123,
        "heart_surgery": 859,
        "titanic_adults": 2092,
        "job_applications": 2704,
        "momozaki_7": 1,
    }.items(),
)
def test_data_sets_have_their_published_totals_and_a_source(name, total):
    assert ct.dataset(name).total == total
    assert ct.dataset(name).source
