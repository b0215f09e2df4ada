import numpy as np
import pandas as pd
import pytest

import exactct as ct

RECORDS = [("x", "u")] + [("x", "v")] * 2 + [("y", "u")] * 3 + [("y", "v")] * 4
EXPECTED = ct.Table([[1, 2], [3, 4]], ["g", "h"], [["x", "y"], ["u", "v"]])
FRAME = pd.DataFrame(RECORDS, columns=["g", "h"])
SIZES = FRAME.groupby(["g", "h"]).size()


def test_tuples_and_mappings_are_counted_alike():
    assert ct.Table.from_records(RECORDS, names=["g", "h"]) == EXPECTED
    assert ct.Table.from_records({"g": g, "h": h} for g, h in RECORDS) == EXPECTED


def test_given_levels_set_the_order_and_may_be_unused():
    table = ct.Table.from_records(RECORDS, names=["g", "h"], levels={"g": ["y", "z", "x"]})
    assert table.tolist() == [[3, 4], [0, 0], [1, 2]]


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([], "empty"),
        ([("x", 1), ("x",)], "record 2 has 1 value"),
        ([("x", 1), (None, 1)], "record 2 has no value for 'g'"),
        ([("x", -1)], "record 1: the count -1 is negative"),
    ],
)
def test_a_bad_record_is_named(records, message):
    with pytest.raises(ct.InputError, match=message):
        ct.Table.from_records(records, names=["g", "n"], count="n")


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        SIZES,
        SIZES.reset_index(name="Freq"),
        SIZES.to_frame("n"),
        pd.crosstab(FRAME.g, FRAME.h),
        pd.crosstab(FRAME.g, FRAME.h, margins=True),
    ],
    ids=["records", "series", "long", "indexed long", "crosstab", "margins"],
)
def test_each_pandas_form_gives_the_same_table(data):
    assert ct.Table.from_pandas(data) == EXPECTED


def test_margins_of_nested_rows_are_checked_removed_and_mentioned():
    frame = pd.crosstab([FRAME.g, FRAME.h], FRAME.h.rename("k"), margins=True)
    table = ct.Table.from_pandas(frame)
    assert table.margin("g", "h") == EXPECTED
    assert "('All') checked and removed" in table.source
    frame.iloc[0, 0] += 1
    with pytest.raises(ct.InputError, match="totals do not add up"):
        ct.Table.from_pandas(frame)


def test_a_column_of_numbers_is_not_guessed_at():
    frame = SIZES.reset_index(name="score")
    with pytest.raises(ct.InputError, match="count='score'"):
        ct.Table.from_pandas(frame)
    assert ct.Table.from_pandas(frame, count="score") == EXPECTED
    assert ct.Table.from_pandas(frame, records=True).total == 4


def test_a_wide_frame_may_keep_its_labels_in_a_column():
    frame = pd.DataFrame({"g": ["x", "y"], "u": [1, 3], "v": [2, 4]})
    assert ct.Table.from_pandas(frame, records=False).tolist() == EXPECTED.tolist()


def test_categories_give_the_order_of_the_levels():
    frame = FRAME.assign(g=pd.Categorical(FRAME.g, ["y", "x", "z"]))
    assert ct.Table.from_pandas(frame).tolist() == [[3, 4], [1, 2], [0, 0]]


def test_a_float32_weight_is_read_as_its_shortest_decimal():
    frame = pd.DataFrame({"g": ["x"], "weight": np.float32([0.1])})
    assert ct.Table.from_pandas(frame).tolist() == ct.Table(["1/10"]).tolist()


def test_an_identifier_is_refused_with_a_pointer_to_columns():
    frame = pd.DataFrame({"who": [f"p{i}" for i in range(30)], "g": ["x", "y"] * 15})
    with pytest.raises(ct.InputError, match="columns="):
        ct.Table.from_pandas(frame)
    assert ct.Table.from_pandas(frame, columns=["g"]).tolist() == [15, 15]
