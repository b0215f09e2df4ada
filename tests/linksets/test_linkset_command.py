import json

import numpy as np
import pytest

import exactct as ct


def test_the_report_opens_with_the_strongest_link_and_states_the_coding(cli):
    prose = cli("linkset", "heart_surgery").prose
    assert "clinician_5 = for surgery (10011)" in prose
    assert "10 are significant" in prose
    assert "1 stands for clinician_1 = for surgery" in prose
    assert "00110 has a negative parameter" in prose


def test_json_mirrors_the_attributes(cli):
    data = cli("linkset", "titanic_adults", "--happened", "survived=no", "--format", "json").json
    assert data["happened"] == ["no", "yes", "yes"]
    assert data["beta"]["100"]["exact"] == "335/431"
    assert data["sde"]["111"]["kind"] == "enclosed"


def test_a_large_report_computes_only_the_columns_asked_for():
    result = ct.linkset(np.random.default_rng(1).integers(1, 9, (2,) * 7), columns="association")
    data = json.loads(result.to_json())
    assert (len(data["beta"]), len(data["association"]), "sde" in data) == (127, 127, False)
    assert "the 64 largest in size of 127" in str(result)
    assert "sde" not in vars(result)


def test_the_worked_solution_has_the_tables_own_counts(cli):
    prose = cli("linkset", "titanic_adults", "--explain").prose
    assert f"1 - 670/{670 + 659}" in prose
    assert f"1 - ({670 + 659} × {670 + 3})/(670 × {670 + 659 + 3 + 106})" in prose


def test_parameters_give_a_table_or_a_sample(cli):
    assert "0.9" in cli("linkset", "--beta", "11=0.1").out
    drawn = cli("linkset", "--beta", "10=0.3,11=0.1", "--sample", 500, "--seed", 1)
    assert "total 500" in drawn.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["berkeley"], "'department' has 6 levels"),
        ([], "exactly one of"),
        (["mood", "--happened", "x"], "no variable has the level"),
        (["--beta", "11"], "SET=VALUE"),
        (["mood", "--sample", "5"], "goes with --beta"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, cause):
    ran = cli("linkset", *arguments)
    assert (ran.status, cause in ran.err) == (2, True)


def test_the_figure_has_a_bar_for_each_parameter_and_keeps_labels_as_text():
    result = ct.linkset(ct.Table([[40, 10], [10, 40]], ["$5-$10", r"\input"]))
    (figure,) = result.figures()
    figure.draw_without_rendering()
    assert [bar.get_width() for bar in figure.axes[1].patches] == [0.2, 0.2, 0.375]


def test_a_single_link_is_called_significant_or_not():
    strong, weak = (" ".join(str(ct.linkset([[k, 1], [1, k]])).split()) for k in (40, 2))
    assert "positive and significant" in strong
    assert "positive but not significant" in weak
