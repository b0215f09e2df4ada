"""Timing, peak memory, and the rows that the benchmarks print."""

import multiprocessing
import os
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

import exactct as ct

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    """One job. `target` is the least ratio wanted of the peer's time to ours."""

    job: str
    ours: float | None = None
    peer_name: str = ""
    peer: float | None = None
    target: float | None = None
    megabytes: float | None = None
    memory_target: float | None = None
    note: str = ""


class Disagreement(Exception):
    """Ours and the peer gave different answers, so their times mean nothing."""


def require(agrees: object, what: str) -> None:
    if not agrees:
        raise Disagreement(what)


def _processor_seconds() -> float:
    children = os.times()
    return time.process_time() + children.children_user + children.children_system


def timed(job: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least processor time of `repeats` runs, child processes included, and the last answer."""
    times = []
    for _ in range(repeats):
        start = _processor_seconds()
        answer = job()
        times.append(_processor_seconds() - start)
    return min(times), answer


def _measured(job: Callable[[], T]) -> tuple[float, float, T]:
    seconds, answer = timed(job)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, answer


def footprint(job: Callable[[], T]) -> tuple[float, float, T]:
    """Processor seconds (imports included), peak megabytes and the answer of a picklable job."""
    # A spawned process would inherit this one's peak; a fork of a fresh server starts from its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_measured, job).result()


def seeded_table(shape: tuple[int, ...], filled: float = 1.0, seed: int = 1) -> ct.Table:
    """A table in which the share `filled` of the cells holds 1 to 9, and the rest 0."""
    generator = np.random.default_rng(seed)
    counts: Any = generator.integers(1, 10, shape)
    empty = generator.permutation(counts.size)[round(filled * counts.size) :]
    counts.flat[empty] = 0
    return ct.Table(counts)
