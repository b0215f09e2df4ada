"""`show` and `datasets`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from exactct.cli.output import Output, reports, with_output
from exactct.cli.table_argument import takes_table

if TYPE_CHECKING:
    from exactct.document.document import Presentable
    from exactct.table.table import Table


@click.command()
@takes_table()
@with_output()
def show(table: Table, output: Output) -> int:
    """Print a table as it was read.

    \b
    Example:
      exactct show berkeley --format json
    """
    from exactct.document.document import Document
    from exactct.io.json_form import to_json_form

    if output.chosen_format() != "json":
        return output.report(table)
    output.write(Document("", [], to_json_form(table)).to_json())
    return 0


@click.command()
@reports
def datasets() -> Presentable:
    """List the built-in data sets.

    \b
    Example:
      exactct datasets
    """
    from exactct.io.datasets import catalogue

    return catalogue()
