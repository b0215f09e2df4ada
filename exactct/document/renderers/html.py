"""One self-contained HTML file: MathML for formulas, inline SVG for figures, and no scripts."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from html import escape

import jinja2
from latex2mathml.converter import convert

from exactct.document import blocks as b
from exactct.document.document import Document
from exactct.document.figures import inline_svg
from exactct.document.notation import broken, exact_text, latex_pieces
from exactct.document.numbers import Place, Style
from exactct.document.renderers.text import printable
from exactct.document.resolve import resolve, resolve_formula, resolve_grid

_MOST_ROWS_UNBROKEN = 25


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("exactct.document")
    return jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")


def render(document: Document, style: Style) -> str:
    body = "\n".join(_blocks(document.blocks, style, 2))
    return _template().render(title=printable(document.title), body=body, fragment=style.fragment)


def _text(text: str) -> str:
    return escape(printable(text))


@lru_cache(maxsize=4096)
def _mathml(latex: str) -> str:
    return re.sub(' xmlns="[^"]*"', "", convert(latex), count=1)


def _math(pieces: Sequence[str]) -> str:
    # Browsers do not break lines inside MathML, so each piece is an element of its own.
    return "<wbr>".join(_mathml("{}" + piece if piece[0] == " " else piece) for piece in pieces)


def _decimal(text: str) -> str:
    signed = _text(text).replace("-", "\N{MINUS SIGN}")
    return re.sub(r"(?<=[0-9])e(\N{MINUS SIGN}?[0-9]+)", r"×10<sup>\1</sup>", signed)


def _inline(part: b.Inline, place: Place) -> str:
    match part:
        case str():
            return _text(part)
        case b.Strong():
            return f"<strong>{_text(part.text)}</strong>"
        case b.Code():
            return f"<code>{_text(part.text)}</code>"
        case b.Math():
            return _math(broken(part.latex))
    forms = [] if part.decimal is None else [_decimal(part.decimal)]
    if (exact := part.exact) is not None:
        is_plain = exact.is_Integer or (exact.is_Rational and place != "full")
        forms.insert(0, _decimal(exact_text(exact)) if is_plain else _math(latex_pieces(exact)))
    remark = f' <span class="remark">({_text(part.remark)})</span>' if part.remark else ""
    return f" {part.relation} ".join(forms) + remark


def _joined(parts: Sequence[b.Inline], place: Place = "grid") -> str:
    return "".join(_inline(part, place) for part in parts)


def _line(line: b.Line, style: Style, place: Place = "sentence") -> str:
    return _joined(resolve(line, place, style), place)


def _row(
    cells: Sequence[Sequence[b.Inline]], numeric: Sequence[bool], labels: int, scope: str
) -> str:
    def cell(j: int) -> str:
        tag, role = ("th", f' scope="{scope}"') if j < labels else ("td", "")
        flush = ' class="number"' if numeric[j] else ""
        return f"<{tag}{role}{flush}>{_joined(cells[j])}</{tag}>"

    return f"<tr>{''.join(map(cell, range(len(cells))))}</tr>"


def _grid(grid: b.Grid, style: Style) -> Iterator[str]:
    resolved, columns = resolve_grid(grid, style), len(grid.header)
    if grid.caption:
        yield f'<p class="caption">{_line(grid.caption, style)}</p>'
    yield f'<div class="wide{" short" * (len(grid.rows) <= _MOST_ROWS_UNBROKEN)}"><table><thead>'
    if grid.spanner is not None:
        span = f'<th class="span" colspan="{columns - grid.stubs}">{_text(grid.spanner)}</th>'
        yield f"<tr>{'<td></td>' * grid.stubs}{span}</tr>"
    yield _row(resolved.header, resolved.numeric, columns, "col") + "</thead>"
    for tag, rows in (("tbody", resolved.rows), ("tfoot", resolved.footer)):
        if rows:
            lines = (_row(row, resolved.numeric, grid.stubs, "row") for row in rows)
            yield "\n".join([f"<{tag}>", *lines, f"</{tag}>"])
    yield "</table></div>"
    if resolved.legend:
        yield f'<p class="legend">{_text(resolved.legend)}</p>'


def _blocks(blocks: Sequence[b.Block], style: Style, level: int) -> Iterator[str]:
    for block in blocks:
        match block:
            case b.Section():
                yield f"<h{min(level, 6)}>{_text(block.title)}</h{min(level, 6)}>"
                yield from _blocks(block.blocks, style, level + 1)
            case b.Paragraph():
                yield f"<p>{_line(block.parts, style)}</p>"
            case b.Note():
                yield f'<p class="note">{_line(block.parts, style)}</p>'
            case b.Bullets():
                items = (f"<li>{_line(item, style)}</li>" for item in block.items)
                yield f"<ul>{''.join(items)}</ul>"
            case b.Formula():
                sides = [_inline(side, "full") for side in resolve_formula(block, style)]
                yield f'<div class="formula"><span>{"</span> <span>= ".join(sides)}</span></div>'
            case b.Facts():
                yield "<dl>"
                for name, value in block.rows:
                    yield f"<dt>{_line(name, style)}</dt><dd>{_line(value, style, 'full')}</dd>"
                yield "</dl>"
            case b.Grid():
                yield from _grid(block, style)
            case b.Verbatim():
                yield f"<pre>{escape(block.text)}</pre>"
            case b.Figure():
                caption = f"<figcaption>{_text(block.caption)}</figcaption>"
                yield f"<figure>{inline_svg(block)}{caption}</figure>"
