"""What people pass by mistake gets an InputError, and what NumPy users pass is taken."""

import numpy as np
import pandas as pd
import pytest

import exactct as ct

CELLS = [[0, 4], [5, 0]]
TABLE = ct.Table([[[3, 4], [5, 1]], [[2, 9], [4, 4]]])


@pytest.mark.parametrize("call", [ct.simpson, ct.admissible, ct.analyze])
def test_a_call_that_wants_a_table_says_how_to_make_one(call):
    with pytest.raises(ct.InputError, match=r"not list; use Table\(cells\)"):
        call(CELLS)
    with pytest.raises(ct.InputError, match=r"dataset\(name\)"):
        call("berkeley")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ct.simpson(TABLE, levels=0), "a pair"),
        (lambda: ct.admissible(TABLE, constraints=None), "list of constraints"),
        (lambda: ct.admissible(TABLE).parametrize((0, 0, 0)), "list of cells"),
        (lambda: ct.Certificate.load(3), "a path"),
        (lambda: ct.Table(CELLS, structural_zeros=(0, 0)), "list of cells"),
        (lambda: ct.Table(CELLS, structural_zeros=3), "list of cells"),
        (lambda: ct.Table.from_records(5), "one a record"),
        (lambda: ct.Table.from_records(pd.DataFrame(CELLS)), "from_pandas"),
        (lambda: ct.Table.from_records([("a",)], levels=[["a"]]), "a mapping"),
        (lambda: TABLE.given("C"), "a mapping"),
        (lambda: TABLE.merge_levels("C", ["1", "2"]), "a mapping"),
        (lambda: TABLE.reorder_levels("C", 2), "list of levels"),
        (lambda: TABLE.subs(3), "a mapping"),
        (lambda: ct.read("any.csv", count=0), "name of a column"),
        (lambda: ct.write("any.csv", TABLE), "and then a path"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_bad_input(call, cause):
    with pytest.raises(ct.InputError, match=cause):
        call()


def test_structural_zeros_may_be_a_mask_or_its_positions():
    mask = np.eye(2, dtype=bool)
    for zeros in (mask, np.argwhere(mask)):
        assert ct.Table(CELLS, structural_zeros=zeros).structural_zeros == {(0, 0), (1, 1)}


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_numpy_matrix_is_an_array():
    assert ct.Table(np.matrix(CELLS)).tolist() == CELLS
