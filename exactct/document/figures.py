"""Figures as bytes: SVG to put inside HTML, and files to put beside Markdown and LaTeX."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any

from exactct.document.blocks import Block, Figure, walk
from exactct.document.numbers import Style

_FILE_TYPES = {"markdown": "png", "latex": "pdf"}
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
    "pdf": dict.fromkeys(["CreationDate"]),
    "png": {},
}


def _drawn(figure: Figure, file_type: str) -> bytes:
    import matplotlib

    # Fixed salts and no dates make the same report the same bytes.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "exactct", "pdf.fonttype": 42}
    buffer = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        if file_type == "svg":  # The browser supplies the glyphs that matplotlib's font lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.draw().savefig(buffer, format=file_type, dpi=150, metadata=_NO_DATES[file_type])
    return buffer.getvalue()


def inline_svg(figure: Figure) -> str:
    """An `<svg>` element. Its remaining ids are hashes of their content, so they cannot clash."""
    text = _drawn(figure, "svg").decode()
    element = text[text.index("<svg") :]
    element = re.sub(r"<style.*?</style>", "", element, count=1, flags=re.S)
    element = re.sub(r'<g id="[\w.]+"', "<g", element)
    opening, rest = element.split(">", 1)
    return re.sub(r' xmlns(:\w+)?="[^"]*"', "", opening) + ">" + rest


def figure_names(blocks: Sequence[Block], format: str, style: Style) -> dict[int, str]:
    """The file name of each figure, by the figure's `id`; none if the format has no such files."""
    if style.figure_stem is None or format not in _FILE_TYPES:
        return {}
    figures = [block for block in walk(blocks) if isinstance(block, Figure)]
    stem, file_type = style.figure_stem, _FILE_TYPES[format]
    return {id(figure): f"{stem}-figure-{n}.{file_type}" for n, figure in enumerate(figures, 1)}


def figure_files(blocks: Sequence[Block], format: str, style: Style) -> dict[str, bytes]:
    names = figure_names(blocks, format, style)
    return {
        names[id(block)]: _drawn(block, _FILE_TYPES[format])
        for block in walk(blocks)
        if isinstance(block, Figure) and id(block) in names
    }
