"""A report saved with the files of its figures."""

import re
from dataclasses import replace
from pathlib import Path

from exactct.document.document import Document, rendered
from exactct.document.figures import figure_files
from exactct.document.numbers import Style
from exactct.io.saving import replacing, save_text


def save_report(document: Document, path: str, format: str, style: Style) -> None:
    target = Path(path)
    if target.is_file() or not target.exists():
        style = replace(style, figure_stem=re.sub(r"[^A-Za-z0-9-]+", "-", target.stem))
    text = rendered(document, format, style)
    for name, content in figure_files(document.blocks, format, style).items():
        with replacing(target.with_name(name)) as file:
            file.write(content)
    save_text(target, text)
