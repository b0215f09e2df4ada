"""Lines, formulas and grids with their values decided for display, ready for any renderer."""

from dataclasses import dataclass, replace

import sympy

from exactct.document.blocks import Code, Formula, Full, Grid, Inline, Line, Math, Strong, inlines
from exactct.document.numbers import Place, Shown, Style, show

_DAGGER = "†"


def resolve(line: Line, place: Place, style: Style) -> list[Inline]:
    """A line as strings, `Math`, `Code`, `Strong` and `Shown`; a remark is kept only in full."""
    return [_resolved(part, place, style) for part in inlines(line)]


def _resolved(part: Inline, place: Place, style: Style) -> Inline:
    if isinstance(part, str | Math | Code | Strong):
        return part
    if isinstance(part, Full):
        return show(part.value, "full", style)
    shown = show(part, place, style)
    return shown if place == "full" else replace(shown, remark=None)


def resolve_formula(formula: Formula, style: Style) -> list[Inline]:
    """The sides of a formula. Expressions before the last are steps, and stay as written."""
    *steps, last = formula.parts
    written = [
        Shown("exact", exact=step)
        if isinstance(step, sympy.Basic)
        else _resolved(step, "full", style)
        for step in steps
    ]
    return [*written, _resolved(last, "full", style)]


@dataclass(frozen=True)
class ResolvedGrid:
    """Cells as lists of resolved inlines. `numeric[j]` is whether column j is set flush right."""

    header: list[list[Inline]]
    rows: list[list[list[Inline]]]
    footer: list[list[list[Inline]]]
    numeric: list[bool]
    legend: str


def resolve_grid(grid: Grid, style: Style) -> ResolvedGrid:
    """Decide every cell. Where rounded exact values mix with enclosed ones, they get a dagger."""
    body = [[_cell(cell, grid, style) for cell in row] for row in (*grid.rows, *grid.footer)]
    values = [part for row in body for cell in row for part in cell if isinstance(part, Shown)]
    kinds = {value.kind for value in values}
    marked = {"rounded", "enclosed"} <= kinds
    body = [[_plain(cell, marked) for cell in row] for row in body]
    numeric = [
        j >= grid.stubs and any(not isinstance(p, str | Code) for row in body for p in row[j])
        for j in range(len(grid.header))
    ]
    header = [resolve(cell, "sentence", style) for cell in grid.header]
    split = len(grid.rows)
    return ResolvedGrid(header, body[:split], body[split:], numeric, _legend(values, marked))


def _cell(cell: Line, grid: Grid, style: Style) -> list[Inline]:
    return [
        _resolved(part, "full", style)
        if isinstance(part, str | Math | Code | Strong | Full)
        else show(part, "grid", style, grid.digits, grid.fractions)
        for part in inlines(cell)
    ]


def _plain(cell: list[Inline], marked: bool) -> list[Inline]:
    parts = [replace(p, remark=None) if isinstance(p, Shown) else p for p in cell]
    rounded = any(isinstance(p, Shown) and p.kind == "rounded" for p in cell)
    return [_DAGGER, *parts] if marked and rounded else parts


def _legend(values: list[Shown], marked: bool) -> str:
    kinds = {value.kind for value in values}
    sentences = []
    if marked:
        sentences.append(f"{_DAGGER} Exact, rounded. Other rounded values are enclosed by proof.")
    elif "rounded" in kinds:
        sentences.append(
            "All values are exact; long ones are rounded."
            if kinds <= {"exact", "rounded"}
            else "Rounded values are exact."
        )
    elif "enclosed" in kinds:
        sentences.append("Rounded values are enclosed by proof.")
    if "simulated" in kinds:
        runs = dict.fromkeys(v.remark for v in values if v.kind == "simulated")
        sentences.append(f"± one standard error ({'; '.join(map(str, list(runs)[:3]))}).")
    reasons = dict.fromkeys(v.remark for v in values if v.kind == "undefined")
    sentences += [f"Undefined: {reason}." for reason in list(reasons)[:6]]
    if len(reasons) > 6:
        sentences.append(f"The JSON form holds {len(reasons) - 6} further reasons.")
    return " ".join(sentences)


def column_panels(widths: list[int], stubs: int, page: int) -> list[list[int]]:
    """The columns of each panel: a grid wider than `page` characters repeats its labels."""
    panels = [list(range(stubs))]
    for j in range(stubs, len(widths)):
        needed = sum(widths[k] + 2 for k in (*panels[-1], j))
        if needed > page and len(panels[-1]) > stubs:
            panels.append(list(range(stubs)))
        panels[-1].append(j)
    return panels
