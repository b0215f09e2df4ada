"""Nine published tables, with what R 4.2.2 reports for them.

The tables are those of R's `datasets`, vcd 1.4-11 and vcdExtra 0.8-2, row-major. The results are
from `loglin`, `fisher.test`, `mantelhaen.test`, `mcnemar.test` and vcd; `df_nominal` is R's df.
`df` and `bounds` are from floating-point linear programs, rounded to fractions.
"""

import json
from pathlib import Path

import numpy as np

import exactct as ct

R_RESULTS = json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))


def r_table(name):
    entry = R_RESULTS[name]
    return ct.Table(np.reshape(entry["cells"], entry["shape"]), entry["names"], entry["levels"])
