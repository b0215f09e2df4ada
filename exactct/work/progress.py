"""Progress of long loops. Silent unless a caller, such as the command line, asks to see it."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_QUIET_SECONDS = 1.0
_shown: ContextVar[bool] = ContextVar("progress_shown", default=False)


@contextmanager
def show_progress(shown: bool = True) -> Iterator[None]:
    """Within this block, a loop that lasts over a second draws a bar on standard error."""
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield `items`, with a bar if bars are shown. Of nested loops only the outermost has one."""
    if not _shown.get():
        yield from items
        return
    if total is None and isinstance(items, Sized):
        total = len(items)
    start, done, rest = time.monotonic(), 0, iter(items)
    _shown.set(False)
    try:
        for item in rest:
            yield item
            done += 1
            if time.monotonic() - start > _QUIET_SECONDS:
                yield from _with_bar(rest, description, done, total)
    finally:
        _shown.set(True)


def _with_bar(items: Iterator[T], description: str, done: int, total: int | None) -> Iterator[T]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(file=sys.stderr), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(description), total=total, completed=done)
        for item in items:
            yield item
            bar.advance(task)
