import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from sympy import Rational

import exactct as ct

CRAMER, SYMMETRY = "generalized_cramer", "symmetry_index"
SMALL = ct.Table([[4, 1], [2, 3]])


def test_enumeration_is_the_weighted_sum_of_estimates():
    n, truth, rows = 5, ct.measure(SMALL, CRAMER).value, []
    for c in itertools.product(range(n + 1), repeat=4):
        if sum(c) == n and 0 < c[0] + c[1] < n and 0 < c[0] + c[2] < n:
            ways = math.factorial(n) // math.prod(map(math.factorial, c))
            weight = ways * Rational(math.prod(map(pow, (4, 1, 2, 3), c)), 10**n)
            rows.append((weight, ct.estimate(ct.Table([c[:2], c[2:]]), CRAMER).estimates))
    usable = sum(weight for weight, _ in rows)
    result = ct.study(SMALL, CRAMER, sizes=n, method="enumeration")
    assert result.degenerate[n] == 1 - usable
    for name in result.estimators:
        for curves, loss in [
            (result.bias, lambda x: x - truth),
            (result.mse, lambda x: (x - truth) ** 2),
            (result.out_of_range, lambda x: int(not 0 <= x <= 1)),
            (result.on_boundary, lambda x: int(x in (0, 1))),
        ]:
            assert curves[name][n] == sum(w * loss(e[name]) for w, e in rows) / usable


def test_a_proportion_has_the_binomial_error():
    result = ct.study(SMALL, "p[1,:]", sizes=[7], estimators=[0, "1/2"], method="enumeration")
    assert result.mse["0"][7] == Rational(1, 4) / 7
    assert result.mse["1/2"][7] == Rational(7, 4) / (7 + 2) ** 2


@pytest.mark.parametrize(
    ("name", "options"),
    [
        (CRAMER, {}),
        ("cramers_v", {}),
        ("mou", {}),
        (CRAMER, {"lam": "1/2"}),
        ("mutual_information", {"degenerate": "keep"}),
    ],
)
def test_simulation_agrees_with_enumeration(name, options):
    exact = ct.study(SMALL, name, sizes=6, method="enumeration", **options)
    drawn = ct.study(SMALL, name, sizes=6, draws=20_000, seed=2, **options)
    pairs = [(drawn.degenerate[6], exact.degenerate[6])]
    for field, estimator in itertools.product(("bias", "mse", "out_of_range"), exact.estimators):
        pairs.append(tuple(getattr(r, field)[estimator][6] for r in (drawn, exact)))
    for simulated, true in pairs:
        low, high = (true.lower, true.upper) if isinstance(true, ct.Enclosure) else (true, true)
        reach = 4.5 * simulated.se + 1e-9
        assert float(low) - reach <= simulated.value <= float(high) + reach


@pytest.mark.parametrize(
    ("key", "name", "n", "printed"),
    # Momozaki et al. (2023), Tables 6 and 8. Table 6 prints the row of 5d under the label 1a.
    [("5d", CRAMER, 20, 1034), ("5d", CRAMER, 80, 3654), ("2a", SYMMETRY, 16, 369)],
)
def test_the_papers_counts_below_zero_are_reproduced(key, name, n, printed):
    table = ct.dataset(f"momozaki_{key}")
    result = ct.study(table, name, sizes=n, estimators=["bias_corrected"], seed=1)
    found = result.out_of_range_counts["bias_corrected"][n]
    assert abs(found - printed) < 4 * math.sqrt(2 * printed)


@pytest.mark.parametrize(
    ("key", "name", "n", "bias", "mse"),
    # Tables 3 and 4, at one observation a cell.
    [("1a", CRAMER, 20, 0.454, 0.207), ("2a", SYMMETRY, 16, 0.514, 0.268)],
)
def test_the_papers_transformed_estimator_is_the_logistic(key, name, n, bias, mse):
    logistic = "bias_corrected_logistic"
    result = ct.study(ct.dataset(f"momozaki_{key}"), name, sizes=n, estimators=[logistic], seed=1)
    found = [float(curves[logistic][n]) for curves in (result.bias, result.mse)]
    assert found == pytest.approx([bias, mse], abs=0.003)


def test_an_estimate_of_exactly_one_is_not_out_of_range():
    # The paper's Table 8 counts 1061 here, all of them rounding errors.
    result = ct.study(ct.dataset("momozaki_7"), SYMMETRY, sizes=48, draws=2_000, seed=1)
    assert result.out_of_range_counts["bias_corrected"][48] == 0
    assert float(result.on_boundary["bias_corrected"][48]) > 0.9


@pytest.mark.parametrize("options", [{"draws": 12_000, "seed": 5}, {"method": "enumeration"}])
def test_an_executor_changes_nothing_even_for_a_lambda(options):
    class Pickling(ThreadPoolExecutor):
        def submit(self, *task):
            return super().submit(*pickle.loads(pickle.dumps(task)))

    def run(executor):
        return ct.study(SMALL, lambda p: p[0, 0] ** 2, sizes=[3, 4], executor=executor, **options)

    with Pickling(1) as executor:
        assert run(executor) == run(None)


def test_the_figure_draws_the_studys_numbers():
    result = ct.study(SMALL, CRAMER, sizes=[20, 10], draws=100, seed=1)
    _, right = result.figures()[0].axes
    drawn = list(right.containers[0][0].get_ydata())
    assert drawn == [float(result.mse["dirichlet"][n]) for n in (10, 20)]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"sizes": 1}, ct.OverBudget, "use larger sizes"),
        ({"sizes": 500, "method": "enumeration"}, ct.OverBudget, "or simulate"),
        ({"sizes": [0]}, ct.InputError, "a sample size"),
        ({"estimators": ["bayes"]}, ct.InputError, "unknown estimator"),
        ({"estimators": [-1]}, ct.InputError, "cannot be negative"),
        ({"method": "exact"}, ct.InputError, "'enumeration'"),
    ],
)
def test_a_study_that_cannot_run_says_why(options, error, message):
    with pytest.raises(error, match=message):
        ct.study(SMALL, CRAMER, **options)


def test_the_best_prior_halves_the_error_of_weak_association_but_the_uniform_does_better():
    # Recomputed independently from 60,000 draws: the MSE ratio to the plug-in estimate is 0.48.
    result = ct.study(ct.dataset("momozaki_1a"), CRAMER, sizes=20, seed=1)
    mse = {name: float(curve[20]) for name, curve in result.mse.items()}
    assert mse["dirichlet"] / mse["plug_in"] == pytest.approx(0.48, abs=0.02)
    assert mse["uniform"] < mse["dirichlet"]
