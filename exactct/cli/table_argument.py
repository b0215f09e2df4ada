"""The TABLE argument, and the options that say how to read it."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from exactct.cli.output import SOURCE, Command

if TYPE_CHECKING:
    from exactct.table.table import Table


def load_table(word: str) -> Table:
    """A file, standard input or a built-in data set. The report will say which, and how read."""
    from exactct.io.datasets import dataset, datasets
    from exactct.io.read import read

    is_dataset = word in datasets() and not os.path.isfile(word)
    table = dataset(word) if is_dataset else read(word)
    click.get_current_context().meta[SOURCE] = f"Source: {table.source}."
    return table


def takes_table(required: bool = True) -> Callable[[Command], Command]:
    """Give a command TABLE and its options, as one argument `table`."""

    def decorate(command: Command) -> Command:
        @click.argument("table", required=required)
        @functools.wraps(command)
        def wrapper(table: str | None, **given: Any) -> Any:
            return command(table=None if table is None else load_table(table), **given)

        return wrapper

    return decorate
