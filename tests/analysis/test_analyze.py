import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import exactct as ct
from tests.r_results import r_table
from tests.strategies import tables


def prose(result):
    return " ".join(str(result).split())


def test_berkeley_opens_with_its_findings_and_gives_the_exact_values(cli):
    ran = cli("analyze", "berkeley")
    assert (ran.status, ran.err) == (0, "")
    assert "reverses given department" in ran.prose.partition("The table")[0]
    for figure in ("-699443/20484676", "-27469136021329/731772795334581", "18.82428078"):
        assert figure in ran.out


def test_a_reversal_is_named_whatever_the_order_of_the_variables():
    moved = ct.dataset("berkeley").margin("department", "sex", "decision")
    assert "association of sex and decision reverses given department" in prose(ct.analyze(moved))
    for plain in (ct.analyze(moved, given="decision"), ct.analyze(ct.dataset("berkeley"))):
        assert "In other roles" not in prose(plain)


def test_mood_shows_the_three_statistics_of_table_12(cli):
    printed = cli("analyze", "mood").out
    assert all(value in printed for value in ("131.9944287", "93.73239553", "6.804150584"))
    assert all(title in printed for title in ("Three-way interaction", "Linksets", "Measures"))


def test_fixed_cells_appear_only_where_there_are_some(cli):
    assert (
        "fix 24 cells at zero and 12 cells at a positive"
        in cli("analyze", "fienberg_rinaldo").prose
    )
    assert "Fixed cells" not in cli("analyze", "berkeley").out


def test_the_titanic_has_10_df_not_13():
    assert "10 (not 13) for the model of no three-way interaction" in prose(
        ct.analyze(r_table("Titanic"))
    )


def test_roles_can_be_chosen(cli):
    simpson = cli("analyze", "berkeley", "--given", "sex", "--format", "json").json["simpson"]
    assert (simpson["x"], simpson["y"], simpson["given"]) == ("decision", "department", ["sex"])


def test_exact_prints_long_fractions_whole(cli):
    term = "-441474327539/28833943152136"
    assert term not in cli("analyze", "berkeley").out
    assert term in cli("analyze", "berkeley", "--exact").out


def test_an_empty_stratum_is_reported_and_not_divided_by():
    table = ct.Table([[[3, 0, 1], [1, 0, 4]], [[2, 0, 2], [5, 0, 1]]])
    text = prose(ct.analyze(table))
    assert "There are none with C = 2" in text
    assert "1 empty stratum is left out" in text


def test_a_costly_section_says_how_to_ask_for_it():
    result = ct.analyze(ct.Table(np.ones((2,) * 7, dtype=int)))
    assert "linkset" in result.skipped
    assert "The command for this section is exactct linkset" in prose(result)


@settings(max_examples=25)
@given(tables(((4,), (1, 1), (1, 3), (2, 2), (3, 2), (2, 2, 2), (2, 1, 2), (3, 2, 2)), most=2))
def test_any_small_table_gets_a_report_that_pickles(table):
    result = ct.analyze(table)
    report = result.explain()
    assert set(result.skipped) <= {"linkset", "exact_test"}
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert all(report.render(format) for format in ("text", "json", "markdown", "latex"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--x", "age"], "unknown variable 'age'"), (["--x", "sex", "--y", "sex"], "twice")],
)
def test_bad_roles_get_one_message_and_status_2(cli, arguments, cause):
    ran = cli("analyze", "berkeley", *arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert cause in ran.err
