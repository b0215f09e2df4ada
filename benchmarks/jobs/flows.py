"""Simulated critical values, and exact probabilities of recognition."""

from functools import partial

import numpy as np
from scipy.stats import chi2_contingency

import exactct as ct
from benchmarks.harness import Row, footprint, require, timed

_DRAWS, _LOOPED, _CASES = 10**6, 10**4, 120


def _critical_value(draws: int) -> ct.Simulated:
    return ct.power("3x4", _CASES, statistics=["pearson"], draws=draws, seed=1).critical["pearson"]


def _looped() -> list[float]:
    tables = np.random.default_rng(2).multinomial(_CASES, [1 / 12] * 12, _LOOPED)
    return [chi2_contingency(t.reshape(3, 4), correction=False).statistic for t in tables]


def simulated_tables() -> Row:
    _critical_value(100)
    ours, critical = timed(lambda: _critical_value(_DRAWS), 2)
    peer, statistics = timed(_looped)
    beyond = np.mean(np.array(statistics) > float(critical))
    require(abs(beyond - 0.05) < 4 * (0.05 * 0.95 / _LOOPED) ** 0.5, "the critical value")
    return Row(
        "critical value of chi-square from 10^6 simulated 3x4 tables",
        ours,
        "a loop over scipy.stats.chi2_contingency",
        peer * _DRAWS / _LOOPED,
        target=100,
        note="the loop's time is scaled up from 10^4 tables",
    )


def simulation_memory() -> Row:
    _, fewer, _ = footprint(partial(_critical_value, _DRAWS))
    seconds, megabytes, _ = footprint(partial(_critical_value, 10 * _DRAWS))
    return Row(
        "10^7 simulated 3x4 tables",
        seconds,
        megabytes=megabytes,
        memory_target=round(1.1 * fewer),
        note="the memory target is that of 10^6 tables and a tenth",
    )


def exact_recognition() -> Row:
    seconds, exact = timed(lambda: ct.recognition("2x2x2", 30, a="1/80", exact=True))
    simulated = ct.recognition("2x2x2", 30, a="1/80", seed=1)
    for name, row in simulated.probability.items():
        (estimate,), (value,) = row[name], exact.probability[name][name]
        require(abs(estimate.value - float(value)) < 4 * estimate.se, f"recognition of {name}")
    return Row("exact probabilities of recognition, 2x2x2, n = 30", seconds)


JOBS = [simulated_tables, simulation_memory, exact_recognition]
