"""The exact Dirichlet parameter and the study of estimators (Momozaki et al. 2023)."""

from typing import Any

import numpy as np
import sympy

import exactct as ct
from benchmarks.harness import Row, footprint, require, seeded_table, timed

_INDEX = "generalized_cramer"


def _parameter_by_sympy(table: ct.Table) -> Any:
    """Theorem 1 as printed, from the simplest form of the index at lambda = 1."""
    (r, c), point = table.shape, [value for _, value in table.probabilities().items()]
    x = sympy.symarray("x", (r, c))
    f = ((x**2 / np.outer(x.sum(axis=1), x.sum(axis=0))).sum() - 1) / (r - 1)
    symbols = list(x.flat)
    at = dict(zip(symbols, point))
    g = sympy.Matrix([f.diff(symbol) for symbol in symbols]).xreplace(at)
    h = sympy.hessian(f, symbols).xreplace(at)
    p = sympy.Matrix(point)
    s, d = sympy.diag(*point) - p * p.T, r * c * p - sympy.ones(r * c, 1)
    a2 = g.dot(d) * (h * s).trace() / 2 + r * c * g.dot(s * g) + d.dot(h * (s * g))
    return a2 / g.dot(d) ** 2


def dirichlet_parameter() -> Row:
    table = ct.dataset("momozaki_1a")
    ct.estimate(ct.Table([[4, 1], [2, 3]]), _INDEX)
    # New labels each time, so that no run reuses the index as recorded by an earlier one.
    copies = iter([ct.Table(table, names=[f"x{k}", "y"]) for k in range(5)])
    ours, alpha = timed(lambda: ct.estimate(next(copies), _INDEX, lam=1).alpha, repeats=5)
    peer, expected = timed(lambda: _parameter_by_sympy(table))
    require(alpha == expected, "the Dirichlet parameter differs from SymPy's")
    return Row("exact Dirichlet parameter, 4x5", ours, "sympy.hessian", peer, target=100)


def _large_estimate() -> tuple[float, float]:
    result = ct.estimate(seeded_table((20, 20)), _INDEX, lam=1)
    require(result.alpha.is_Rational and result.value.is_Rational, "the estimate is not exact")
    return float(result.alpha), float(result.value)


def dirichlet_parameter_large() -> Row:
    seconds, megabytes, (_, value) = footprint(_large_estimate)
    expected = _estimates(seeded_table((20, 20)).to_numpy(float))[0]
    require(abs(value - expected) < 1e-10, "the estimate differs from NumPy's")
    job = "exact Dirichlet parameter and estimate, 20x20"
    return Row(job, seconds, megabytes=megabytes, note="imports included")


def _cramer(p: Any) -> Any:
    return ((p * p / np.outer(p.sum(axis=1), p.sum(axis=0))).sum() - 1) / (len(p) - 1)


def _estimates(counts: Any) -> list[float]:
    """The six estimates of one sample, from a gradient and a Hessian worked out by hand."""
    (r, c), n, cells = counts.shape, counts.sum(), counts.size
    p = counts / n
    rows, columns = p.sum(axis=1, keepdims=True), p.sum(axis=0, keepdims=True)
    ratio = p / (rows * columns)
    by_row = (p * ratio).sum(axis=1, keepdims=True) / rows
    by_column = (p * ratio).sum(axis=0, keepdims=True) / columns
    g = (2 * ratio - by_row - by_column).ravel() / (r - 1)
    i, j = np.divmod(np.arange(cells), c)
    in_row = ((by_row - 2 * ratio) / rows).ravel()[:, None] * (i[:, None] == i)
    in_column = ((by_column - 2 * ratio) / columns).ravel()[:, None] * (j[:, None] == j)
    half = in_row + in_column + (ratio**2)[i[:, None], j] + np.diag(1 / (rows * columns).ravel())
    h, flat = (half + half.T) / (r - 1), p.ravel()
    s, d = np.diag(flat) - np.outer(flat, flat), cells * flat - 1
    bias, moved, slope = (h * s).sum() / 2, s @ g, g @ d
    a2 = slope * bias + cells * g @ moved + d @ h @ moved
    best = max(0.0, a2 / slope**2) if abs(slope) > 1e-10 else 0.0
    squares = flat @ flat
    shrinkage = (1 - squares) / max(cells * squares - 1, 1e-12)
    under = [_cramer((counts + a) / (n + cells * a)) for a in (best, 0, 1, 0.5, shrinkage)]
    return [*under[:2], under[1] - bias / n, *under[2:]]


def _study_by_loop(p: Any, sizes: tuple[int, ...], draws: int) -> Any:
    generator, truth, mse = np.random.default_rng(1), _cramer(p), []
    for n in sizes:
        estimates = []
        while len(estimates) < draws:
            counts = generator.multinomial(n, p.ravel()).reshape(p.shape)
            if counts.any(axis=0).all() and counts.any(axis=1).all():
                estimates.append(_estimates(counts))
        mse.append(((np.array(estimates) - truth) ** 2).mean(axis=0))
    return mse


def estimator_study() -> Row:
    table = ct.dataset("momozaki_1a")
    ours, result = timed(lambda: ct.study(table, _INDEX, lam=1, seed=1), repeats=3)
    peer, expected = timed(lambda: _study_by_loop(table.to_numpy(float), result.sizes, 10_000))
    for n, row in zip(result.sizes, expected):
        for estimator, mse in zip(result.estimators, row):
            found = result.mse[estimator][n]
            require(abs(found.value - mse) < 6 * found.se, f"the MSE of {estimator} at n = {n}")
    job = "study of six estimators, 10,000 samples at ten sizes, 4x5"
    return Row(job, ours, "per-sample NumPy loop", peer, target=10)


JOBS = [dirichlet_parameter, dirichlet_parameter_large, estimator_study]
