"""Enclosed log-linear fits, beside a floating-point Poisson regression."""

from functools import partial
from itertools import product

import numpy as np

import exactct as ct
from benchmarks.harness import Row, footprint, require, seeded_table, timed
from exactct.table.margins import all_terms, resolve_margins


def _enclosed_fit(table):
    result = ct.fit(table, 2)
    return result, (result.chi2, result.g2, result.p_value)


def _treatment_design(table):
    """The dense model matrix of all two-way margins, with first levels as the reference."""
    cells = np.indices(table.shape).reshape(table.ndim, -1)
    columns = [
        (cells[list(term)] == np.array(levels, int)[:, None]).all(axis=0)
        for term in all_terms(resolve_margins(table._axes, 2))
        for levels in product(*(range(1, table.shape[axis]) for axis in term))
    ]
    return np.array(columns, dtype=float).T


def fit_beside_statsmodels():
    import statsmodels.api as sm

    table = seeded_table((10, 10, 10))
    counts, design = table.to_numpy(float).ravel(), _treatment_design(table)

    def regression():
        found = sm.GLM(counts, design, family=sm.families.Poisson()).fit()
        return found.fittedvalues, found.pearson_chi2, found.deviance

    ours, (result, _) = timed(partial(_enclosed_fit, table), repeats=7)
    peer, (fitted, chi2, deviance) = timed(regression, repeats=7)
    require(np.allclose(result.fitted.to_numpy(float).ravel(), fitted, rtol=1e-7), "fitted counts")
    require(np.allclose([float(result.chi2), float(result.g2)], [chi2, deviance]), "statistics")
    job = "enclosed fit of a dense 10×10×10 table, two-way margins"
    return Row(job, ours, "statsmodels Poisson GLM", peer, target=5)


def _checked_fit(shape):
    """The df, if the fit's first margin encloses the observed one and its statistics are sharp."""
    table = seeded_table(shape)
    result, statistics = _enclosed_fit(table)
    pairs = zip(table.margin(0, 1).items(), result.fitted.margin(0, 1).items())
    require(all(observed in fitted for (_, observed), (_, fitted) in pairs), "a fitted margin")
    require(min(value.digits for value in statistics) >= 12, "12 digits")
    return result.df


def _large(shape, name):
    seconds, megabytes, df = footprint(partial(_checked_fit, shape))
    job = f"enclosed fit of a dense {name} table, two-way margins"
    return Row(job, seconds, megabytes=megabytes, note=f"{df:,} df; imports included")


def fit_22_cubed():
    return _large((22, 22, 22), "22×22×22")


def fit_12_binary_variables():
    return _large((2,) * 12, "2^12")


JOBS = [fit_beside_statsmodels, fit_22_cubed, fit_12_binary_variables]
