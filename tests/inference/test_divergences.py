import numpy as np
import pytest
from scipy import stats

import exactct as ct
from exactct.inference.divergences import divergence

OBSERVED = np.array([[12, 5, 9, 4], [1, 20, 2, 7]])
EXPECTED = np.array([8, 10, 7, 5])


@pytest.mark.parametrize("lam", [1, 0, -1, -2, -0.5, 0.3, 3, -3.5])
def test_float_statistics_agree_with_scipy(lam):
    peer = stats.power_divergence(OBSERVED, EXPECTED, axis=1, lambda_=lam).statistic
    assert divergence(lam).floats(OBSERVED, EXPECTED) == pytest.approx(peer)


@pytest.mark.parametrize("lam", [1, 0, "2/3", "-1/2", "abs_chi"])
def test_a_zero_count_takes_the_limit_of_small_counts(lam):
    at, near = divergence(lam).floats(np.array([[0, 4], [1e-20, 4]]), np.array([1, 3]))
    assert at == pytest.approx(near)


@pytest.mark.parametrize("lam", ["-1/2", -1, -2])
def test_a_zero_expectation_takes_the_limit_for_negative_lambda(lam):
    at, near = divergence(lam).floats(np.array([1, 3]), np.array([[0, 4], [1e-20, 4]]))
    assert at == pytest.approx(near)


@pytest.mark.parametrize("name", ["neyman", "modified_g2"])
def test_a_zero_count_makes_the_reversed_statistics_infinite(name):
    assert divergence(name).floats(np.array([[0, 4]]), np.array([1, 3])) == np.inf


@pytest.mark.parametrize("lam", ["pearsn", None, 101, "1e-40"])
def test_an_unusable_lambda_is_refused(lam):
    with pytest.raises(ct.InputError, match="λ"):
        divergence(lam)
