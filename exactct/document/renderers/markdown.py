"""Markdown with pipe tables and `$` mathematics, as GitHub, Jupyter and Pandoc read it."""

import re
from collections.abc import Iterator, Sequence

from exactct.document import blocks as b
from exactct.document.document import Document
from exactct.document.figures import figure_names
from exactct.document.notation import decimal_latex, exact_latex, exact_text
from exactct.document.numbers import Place, Shown, Style
from exactct.document.renderers.text import printable
from exactct.document.resolve import resolve, resolve_formula, resolve_grid

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_MARKUP = re.compile(r"[\\`*_\[\]|$~#^@&<>]")
_BLOCK_START = re.compile(r"^\s*([0-9]*)([-+=:.)])(?=\s|$|[-=])")


def render(document: Document, style: Style) -> str:
    title = [f"# {escaped(document.title)}"] if document.title else []
    files = figure_names(document.blocks, "markdown", style)
    return "\n\n".join([*title, *_blocks(document.blocks, style, 2, files)]) + "\n"


def escaped(text: str) -> str:
    return _MARKUP.sub(lambda found: _ENTITIES.get(found[0], "\\" + found[0]), printable(text))


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


def _math(latex: str) -> str:
    # A bar would end a table's cell, and < could open a tag.
    safe = latex.replace(r"\|", r"\Vert ").replace("|", r"\vert ").replace("<", r"\lt ")
    return f"${safe.strip()}$"


def _inline(part: b.Inline, in_table: bool = False) -> str:
    match part:
        case str():
            return escaped(part)
        case b.Strong():
            return f"**{escaped(part.text.strip())}**"
        case b.Code():
            text = printable(part.text).replace("|", r"\|" if in_table else "|")
            fence, space = _fence(text, 1), " " if "`" in text else ""
            return f"{fence}{space}{text}{space}{fence}"
        case b.Math():
            return _math(part.latex)
    forms = [] if part.decimal is None else [escaped(part.decimal)]
    if part.exact is not None:
        exact = part.exact
        forms.insert(0, exact_text(exact) if exact.is_Rational else _math(exact_latex(exact)))
    return f" {part.relation} ".join(forms) + (f" ({escaped(part.remark)})" if part.remark else "")


def _line(line: b.Line, style: Style, place: Place = "sentence") -> str:
    return _BLOCK_START.sub(r"\1\\\2", "".join(map(_inline, resolve(line, place, style))).strip())


def _side(part: b.Inline) -> str:
    if isinstance(part, b.Math):
        return part.latex
    forms = [] if part.exact is None else [exact_latex(part.exact)]
    forms += [] if part.decimal is None else [decimal_latex(part.decimal)]
    return (" = " if part.relation == "=" else r" \approx ").join(forms)


def _formula(formula: b.Formula, style: Style) -> str:
    sides = resolve_formula(formula, style)
    if not all(
        isinstance(s, b.Math) or (isinstance(s, Shown) and s.kind != "undefined") for s in sides
    ):
        return " = ".join(map(_inline, sides))
    remark = getattr(sides[-1], "remark", None)
    return (
        "$$\n"
        + " = ".join(map(_side, sides))
        + (rf"\quad\text{{({remark})}}" if remark else "")
        + "\n$$"
    )


def _table(header: Sequence[str], right: Sequence[bool], rows: Sequence[Sequence[str]]) -> str:
    rule = ["--:" if flush else ":--" for flush in right]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def _cell(parts: Sequence[b.Inline]) -> str:
    return "".join(_inline(part, in_table=True) for part in parts)


def _grid(grid: b.Grid, style: Style) -> Iterator[str]:
    resolved = resolve_grid(grid, style)
    header = list(map(_cell, resolved.header))
    if grid.spanner is not None:
        header[grid.stubs] = f"{escaped(grid.spanner)}: {header[grid.stubs]}"
    if grid.caption:
        yield _line(grid.caption, style)
    rows = [list(map(_cell, row)) for row in (*resolved.rows, *resolved.footer)]
    yield _table(header, resolved.numeric, rows)
    if resolved.legend:
        yield escaped(resolved.legend)


def _blocks(
    blocks: Sequence[b.Block], style: Style, level: int, files: dict[int, str]
) -> Iterator[str]:
    for block in blocks:
        match block:
            case b.Section():
                yield f"{'#' * min(level, 6)} {escaped(block.title)}"
                yield from _blocks(block.blocks, style, level + 1, files)
            case b.Paragraph():
                yield _line(block.parts, style)
            case b.Note():
                yield f"> **Note.** {_line(block.parts, style)}"
            case b.Bullets():
                yield "\n".join(f"- {_line(item, style)}" for item in block.items)
            case b.Formula():
                yield _formula(block, style)
            case b.Facts():
                rows = [
                    [_cell(resolve(name, "sentence", style)), _cell(resolve(value, "full", style))]
                    for name, value in block.rows
                ]
                yield _table(["quantity", "value"], [False, False], rows)
            case b.Grid():
                yield from _grid(block, style)
            case b.Verbatim():
                fence = _fence(block.text, 3)
                yield f"{fence}\n{block.text.rstrip()}\n{fence}"
            case b.Figure() if id(block) in files:
                yield f"![{escaped(block.caption)}]({files[id(block)]})"
