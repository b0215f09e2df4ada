"""A log-linear fit in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exactct.document.blocks import Block, Note, Paragraph
from exactct.document.phrases import counted
from exactct.models import goodness_report

if TYPE_CHECKING:
    from exactct.models.loglinear import LogLinear


def finding(result: LogLinear) -> Paragraph:
    """Whether the data reject the model, in a sentence."""
    return goodness_report.verdict(result, result.model[0].upper() + result.model[1:])


def zeros_note(result: LogLinear) -> list[Block]:
    """Which cells cannot be positive, and what that does to the df; nothing if there are none."""
    structural = len(result.table.structural_zeros)
    forced = int((~result._support).sum()) - structural
    causes = [counted(structural, "cell is a structural zero", "cells are structural zeros")]
    causes += [f"the model's totals force {counted(forced, 'cell')} to be 0"]
    found = " and ".join(cause for cause, cells in zip(causes, (structural, forced)) if cells)
    if not found:
        return []
    df = f"has {result.df:,} df"
    if result.df != result.df_nominal:
        df += f"; the usual count, {result.df_nominal:,}, would be wrong"
    rest = counted(len(result._family.point), "cell")
    return [Note(f"{found[0].upper()}{found[1:]}. The fit is on the other {rest} and {df}.")]


def details(result: LogLinear) -> list[Block]:
    """The statistics, the caveats, the expected counts and the largest residuals."""
    statistics, *rest = goodness_report.details(result)
    return [statistics, *zeros_note(result), *rest]
