import json

import pytest
import sympy

import exactct as ct
from tests.io.reading import read, refusal

a, b = sympy.symbols("a b")


@pytest.mark.parametrize(
    "table",
    [
        ct.Table([[0, "1/3"], [10**5000, 2]], structural_zeros=[(0, 0)]),
        ct.Table.symbolic((2, 11)),
        ct.Table([[a**2 / (a + b), 1 - b], [sympy.sqrt(a), 3]]),
        ct.Table([sympy.sqrt(6) / 4, 1 + sympy.cbrt(2)]),
    ],
    ids=["rational", "symbols", "expressions", "irrational"],
)
def test_an_exact_table_is_stored_without_loss(table, tmp_path):
    ct.write(table, tmp_path / "t.json")
    assert ct.read(tmp_path / "t.json") == table


def test_a_number_keeps_digits_that_a_float_would_lose():
    assert read('{"cells": [0.10000000000000000001]}')[0] == sympy.Rational(10**19 + 1, 10**20)


def test_the_report_of_a_table_reads_back():
    assert read(ct.dataset("mood").to_json()) == ct.dataset("mood")


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"format": 2, "data": []}, "format 2, and this version of exactct reads format 1"),
        ({"format": True, "cells": [1]}, '"format" must be'),
        ({"format": 1}, 'needs "cells"'),
        ({"cells": [1], "level": []}, "unknown key 'level'"),
        ({"cells": [[1, 2], [3]]}, "ragged"),
        ({"cells": [1, [2]]}, "cell (A = 2): the count is a list"),
        ({"cells": []}, "empty"),
        ({"cells": ["1", "l2"]}, "cell (A = 2): 'l2' is not a number"),
        ({"cells": ["1-2"]}, "'1-2' is not a number"),
        ({"cells": ["a", "a2"], "symbols": ["a"]}, "unknown name 'a2'"),
        ({"cells": ["sqrt(open('x'))"]}, "only numbers, symbols"),
        ({"cells": ["-sqrt(2)"]}, "negative"),
        ({"cells": [True]}, "true or false"),
        ({"cells": [None]}, "missing"),
        ({"cells": [float("nan")]}, "not a number"),
        ({"cells": [1], "names": "A"}, '"names" must be a list'),
        ({"cells": [1], "levels": [[None]]}, '"levels" must hold only text'),
        ({"cells": [1, 2], "levels": [["x"]]}, "2 levels but 1 label"),
        ({"cells": [0, 1], "structural_zeros": [[5]]}, "no level at position 5"),
        ({"cells": [0, 1], "structural_zeros": [0]}, "list of lists"),
    ],
)
def test_a_faulty_form_is_refused(form, message):
    assert message in refusal(json.dumps(form))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"cells": [1], "cells": [2]}', "given twice"),
        ('{"cells": [1,\n 2', "line 2"),
        ("[" * 100_000, "nests deeper"),
        ("[" * 30 + "1" + "]" * 30, "the limit is 22"),
        ('{"cells": [1e999999999]}', "digits"),
    ],
    ids=lambda text: text[:20],
)
def test_faulty_json_is_refused(text, message):
    assert message in refusal(text)
