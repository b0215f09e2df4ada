"""Reading a table from a file."""

import os
from pathlib import Path

from exactct.io.json_form import from_json_text
from exactct.table.table import Table


def read(path: str | os.PathLike[str]) -> Table:
    """The table in a JSON file."""
    return from_json_text(Path(path).read_text(encoding="utf-8"))
