"""Plain text for the terminal."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from exactct.document import blocks as b
from exactct.document.document import Document
from exactct.document.notation import exact_text
from exactct.document.numbers import Place, Shown, Style
from exactct.document.resolve import column_panels, resolve, resolve_formula, resolve_grid

WIDTH = 100
_GAP = "  "
_NARROWEST_WRAPPED = 24
# A label must not be able to move the cursor, recolour the terminal or reorder a line.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def render(document: Document, style: Style) -> str:
    title = printable(document.title)
    pieces = [f"{title}\n{'=' * min(cell_len(title), WIDTH)}"] if title else []
    return "\n\n".join([*pieces, *_blocks(document.blocks, style, 0)]) + "\n"


def printable(text: str) -> str:
    """`text` with control characters spelled out."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def plain(line: b.Line, style: Style, place: Place = "sentence") -> str:
    """One line of inlines as plain text."""
    return joined(resolve(line, place, style))


def joined(parts: Sequence[b.Inline]) -> str:
    return printable("".join(map(_inline, parts)))


def _inline(part: b.Inline) -> str:
    if isinstance(part, str):
        return part
    if not isinstance(part, Shown):
        return str(part.text)
    forms = [] if part.exact is None else [exact_text(part.exact).replace("**", "^")]
    forms += [] if part.decimal is None else [part.decimal]
    return f" {part.relation} ".join(forms) + (f" ({part.remark})" if part.remark else "")


def _wrapped(text: str, first: str = "", rest: str | None = None, width: int = WIDTH) -> str:
    return textwrap.fill(
        text,
        width,
        initial_indent=first,
        subsequent_indent=" " * len(first) if rest is None else rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _blocks(blocks: Sequence[b.Block], style: Style, depth: int) -> Iterator[str]:
    for block in blocks:
        match block:
            case b.Section():
                title = printable(block.title)
                yield f"{title}\n{('-' if depth == 0 else '·') * min(cell_len(title), WIDTH)}"
                yield from _blocks(block.blocks, style, depth + 1)
            case b.Paragraph():
                yield _wrapped(plain(block.parts, style))
            case b.Note():
                yield _wrapped(plain(block.parts, style), "Note: ")
            case b.Bullets():
                yield "\n".join(_wrapped(plain(item, style), "- ") for item in block.items)
            case b.Formula():
                yield _formula(block, style)
            case b.Facts():
                yield _facts(block, style)
            case b.Grid():
                yield _grid(block, style)
            case b.Verbatim():
                yield "\n".join(map(printable, block.text.splitlines()))


def _formula(formula: b.Formula, style: Style) -> str:
    sides = [joined([part]) for part in resolve_formula(formula, style)]
    line = "    " + " = ".join(sides)
    if len(line) <= WIDTH or len(sides) == 1:
        return _wrapped(line.strip(), "    ", "        ")
    steps = [_wrapped(side, "      = ") for side in sides[1:]]
    return "\n".join([_wrapped(sides[0], "    "), *steps])


def _facts(facts: b.Facts, style: Style) -> str:
    rows = [(plain(name, style), plain(value, style, "full")) for name, value in facts.rows]
    width = max((cell_len(name) for name, _ in rows), default=0)
    return "\n".join(_wrapped(value, f"  {_pad(name, width, False)}{_GAP}") for name, value in rows)


def _pad(text: str, width: int, right: bool) -> str:
    fill = " " * (width - cell_len(text))
    return fill + text if right else text + fill


def _grid(grid: b.Grid, style: Style) -> str:
    resolved = resolve_grid(grid, style)
    rows = [list(map(joined, row)) for row in (resolved.header, *resolved.rows, *resolved.footer)]
    widths = _column_widths(rows, resolved.numeric)
    indent = sum(width + len(_GAP) for width in widths[: grid.stubs])
    panels = []
    for columns in column_panels(widths, grid.stubs, WIDTH):
        shape = [(j, widths[j], resolved.numeric[j]) for j in columns]
        lines = [_row(row, shape) for row in rows]
        rule = _row(["-" * width for width in widths], shape)
        if resolved.footer:
            lines.insert(-len(resolved.footer), rule)
        lines.insert(1, rule)
        if grid.spanner is not None:
            lines.insert(0, " " * (2 + indent) + printable(grid.spanner))
        panels.append("\n".join(lines))
    caption = [_wrapped(plain(grid.caption, style))] if grid.caption else []
    legend = [_wrapped(printable(resolved.legend), "  ")] if resolved.legend else []
    return "\n".join([*caption, "\n\n".join(panels), *legend])


def _column_widths(rows: list[list[str]], numeric: list[bool]) -> list[int]:
    """Each column's widest cell; but the widest columns of words wrap if the grid then fits."""
    natural = [max(map(cell_len, column)) for column in zip(*rows)]
    longest_words = [max(len(w) for cell in c for w in cell.split(" ")) for c in zip(*rows)]
    for most in range(WIDTH, _NARROWEST_WRAPPED - 1, -1):
        widths = [
            width if right else min(width, max(most, word))
            for width, word, right in zip(natural, longest_words, numeric)
        ]
        if sum(widths) + len(_GAP) * len(widths) <= WIDTH:
            return widths
    return natural


def _row(cells: list[str], shape: list[tuple[int, int, bool]]) -> str:
    pieces = [
        [cells[j]]
        if cell_len(cells[j]) <= width
        else _wrapped(cells[j], "", " ", width).split("\n")
        for j, width, _ in shape
    ]
    lines = (
        _GAP.join(_pad(text, width, right) for text, (_, width, right) in zip(line, shape))
        for line in zip_longest(*pieces, fillvalue="")
    )
    return "\n".join(f"  {line}".rstrip() for line in lines)
