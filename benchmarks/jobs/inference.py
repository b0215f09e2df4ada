"""Exact r×c tests, with rational answers, beside R's floating-point `fisher.test`."""

import math
import shutil
import subprocess

import numpy as np

import exactct as ct
from benchmarks.harness import Row, require, timed

# Agresti (2002), Categorical Data Analysis, Table 2.8; Hout, Duncan and Sobel (1987).
JOB_SATISFACTION = [[1, 3, 10, 6], [2, 3, 10, 7], [1, 6, 14, 12], [0, 1, 9, 11]]
SEXUAL_FUN = [[7, 7, 2, 3], [2, 8, 3, 7], [1, 5, 4, 9], [2, 8, 9, 14]]
STRONG_DIAGONAL = [[12, 5, 4, 4], [3, 13, 5, 3], [5, 4, 12, 5], [4, 5, 4, 12]]

_REPEATS = 3
# R's start-up is left out, and its workspace grows only for a table that needs it.
_R_SCRIPT = """
for (line in readLines("stdin")) {
  m <- matrix(scan(text = line, quiet = TRUE), 4, byrow = TRUE)
  for (size in 2 * 10^(5:8))
    if (!inherits(try(fisher.test(m, workspace = size), silent = TRUE), "try-error")) break
  seconds <- Inf
  for (i in 1:%d) {
    used <- system.time(p <- fisher.test(m, workspace = size)$p.value)
    seconds <- min(seconds, used[[1]] + used[[2]])
  }
  cat(seconds, format(p, digits = 15), "\\n")
}
"""


def _beside_r(name: str, cells: list[list[list[int]]]) -> Row:
    tables = [ct.Table(table) for table in cells]
    ours, answers = timed(lambda: [ct.exact_test(table).p_value for table in tables], _REPEATS)
    require(all(p.is_Rational for p in answers), "a p-value is not rational")
    job = f"exact test, 4×4, {name}"
    if shutil.which("Rscript") is None:
        return Row(job, ours, note="R is not installed, so the comparison is skipped")
    lines = "\n".join(" ".join(map(str, np.ravel(table))) for table in cells) + "\n"
    command = ["Rscript", "--vanilla", "-e", _R_SCRIPT % _REPEATS]
    ran = subprocess.run(command, input=lines, capture_output=True, text=True, check=True)
    seconds, theirs = np.array(ran.stdout.split(), float).reshape(-1, 2).T
    agree = [math.isclose(p, q, rel_tol=1e-6) for p, q in zip(answers, theirs, strict=True)]
    require(all(agree), "the p-values differ from R's")
    return Row(job, ours, "R fisher.test", float(seconds.sum()), target=0.1)


def exact_job_satisfaction() -> Row:
    return _beside_r("job satisfaction, n = 96", [JOB_SATISFACTION])


def exact_sexual_fun() -> Row:
    return _beside_r("husbands and wives, n = 91", [SEXUAL_FUN])


def exact_random_tables() -> Row:
    draws = np.random.default_rng(1).multinomial(100, [1 / 16] * 16, 10)
    return _beside_r(
        "ten tables drawn under independence, n = 100", draws.reshape(-1, 4, 4).tolist()
    )


def exact_strong_association() -> Row:
    return _beside_r("strong association, n = 100", [STRONG_DIAGONAL])


JOBS = [exact_job_satisfaction, exact_sexual_fun, exact_random_tables, exact_strong_association]
