"""Simulations at the sample sizes and flows of the paper's examples."""

from collections.abc import Iterator, Mapping
from typing import Any

import exactct as ct

_SEED = 1

Settings = Mapping[str, tuple[int, str]]
"""For each shape, the sample size and a."""


def powers(settings: Settings, draws: int) -> dict[str, dict[str, Any]]:
    """By scenario, the power of |chi| and that of the best of the other three statistics."""
    found: dict[str, dict[str, Any]] = {"abs_chi": {}, "best_other": {}}
    for flow, n, a in _cases(settings):
        study = ct.power(flow, n, a=a, draws=draws, seed=_SEED)
        power = {statistic: values[0] for statistic, values in study.power.items()}
        found["abs_chi"][flow.name] = power.pop("abs_chi")
        found["best_other"][flow.name] = max(power.values(), key=float)
    return found


def decisions(settings: Settings, draws: int) -> dict[str, Any]:
    """On each scenario's expected counts: the four statistics with their critical values, and the
    scenarios of the greatest likelihood."""
    critical = {
        shape: ct.power(shape, n, draws=draws, seed=_SEED).critical
        for shape, (n, _) in settings.items()
    }
    found: dict[str, Any] = {"statistic": {}, "critical": {}, "generating": [], "picked": []}
    for flow, n, a in _cases(settings):
        table = ct.Table(flow.table(a).to_numpy() * n)
        for name, value in critical["x".join(map(str, flow.shape))].items():
            place = f"{flow.name}, {name}"
            found["statistic"][place] = ct.power_divergence(table, margins=1, lam=name).statistic
            found["critical"][place] = value
        found["generating"].append(flow.name)
        found["picked"] += [entry.name for entry in ct.scenarios(table).ranking if entry.rank == 1]
    return found


def _cases(settings: Settings) -> Iterator[tuple[ct.Scenario, int, str]]:
    for shape, (n, a) in settings.items():
        for flow in ct.Scenario.builtin(shape):
            yield flow, n, a
