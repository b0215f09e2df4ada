import pytest


@pytest.mark.parametrize(
    ("statement", "status"),
    [("ld <= 1/4", 0), ("ld <= 0", 1), ("ld <= ", 2), ("n[1,1]^2 >= n[1,1]", 3)],
)
def test_the_exit_status_is_the_verdict(cli, statement, status):
    assert cli("check", statement, "--shape", "2x2").status == status


def test_json_holds_the_counterexample_and_both_sides(cli):
    data = cli("check", "p[1,1] == p[1,2]", "--shape", "2x2", "--format", "json").json
    first, second = data["counterexample"]["cells"][0]
    assert data["verdict"] == "fails"
    assert first != second
    assert data["left"] != data["right"]


@pytest.mark.parametrize("format", ["text", "json", "markdown", "latex", "html"])
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["check", "ld <= 1/4", "--shape", "2x2"], "holds"),
        (["derive", "phi", "--shape", "2x2"], "phi"),
        (["series", "3", "--each", "2"], "118784"),
        (["bartlett", "mood", "--explain", "--radicals"], "0.01058"),
        (["bartlett", "--shape", "2x2x2"], "closed form"),
    ],
)
def test_every_command_prints_in_every_format(cli, arguments, expected, format):
    ran = cli(*arguments, "--format", format)
    assert ran.status == 0
    assert expected in ran.prose


def test_derive_writes_python_to_a_py_file(cli, tmp_path):
    assert cli("derive", "ld", "--shape", "2x2", "-o", tmp_path / "ld.py").status == 0
    assert "return p11*p22 - p12*p21" in (tmp_path / "ld.py").read_text()


def test_the_names_are_listed(cli):
    assert "stratum(3, 1)" in cli("check", "--names").out


def test_a_series_past_the_limit_is_refused(cli):
    ran = cli("series", "4", "--each", "2")
    assert ran.status == 3
    assert "limit" in ran.err
