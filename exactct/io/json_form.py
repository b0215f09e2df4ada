"""The JSON form of a table: what `exactct show --format json` prints and `read` reads back."""

import json
from typing import Any

from exactct.document.notation import exact_text
from exactct.errors import InputError
from exactct.exact.conversions import object_array
from exactct.table.table import Table

FORMAT = 1


def to_json_form(table: Table) -> dict[str, Any]:
    """Names, levels, and the exact cells as nested lists of strings."""
    cells = object_array((exact_text(value) for _, value in table.items()), table.shape)
    form = {
        "format": FORMAT,
        "names": list(table.names),
        "levels": [list(labels) for labels in table.levels],
        "cells": cells.tolist(),
    }
    if table.structural_zeros:
        form["structural_zeros"] = [list(cell) for cell in sorted(table.structural_zeros)]
    return form


def from_json_text(text: str) -> Table:
    try:
        form = json.loads(text, parse_float=str, parse_int=str)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    zeros = [[int(i) for i in cell] for cell in form.get("structural_zeros", ())]
    return Table(form["cells"], form.get("names"), form.get("levels"), zeros)
