"""Constructing tables with given correlations, and sampling from them."""

from itertools import combinations

import numpy as np
from scipy.optimize import linprog

import exactct as ct
from benchmarks.harness import Row, footprint, require, seeded_table, timed

CORRELATION = 0.3


def _margins(shape: tuple[int, ...]) -> list[list]:
    """Uneven margins in hundredths."""
    generator = np.random.default_rng(1)
    counts = [5 + generator.multinomial(100 - 5 * n, generator.dirichlet([3] * n)) for n in shape]
    return [(vector / 100).tolist() for vector in counts]


def _float_system(margins: list[list]) -> tuple[np.ndarray, np.ndarray]:
    levels = np.indices([len(margin) for margin in margins]).reshape(len(margins), -1)
    rows = [level == k for level, margin in zip(levels, margins) for k in range(len(margin))]
    standard = []
    for level, margin in zip(levels, margins):
        centred = np.arange(len(margin)) - np.arange(len(margin)) @ margin
        standard.append(centred[level] / np.sqrt(centred**2 @ margin))
    products = [x * y for x, y in combinations(standard, 2)]
    return np.array([*rows, *products], float), np.append(margins, [CORRELATION] * len(products))


def _mean_rule_by_linprog(rows: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, int]:
    """The cells, and how many of the programs SciPy could not solve."""
    ends, failures = np.tile([0, np.inf], (rows.shape[1], 1)), 0
    for cell, unit in enumerate(np.eye(len(ends))):
        low, high = (linprog(s * unit, A_eq=rows, b_eq=right, bounds=ends) for s in (1, -1))
        failures += (not low.success) + (not high.success)
        ends[cell] = (low.fun - high.fun) / 2 if low.success and high.success else 0
    return ends[:, 0], failures


def mean_rule() -> Row:
    margins = _margins((4, 4, 4, 4))
    rows, right = _float_system(margins)
    ours, built = timed(lambda: ct.construct(margins, targets=CORRELATION, rule="mean"), 3)
    peer, (cells, failures) = timed(lambda: _mean_rule_by_linprog(rows, right))
    exact = built.table.to_numpy(float).ravel()
    require(np.allclose(rows @ exact, right, rtol=0, atol=1e-12), "the margins and correlations")
    # Each cell halves the room of the next, so floats lose track of the later ones.
    require(np.allclose(exact[:16], cells[:16], rtol=0, atol=1e-6), "the first cells")
    note = f"SciPy failed on {failures} of {2 * len(cells)} programs" if failures else ""
    return Row("Construct 4×4×4×4, mean rule", ours, "a loop of linprog", peer, 1, note=note)


def _six_variables() -> np.ndarray:
    built = ct.construct(_margins((5,) * 6), targets=CORRELATION)
    require(built.entropy_shortfall < 1e-18, "the entropy is the greatest")
    return built.table.to_numpy(float).ravel()


def greatest_entropy() -> Row:
    seconds, megabytes, cells = footprint(_six_variables)
    rows, right = _float_system(_margins((5,) * 6))
    require(np.allclose(rows @ cells, right, rtol=0, atol=1e-12), "the margins and correlations")
    job = "Construct 5⁶ = 15,625 cells, greatest entropy"
    return Row(job, seconds, megabytes=megabytes, note="imports included")


def million_records() -> Row:
    table, size = seeded_table((4, 4, 4, 4)), 10**6
    shares = table.probabilities().to_numpy(float).ravel()
    ours, records = timed(lambda: ct.sample_records(table, size, seed=1), 5)
    peer, drawn = timed(lambda: np.random.default_rng(1).choice(shares.size, size, p=shares), 5)
    for counts in (records.table.to_numpy(int).ravel(), np.bincount(drawn)):
        require((abs(counts - size * shares) < 5 * np.sqrt(size * shares)).all(), "the shares")
    return Row("Sample 10⁶ records of 256 cells", ours, "NumPy's choice", peer, 1 / 3)


JOBS = [mean_rule, greatest_entropy, million_records]
