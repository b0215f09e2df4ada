import pickle
import shlex
from dataclasses import replace

import pytest

import exactct as ct
from exactct.papers.claim_file import read_source
from exactct.papers.judge import judge_all
from exactct.work.pool import process_pool

TABLE = "table = [[10, 20], [30, 40]]\n"
# The variance of the sample LD of a uniform 2x2 table is (n - 1)/(16 n^2).
MSE = """table = [[1, 1], [1, 1]]
check = 'study("ld", sizes=[10], estimators=["plug_in"]).mse["plug_in"] ~= [0.00563]'
"""


@pytest.mark.parametrize(
    ("body", "printed", "altered", "evidence"),
    [
        ('shape = "2x2"\ncheck = "ld == p[1,1] - p[1,:]*p[:,1]"', " - ", " + ", "proved"),
        ('shape = [2, 2]\ncoordinates = "ld"\ncheck = "ld == +D12"', "+", "-", "proved"),
        ('symbols = ["a"]\nlet.b = "a + 1"\ncheck = "b^2 == a^2 + 2*a + 1"', "2*", "3*", "proved"),
        ('symbols = ["a"]\nassume = "a <= 1/2"\ncheck = "a^2 <= 1/4"', "1/4", "1/5", "proved"),
        (f'{TABLE}check = "chi2 ~= 0.794"', "0.794", "0.796", "proved"),
        (f'{TABLE}check = "ld ~= -0.020"', "-", "", "proved"),
        (f'{TABLE}check = "fit.p_value ~= 0.373"', "0.373", "0.375", "enclosed"),
        (f'{TABLE}check = "fit.fitted == [[12, 18], [28, 42]]"', "42", "43", "proved"),
        (f'{TABLE}check = ["fit.df == 1", "bounds.upper[1,1] == 30"]', "= 30", "= 40", "proved"),
        (f'{TABLE}check = \'n.names == ["A", "B"]\'', ', "B"', "", "proved"),
        (MSE, "0.00563", "0.00663", "simulated"),
    ],
)
def test_altering_what_is_printed_flips_the_verdict(judged, body, printed, altered, evidence):
    right, wrong = judged(body), judged(body.replace(printed, altered))
    assert (right.verdict, right.evidence, right.error) == ("holds", evidence, None)
    assert (wrong.verdict, wrong.evidence) == ("fails", evidence)


@pytest.mark.parametrize(
    ("id", "printed", "altered", "verdict"),
    [
        ("notes/deviance-approximation", "== 2*d + d^2", "== 2*d - d^2", "fails"),
        ("notes/df-formulas", "K + 2", "K + 1", "fails"),
        ("notes/homogeneity-equals-independence", "n[3,:]*n[:,2]", "n[3,:]*n[:,1]", "fails"),
        ("momozaki/theorem-1/symmetry", "- 2*A2", "+ 2*A2", "fails"),
        ("notes/example-1/p-value", "2.802980", "2.803013", "holds"),
    ],
)
def test_a_ledger_stores_no_verdict_even_where_a_function_computes(id, printed, altered, verdict):
    entry = next(e for e in read_source(id.partition("/")[0]).entries if e.id == id)
    changed = replace(entry, check=tuple(text.replace(printed, altered) for text in entry.check))
    before, after = judge_all([entry, changed])
    assert {before.verdict, after.verdict} == {"holds", "fails"}
    assert after.verdict == verdict


def test_instances_of_a_general_statement_are_no_proof():
    assert ct.verify("notes", claims="notes/df-formulas").claims[0].evidence == "searched"


def test_the_entries_that_are_off_are_named_by_label_key_or_position(judged):
    claim = judged(
        """table = {cells = [[10, 20], [30, 40]], levels = [["no", "yes"], ["no", "yes"]]}
        check = [
            "fit.fitted ~= [12.0, 18.5, 28.0, 41.0]",
            "[1, 2, 3] == [1, 5, 3]",
            'pick(linkset.beta, ["11"]) > 1',
            "7 <= 2*3",
        ]"""
    )
    found = [[(e.place, e.relation, e.printed) for e in check.off] for check in claim.checks]
    assert found == [
        [("no, yes", "~=", "18.5"), ("yes, yes", "~=", "41.0")],
        [("2", "==", "5")],
        [("11", ">", "1")],
        [("", ">=", "7")],
    ]
    assert [entry.right for entry in claim.checks[0].off] == [18, 42]


@pytest.mark.parametrize(
    ("check", "severity"),
    [
        ("1/788 ~= 0.000", "last digits"),
        ("1.9357664 ~= 1.9357607", "last digits"),
        ("0.8 ~= 0.805", "last digits"),
        ("0.08 ~= 0.085", "conclusion"),
        ("0.8 ~= 0.812", "conclusion"),
        ("1000 == 1001", "conclusion"),
        ("[1/788, 1] ~= [0.000, 2.00]", "conclusion"),
    ],
)
def test_whether_only_the_last_digits_are_off_is_computed(judged, check, severity):
    assert judged(f'check = "{check}"\nconsequence = "Much."').severity == severity


def test_annotations_show_only_on_a_failure_and_the_gravest_come_first(claim_file):
    result = ct.verify(
        claim_file(
            'check = "1 == 1"\nslip = "Unseen."\nconsequence = "Unseen."',
            'check = "1/3 ~= 0.335"',
            'check = "1 == 7"\nslip = "A 1 looks like a 7."',
            'check = "1 == 2"',
            'check = "1 > 2"\nconsequence = "The order turns."',
        )
    )
    report = str(result)
    assert "Unseen" not in report + result.to_json()
    places = [report.index(text) for text in ("c5", "The order turns", "c4", "c3", "a 7", "c2")]
    assert places == sorted(places)


