"""Results named in claims, against published values and values worked by hand."""

import pytest

import exactct as ct
from exactct.polytope.bounds import Bounds

TEA = "[[3, 1], [1, 3]]"
HALVES = "[[0.5, 0.5], [0.5, 0.5]]"


@pytest.mark.parametrize(
    ("table", "check"),
    [
        (TEA, "exact_test.p_value == 34/70"),
        (TEA, 'exact_test(alternative="greater").p_value == 17/70'),
        (TEA, "exact_test(simulate=true, draws=2000).p_value ~= 0.486"),
        (TEA, "power_divergence(lam=1, yates=true).statistic == 1/2"),
        (TEA, "conditional_odds_ratio ~= 6.4083"),  # R's fisher.test
        (TEA, "residuals^2 == 1/2"),
        (TEA, 'residuals(kind="adjusted")[1,1] == sqrt(2)'),
        (TEA, "analysis_of_deviance.null_deviance ~= 2.09299"),  # 12 log(3/2) - 4 log 2
        (TEA, 'parameters(margins=2).ratio["A=2, B=2"] ~= 9.000'),
        (TEA, 'logit(1, margins=2).ratio["B=2"] ~= 9.000'),
        (TEA, 'ordinal_fit(link="logit").coefficients ~= [-2.1972]'),  # -log 9
        (TEA, "admissible.dimension == 1"),
        (TEA, "count_tables == 5"),
        (TEA, 'count_tables(constraints="n[1,1] >= 3") == 2'),
        (TEA, "bounds(integer=true).upper == 4"),
        (TEA, 'bounds_of("n[1,1] - n[1,2]").lower == -4'),
        (TEA, "maximum_entropy.fitted ~= 2.000"),
        (TEA, "minimum_likelihood.dimension == 1"),
        (TEA, "merge_levels(2, [1, 2]) == [[4], [4]]"),
        ("[[5, 6], [2, 7]]", "[mcnemar.statistic, bowker.statistic, symmetry.chi2] == 2"),
        ("[[4, 1], [1, 4]]", 'linkset.beta["11"] == 3/8'),
        ("[[4, 1], [2, 3]]", 'estimate("generalized_cramer", lam=1).a1 == 625/324'),
        (TEA, 'study("ld", sizes=[4], method="enumeration").bias["plug_in"] == -ld/4'),
        ("[[5, 10, 10], [10, 10, 15]]", 'scenarios.best.name == "I"'),
        ('"berkeley"', "mantel_haenszel(given=3).statistic ~= 1.5246"),  # R's mantelhaen.test
        ('"berkeley"', "breslow_day(given=3).statistic ~= 18.83"),
        ('"berkeley"', 'dataset("berkeley") == n'),
        (TEA, 'substitute(scenario("IX").mou, a=1/9) == 20/81'),  # Sulewski, Table 4
        (TEA, 'recognition("I", 4, a=0, among=["I", "II"], exact=true).probability["I"] == 1'),
        (TEA, 'power("I", 60, a=0, statistics=["pearson"], draws=2000).n == 60'),
        (TEA, f"construct({HALVES}, 1/2).table ~= [[0.375, 0.125], [0.125, 0.375]]"),
        (TEA, f"association_range({HALVES}).lower == -1"),
        (TEA, "[chi2_tail(3.8415, 1), 2*normal_tail(1.95996)] ~= 0.0500"),
    ],
)
def test_a_named_result_has_its_known_value(judged, table, check):
    claim = judged(f"table = {table}\ncheck = '{check}'")
    assert (claim.verdict, claim.error) == ("holds", None)


def test_a_results_closed_form_is_compared_in_the_claims_symbols(judged):
    body = """symbols = ["t"]
    let.form = 'scenario("IX").pieces[1].expr'
    check = ["substitute(form, a=t) == 2*t^2 + 2*t", "substitute(form, a=1/9) ~= 0.2469"]"""
    assert judged(body).verdict == "holds"
    assert judged(body.replace("+ 2*t", "- 2*t")).verdict == "fails"
    assert "closed form" in judged(body.replace("a=1/9", "a=t")).error


def test_a_dot_after_a_list_takes_that_part_of_each_item(judged):
    check = "analysis_of_deviance.steps.df == [3, 4]"
    assert judged(f'table = "student_views"\ncheck = "{check}"').verdict == "holds"


def test_scaling_a_simulated_value_scales_its_error():
    table, p = ct.Table([[3, 1], [1, 3]]), "exact_test(simulate=true, draws=2000).p_value"
    plain, scaled = (ct.check(f"{x} > 0", table=table).left for x in (p, f"abs(1 - 100*{p})"))
    assert (scaled.value, scaled.se) == pytest.approx((100 * plain.value - 1, 100 * plain.se))
    with pytest.raises(ct.InputError, match="only with numbers that are not"):
        ct.check(f"{p} - {p} == 0", table=table)


@pytest.mark.parametrize("name", ["bartlett(n - 3).d", "cramers_v(margin(n - 9, 1, 2))"])
def test_a_table_that_arithmetic_made_negative_is_refused(name):
    with pytest.raises(ct.InputError, match="no negative cell"):
        ct.check(f"{name} == 0", table=ct.Table([[[1, 2], [3, 4]], [[5, 6], [7, 8]]]))


def test_a_name_cannot_hide_roots_that_narrow_a_proof(judged):
    claim = judged('shape = "2x2"\nlet.x = "sqrt(D)"\ncheck = "x[1,1] == 0"')
    assert "pick the entry first" in claim.error


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        ("chi2_tail(5, 0) == 1", "from 1 to"),
        ("substitute(sqrt(a - 1), a=2)*0 + a >= 1", "not the table's"),
    ],
)
def test_an_argument_without_a_meaning_is_refused(judged, check, cause):
    assert cause in judged(f'symbols = ["a"]\ncheck = "{check}"').error


def test_the_tail_of_an_undefined_statistic_is_undecided():
    assert (
        ct.check("chi2_tail(phi, 1) < 2", table=ct.Table([[0, 0], [1, 1]])).verdict == "undecided"
    )


def test_ranges_and_positions_add_and_exponents_may_be_named(judged):
    body = """table = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    let.k = "4"
    check = [
        "sum(i=1:3, sum(j=i+1:3, n[i,j])) == 2 + 3 + 6",
        "sum(i=1:3, product(j=1:i-1, n[j+1,j])) == 1 + 4 + 4*8",
        "2^(k - 1) == 8",
    ]"""
    assert judged(body).verdict == "holds"
    assert judged(body.replace("j=1:i-1", "j=0-2:i")).error


def test_an_extreme_that_is_not_proved_is_searched(judged, monkeypatch):
    body = 'table = [[5, 5], [5, 5]]\ncheck = "bounds.upper[1,1] == 10"'
    assert judged(body).evidence == "proved"
    monkeypatch.setattr(Bounds, "sharp", False)
    assert judged(body).evidence == "searched"
