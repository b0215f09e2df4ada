from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy

import exactct as ct
from tests.construction.examples import BINARY

EXAMPLE = Path(__file__).parents[2] / "examples" / "construct.toml"
MARGINS = ["--margin", "0.2,0.8", "--margin", "0.4,0.6", "--margin", "0.5,0.5"]
MATRIX = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"margins": [[40, 60], [50, 31, 20]]}, "'A' sums to 100 and 'B' sums to 101"),
        ({"margins": [[1 / 3] * 3, [0.5, 0.5]]}, "0.9999999999999999; write thirds"),
        ({"margins": [[1], [0.5, 0.5]]}, "'A' has one level"),
        ({"margins": [[0.5, 0.5], [0, 1]]}, "'B' has one level"),
        ({"margins": [[-0.5, 1.5], [0.5, 0.5]]}, "below 0"),
        ({"margins": [[0.5, "x"], [0.5, 0.5]]}, "margin of 'A', at level '2'"),
        ({"margins": [0.5, 0.5]}, "each margin is a list"),
        ({"margins": [[0.5, 0.5]]}, "at least two variables"),
        ({"targets": 1.2}, r"A and B is 6/5, outside \[-1, 1\]"),
        ({"targets": -0.1, "measure": "goodman_kruskal_tau"}, r"outside \[0, 1\]"),
        ({"targets": [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.4, 1]]}, "not symmetric: row 'B'"),
        ({"targets": np.zeros((3, 3))}, "1 on its diagonal"),
        ({"targets": [[1, 0], [0, 1]]}, "must be 3×3"),
        ({"targets": [0.1, 0.2]}, "each of the 3 pairs"),
        ({"targets": {(0, 1): 0.1, (1, 0): 0.2}}, "two targets"),
        ({"targets": {(0, 0): 0.1}}, "twice"),
        ({"targets": {}}, "at least one pair"),
        ({"targets": float("nan")}, "missing"),
        ({"targets": sympy.Symbol("r")}, "not a real number"),
        ({"targets": "2^(-1/3)"}, "square roots"),
        ({"scores": {"B": [2, 2]}}, "scores of 'B' do not vary"),
        ({"scores": {"B": [1, 2, 3]}}, "2 levels but 3 scores"),
        ({"scores": {"B": [1, 2]}, "measure": "gamma"}, "does not use them"),
        ({"measure": "kappa"}, "must be 'pearson'"),
        ({"rule": "median"}, "must be 'entropy'"),
        ({"method": "lee"}, "need no method"),
    ],
)
def test_bad_input_names_its_place_and_cause(changes, message):
    with pytest.raises(ct.InputError, match=message):
        ct.construct(**{"margins": BINARY, "targets": 0.1, **changes})


@pytest.mark.parametrize(
    ("options", "message"),
    [({"signs": [1, 0, 1]}, "A and C must be 1 or -1"), ({"signs": 1, "weights": 1}, "not both")],
)
def test_bad_coefficients_of_a_range_are_refused(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.association_range(BINARY, **options)


def test_too_many_cells_for_a_sequential_rule_name_the_alternative():
    with pytest.raises(ct.OverBudget, match="use the rule 'entropy'"):
        ct.construct([[0.2] * 5] * 6, targets=0.1, rule="mean")


@pytest.mark.parametrize(
    "targets",
    [MATRIX, np.array(MATRIX), pd.DataFrame(MATRIX), {(0, 1): 0.1, ("C", "A"): "1/5", (1, 2): 0.3}],
)
def test_every_form_of_the_targets_gives_one_construction(targets):
    assert ct.construct(BINARY, targets=targets) == ct.construct(BINARY, targets=[0.1, 0.2, 0.3])


def test_labelled_margins_keep_their_names_and_levels():
    margins = {"smoker": {"yes": 0.2, "no": 0.8}, "age": pd.Series({"young": 0.5, "old": 0.5})}
    table = ct.construct(margins, targets=0.25).table
    assert table["yes", "young"] == sympy.Rational(3, 20)
    assert ct.construct(table, targets=0.25).table == table


def test_the_example_file_and_the_same_options_give_one_table(cli, tmp_path):
    typed = cli(
        *("construct", "--margin", "dose=none:1/3,low:1/3,high:1/3", "--scores", "dose=0,1,5"),
        *("--margin", "relief=poor:.2,fair:.4,good:.4", "--margin", "nausea=no:.8,yes:.2"),
        *("--target", "0.5", "--target", "nausea,dose=0.3", "--target", "relief,nausea=-0.1"),
        *("--format", "json"),
    )
    assert typed.json == cli("construct", EXAMPLE, "--format", "json").json
    assert cli("construct", EXAMPLE, "--save", tmp_path / "t.json").status == 0
    drawn = ("-n", 50, "--seed", 1, "--format", "csv")
    saved = cli("sample", tmp_path / "t.json", *drawn)
    assert saved.status == 0
    assert saved.out == cli("sample", "--request", EXAMPLE, *drawn).out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "begins with the line 'format = 1'"),
        ("format = 1", "format = 2", "reads format 1, not 2"),
        ("scores =", "score =", "variable 1 has the unknown key 'score'"),
        ("value = 0.3", "", "target 2 lacks 'value'"),
        ("value = 0.3", "value = ", "not a TOML file"),
        ('["dose", "nausea"]', '["dose", "relief"]', "two targets"),
        ('["dose", "nausea"]', '["dose", "pain"]', "unknown variable 'pain'"),
    ],
)
def test_a_bad_request_file_exits_2(cli, tmp_path, old, new, message):
    (tmp_path / "r.toml").write_text(EXAMPLE.read_text().replace(old, new))
    ran = cli("construct", tmp_path / "r.toml")
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_an_infeasible_request_prints_its_proof_and_the_nearest_targets_and_exits_1(cli):
    ran = cli("construct", *MARGINS, "--measure", "gamma", "--target", "-1,1,1", "--explain")
    assert ran.status == 1
    assert "at or below 0.5, but the targets put it at 0.6" in ran.prose
    assert "-0.8585650414" in ran.prose
    data = cli("construct", *MARGINS, "--target", "0.9", "--format", "json").json
    assert (data["verdict"], data["certificate"]["quantity"]) == ("infeasible", "covariance")


def test_an_undecided_request_exits_3(cli):
    margins = ["--margin=.1,.3,.6", "--margin=.2,.4,.4", "--margin=.3,.3,.4"]
    ran = cli("construct", *margins, "--measure=gamma", "--target=-.6,.6,.6", "--method=lee")
    assert ran.status == 3
    assert "Lee's method failed" in ran.out


def test_the_range_command_takes_weights(cli):
    ran = cli("range", *MARGINS, "--measure=gamma", "--weight=1", "--weight=A,B=-1", "--explain")
    assert "ranges from -3 to 19/7" in ran.prose
