import pytest


def test_a_table_is_ranked_with_the_estimate_of_eq_51(cli):
    best = cli("scenarios", "mood", "--format", "json").json["best"]
    assert (best["name"], best["a"]["exact"]) == ("XXIII", f"{(177 - 79) // 2}/{4 * (177 + 79)}")


def test_without_a_table_scenarios_are_listed_or_described(cli):
    assert len(cli("scenarios", "--format", "json").json["scenarios"]) == 28
    assert "7/12 - sqrt(37)/12" in cli("scenarios", "--scenario", "XXII").out
    assert "stay independent" in cli("scenarios", "--scenario", "[[-1,-1],[1,1]]").prose


def test_a_generated_table_reports_its_seed(cli):
    ran = cli("scenarios", "--scenario", "IV", "--a", "1/20", "--sample", 60, "--seed", 7)
    assert "total 60" in ran.out
    assert "seed 7" in ran.out


def test_jobs_do_not_change_a_simulation(cli):
    study = ("power", "I", "--n", 30, "--a", "0.1", "--draws", 30_000, "--seed", 1)
    alone = cli(*study, "--format", "json").json
    assert alone["power"]["abs_chi"][0]["kind"] == "simulated"
    assert cli(*study, "--format", "json", "--jobs", 2).json == alone


def test_enumerated_recognition_is_exact(cli):
    # Of 36 equal chances, III beats IV in 1 with both cases in cell 22 and 4 with 21 and 22.
    study = ("power", "IV", "--n", 2, "--a", "1/6", "--recognition", "--enumerate")
    assert cli(*study, "--format", "json").json["probability"]["IV"]["IV"][0]["exact"] == "31/36"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["scenarios", "berkeley"], "--scenario '[[[-1,0"),
        (["scenarios", "mood", "--a", "0"], "--a has no meaning with a TABLE"),
        (["scenarios", "--scenario", "I", "--sample", 5], "without --a"),
        (["power", "I", "--n", 5, "--enumerate"], "without --recognition"),
        (["power", "I", "--n", 5, "--statistics", "best"], "neither a rational"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, cause):
    ran = cli(*arguments)
    assert (ran.status, cause in ran.err) == (2, True)
