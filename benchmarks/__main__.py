"""Run the benchmarks and print a Markdown table: `python -m benchmarks [WORD ...]`.

Each module of `benchmarks.jobs` lists in `JOBS` functions that return a `Row`. Words select the
jobs whose `module.function` name contains one of them.
"""

import importlib
import pkgutil
import sys

from benchmarks import jobs
from benchmarks.harness import Row


def _figure(value: float | None, unit: str) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}{unit}" if value >= 100 else f"{value:.3g}{unit}"


def _line(row: Row) -> str:
    ratio = row.peer / row.ours if row.peer and row.ours else None
    targets = []
    if row.target and ratio:
        targets.append(f"{row.target:.3g}× {'met' if ratio >= row.target else 'MISSED'}")
    if row.memory_target and row.megabytes:
        met = row.megabytes <= row.memory_target
        targets.append(f"{row.memory_target:,.0f} MB {'met' if met else 'MISSED'}")
    cells = [
        row.job + (f" ({row.note})" if row.note else ""),
        ", ".join(filter(None, [_figure(row.ours, " s"), _figure(row.megabytes, " MB")])),
        row.peer_name,
        _figure(row.peer, " s"),
        _figure(ratio, "×"),
        ", ".join(targets),
    ]
    return f"| {' | '.join(cells)} |"


def main(words: list[str]) -> None:
    print("| job | exactct | peer | its time | ratio | target |\n|---|--:|---|--:|--:|---|")
    for module in pkgutil.iter_modules(jobs.__path__):
        for job in importlib.import_module(f"{jobs.__name__}.{module.name}").JOBS:
            if not words or any(word in f"{module.name}.{job.__name__}" for word in words):
                print(_line(job()), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