def test_a_correction_is_shown_only_if_it_holds(judged):
    body = 'symbols = ["a"]\ncheck = "(a + 1)^2 == a^2 + 1"\ncorrection = "(a + 1)^2 == {} + 1"'
    assert judged(body.format("a^2 + 2*a")).correction == ("(a + 1)^2 == a^2 + 2*a + 1",)
    wrong = judged(body.format("a^2 + a"))
    assert (wrong.verdict, wrong.correction) == ("fails", ())
    assert "not shown to hold" in wrong.error


@pytest.mark.parametrize(
    ("sampling", "printed", "verdict"),
    [
        # A share of 25% in 100 draws has a standard error of 4.33 points.
        ("{draws = 100, out_of = 100}", "42.0", "holds"),
        ("{draws = 100, out_of = 100}", "43.0", "fails"),
        ("{draws = 10000, out_of = 100}", "27.0", "fails"),
        ("{se = 0.5}", "27.0", "holds"),
        ("{se = 0.4}", "27.0", "fails"),
    ],
)
def test_a_printed_simulation_is_allowed_four_standard_errors(judged, sampling, printed, verdict):
    claim = judged(f'sampling = {sampling}\ncheck = "100/4 ~= {printed}"')
    assert (claim.verdict, claim.evidence) == (verdict, "simulated")


def test_a_small_simulation_in_the_paper_widens_the_tolerance(judged):
    assert judged(MSE.replace("563", "663") + "sampling = {draws = 100}").verdict == "holds"


def test_an_inequality_within_the_simulation_error_is_undecided(judged):
    verdicts = [judged(MSE.replace("~= [0.00563]", f"< {x}")).verdict for x in (0.005625, 1, 0)]
    assert verdicts == ["undecided", "holds", "fails"]


def test_an_undefined_value_decides_nothing(judged):
    claim = judged('table = [[0, 0], [1, 2]]\ncheck = ["1 == 1", "phi ~= 0.0"]')
    assert (claim.verdict, claim.evidence, claim.error) == ("undecided", None, None)
    assert "undefined" in claim.reason


def test_a_slow_claim_runs_only_when_asked(judged):
    body = 'check = "1 == 2"\nslow = true'
    assert "not run" in judged(body).reason
    assert judged(body, all=True).verdict == judged(body, claims="c1").verdict == "fails"


def test_claims_are_picked_by_id_or_group():
    picked = ct.verify("notes", claims=["notes/example-3/age-vs-rest", "notes/example-1/totals"])
    assert [claim.id.split("/")[-1] for claim in picked.claims] == ["totals", "pearson", "p-value"]
    with pytest.raises(ct.InputError, match="did you mean notes/df-formulas"):
        ct.verify("notes", claims="notes/df-formula")


def test_results_pickle_and_do_not_depend_on_the_executor(claim_file):
    path = claim_file(MSE, 'shape = "2x2"\ncheck = "ld > 0"', f'{TABLE}check = "n ~= 1"', "x = 1")
    with process_pool(2) as executor:
        spread = ct.verify(path, executor=executor)
    assert spread == pickle.loads(pickle.dumps(ct.verify(path)))


@pytest.mark.parametrize(
    ("bodies", "status"),
    [
        (['check = "1 == 1"'], 0),
        (['check = "1 == 1"', 'undecided = "Lost."'], 3),
        (['check = "1 =="', 'undecided = "Lost."'], 2),
        (['check = "1 =="', 'check = "1 == 2"'], 1),
    ],
)
def test_the_exit_status_is_that_of_the_worst_claim(cli, claim_file, bodies, status):
    assert cli("verify", claim_file(*bodies)).status == status


def test_json_lists_every_claim_with_its_right_value(cli, claim_file):
    path = claim_file(f'{TABLE}check = "ld == 1"', 'undecided = "Lost."', "x = 1", MSE)
    claims = cli("verify", path, "--format", "json").json["claims"]
    assert [claim["verdict"] for claim in claims] == ["fails", "undecided", "undecided", "holds"]
    assert claims[0]["checks"][0]["right"]["exact"] == "-1/50"


def test_with_no_source_every_ledger_is_searched(cli):
    ids = ["momozaki/table-7/index", "notes/example-1/totals"]
    ran = cli("verify", "--claim", ids[0], "--claim", ids[1], "--format", "json")
    assert [claim["id"] for claim in ran.json["claims"]] == ids


def test_the_command_in_the_errata_shows_that_failure(cli, claim_file):
    path = claim_file('check = "1 == 1"', 'check = "2/3 ~= 0.76"')
    page = cli("verify", path, "--errata", "--format", "markdown").out
    command = next(line for line in page.splitlines() if line.startswith("exactct verify"))
    ran = cli(*shlex.split(command)[1:])
    assert (ran.status, "### c1" in page) == (1, False)
    assert "0.76 0.66667" in ran.prose


def test_a_claim_files_words_stay_text(claim_file):
    result = ct.verify(claim_file("check = '1 == 2'\nstatement = '<b>50% \\input'"))
    assert "&lt;b&gt;50%" in result.to_html()
    assert "\\input" not in result.to_latex().replace("\\textbackslash{}input", "")
