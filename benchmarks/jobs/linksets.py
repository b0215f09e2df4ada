"""Linkset parameters and their standard deviations."""

import math
from fractions import Fraction
from functools import partial

import exactct as ct
from benchmarks.harness import Row, footprint, require, seeded_table, timed


def _subsets(mask: int):
    subset = mask
    while subset:
        yield subset
        subset = (subset - 1) & mask
    yield 0


def _cumulants(table: ct.Table) -> list[Fraction]:
    """C pi for every set, each computed once. The first variable is the highest bit."""
    counts = table.to_numpy(int).ravel().tolist()
    total = sum(counts)
    pi = [Fraction(count, total) for count in counts]
    return [sum(pi[u] for u in _subsets(t)) for t in range(len(pi))]


def _subset_by_subset(table: ct.Table) -> list[Fraction]:
    """Aickin's formula: 1 - beta(T) is the product of C pi(U)^(-mu(U, T))."""
    cumulants = _cumulants(table)
    beta = []
    for t in range(1, len(cumulants)):
        silent = Fraction(1)
        for u in _subsets(t):
            silent = silent * cumulants[u] if (t ^ u).bit_count() % 2 else silent / cumulants[u]
        beta.append(1 - silent)
    return beta


def parameters() -> Row:
    table = seeded_table((2,) * 12)
    ours, beta = timed(lambda: ct.linkset(table).beta, 3)
    peer, expected = timed(lambda: _subset_by_subset(table))
    found = [beta[format(t, "012b")] for t in range(1, 1 << 12)]
    require([Fraction(b.p, b.q) for b in found] == expected, "linkset parameters")
    job = "all exact linkset parameters, 2^12"
    return Row(job, ours, "the paper's formula in Fractions", peer, target=30)


def _count_parameters(variables: int) -> int:
    return len(ct.linkset(seeded_table((2,) * variables)).beta)


def large_table() -> Row:
    seconds, megabytes, found = footprint(partial(_count_parameters, 16))
    require(found == 2**16 - 1, "the number of linkset parameters")
    job = "all exact linkset parameters, 2^16"
    return Row(job, seconds, megabytes=megabytes, memory_target=2_048)


def deviations() -> Row:
    table = seeded_table((2,) * 12)
    seconds, sde = timed(lambda: ct.linkset(table).sde)
    c, t = _cumulants(table), 0b101001001011
    double_sum = sum(
        (-1) ** (u ^ v).bit_count() * c[u & v] / (c[u] * c[v])
        for u in _subsets(t)
        for v in _subsets(t)
    )
    expected = math.sqrt(double_sum / int(table.total))
    require(math.isclose(sde[format(t, "012b")], expected, rel_tol=1e-11), "an SDE")
    return Row("all linkset SDEs, enclosed, 2^12", seconds, note="one checked by the double sum")


JOBS = [parameters, large_table, deviations]
