"""The formats of a report, and the file extensions that stand for them."""

import os
from pathlib import Path

from exactct.errors import InputError

FORMATS = ("text", "json", "markdown", "latex", "html")
_EXTENSIONS = {
    "": "text",
    ".txt": "text",
    ".json": "json",
    ".md": "markdown",
    ".markdown": "markdown",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
}


def format_of(path: str | os.PathLike[str]) -> str:
    extension = Path(path).suffix.lower()
    if extension not in _EXTENSIONS:
        raise InputError(
            f"cannot tell the format from {os.fspath(path)!r}; name the format, or end a report's "
            "name in .txt, .json, .md, .tex or .html"
        )
    return _EXTENSIONS[extension]
