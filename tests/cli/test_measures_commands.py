import pytest

import exactct as ct
from exactct.measures.catalogue import MEASURES

TABLE = ct.Table([[9, 4, 1], [2, 7, 5], [3, 1, 8]], ["first", "second"])


@pytest.fixture
def path(tmp_path):
    (tmp_path / "table.json").write_text(TABLE.to_json(), encoding="utf-8")
    return tmp_path / "table.json"


@pytest.mark.parametrize(
    ("words", "parameters"),
    [
        (["somers_d", "--response", "first"], {"response": 0}),
        (["goodman_kruskal_tau", "--symmetric"], {"symmetric": True}),
        (["pearson", "--scores", ";0,1,2.5"], {"scores": (None, [0, 1, 2.5])}),
        (["kappa", "--weights", "0,1,4;1,0,1;4,1,0"], {"weights": "quadratic"}),
        (["odds_ratio", "--levels", "2", "3"], {"levels": (1, 2)}),
        (["symmetry_index", "--lam", "0"], {"lam": 0}),
    ],
)
def test_options_reach_the_measure(cli, path, words, parameters):
    printed = cli("measures", path, *words, "--format", "json").json["value"]["exact"]
    assert printed == str(ct.measure(TABLE, words[0], **parameters).value)


def test_measures_lists_all_and_says_what_was_summed_over(cli):
    ran = cli("measures", "berkeley", "--x", "sex", "--y", "department")
    assert "sex and department (summed over decision)," in ran.prose
    assert "Somers' d (sex given department)" in ran.out


def test_the_help_names_every_measure(cli):
    text = cli("measures", "--help").out
    assert all(name in text for name in MEASURES)


def test_estimate_prints_the_parameter(cli, path):
    data = cli("estimate", path, "gamma", "--draws", "0", "--format", "json").json
    assert data["alpha"]["exact"] == str(ct.estimate(TABLE, "gamma").alpha)


def test_study_gives_the_same_with_two_jobs(cli, path):
    words = ("study", path, "kappa", "--sizes", "9,18", "--draws", "300", "--seed", "4")
    alone = cli(*words)
    assert "drawn again" in alone.prose
    assert cli(*words, "--jobs", "2").out == alone.out


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["estimate"], 2, "name a measure"),
        (["measures", "--lam", "2"], 2, "belongs to one measure"),
        (["study", "gamma", "--sizes", "ten"], 2, "not a valid integer"),
        (["study", "gamma", "--enumerate"], 3, "or simulate"),
    ],
)
def test_bad_commands_end_with_a_message(cli, path, words, status, message):
    ran = cli(words[0], path, *words[1:])
    assert (ran.status, ran.out) == (status, "")
    assert message in ran.err
