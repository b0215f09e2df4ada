"""The choice of arithmetic: exact where the closed form is of a readable size, else enclosed."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy
from flint import arb, fmpq

from exactct.document.phrases import listed
from exactct.errors import InputError
from exactct.exact.arithmetics import NOWHERE, Balls, ClosedForms, Generators, Surds, TooLong
from exactct.exact.balls import enclose_all, to_ball
from exactct.exact.derivatives import Expansion
from exactct.exact.enclosure import Enclosure
from exactct.exact.rational_functions import FunctionField, closed_form
from exactct.exact.tape import Tape
from exactct.exact.values import Undefined, Value
from exactct.measures.definition import Definition
from exactct.table.table import Table

# Roots and logarithms in a closed form: how many are readable, and how many are tried at all.
_FEW, _MANY = 3, 64
_MAX_WRITTEN_STEPS = 5_000

Quantities = Callable[[Expansion], Sequence[Any]]


def checked_table(table: Any) -> Table:
    """`table`, if its cells are numbers or symbols that are not all 0."""
    if not isinstance(table, Table):
        raise InputError(f"expected a Table, not {type(table).__name__}; use exactct.Table(...)")
    if table._kind == "mixed":
        raise InputError("a measure needs exact or enclosed cells, and some here are neither")
    if table.total == 0:
        raise InputError("the table is empty: every cell is 0")
    return table


def index_value(definition: Definition, table: Table, digits: int) -> Value:
    """The index of `table`: a closed form, an enclosure, or undefined with the reason."""
    if definition.tape is None:
        return Undefined(definition.gap)
    try:
        value = _closed_value(definition.tape, table)
    except TooLong:
        if table._kind == "symbolic":
            raise
        (value,) = _enclosed(definition.tape, table, lambda f: [f.value], None, digits)
    if value is NOWHERE:
        return Undefined(": ".join(filter(None, [empty_levels(table), definition.gap])))
    return value


def _closed_value(tape: Tape, table: Table) -> Value:
    if table._kind == "enclosed":
        raise TooLong("enclosed cells have no closed form")
    if table._kind == "algebraic":
        surds = Surds()
        cells = [surds.lift(cell) for cell in table._cells.flat]
        scale = surds.power(surds.total(cells), fmpq(-1))
        return closed_form(Expansion(tape, [surds.product(c, scale) for c in cells], surds).value)
    numbers = ClosedForms(_positive(table))
    try:
        return _tidied(Expansion(tape, list(table._probabilities().flat), numbers).value)
    except TooLong:
        if table._kind != "symbolic" or len(tape.steps) > _MAX_WRITTEN_STEPS:
            raise
    # Over one denominator the form is too long, so it stays as the definition writes it.
    return closed_form(Expansion(tape, _fractions(table), numbers).value)


def _tidied(value: Any) -> Any:
    """A short quotient of sums of roots, such as Yule's Y, without the factors that cancel."""
    if not isinstance(value, sympy.Mul) or value.has(sympy.log) or sympy.count_ops(value) > 60:
        return closed_form(value)
    simpler = sympy.radsimp(value).expand() if value.is_number else sympy.together(value)
    return min(value, simpler, key=sympy.count_ops)


def _fractions(table: Table) -> list[sympy.Expr]:
    total = table.total
    return [cell / total for _, cell in table.items()]


def _positive(table: Table) -> list[sympy.Expr]:
    """Expressions that cannot be negative because they are cells or the total."""
    if table._kind != "symbolic":
        return []
    sums = [*table._cells.flat, table.total]
    return [*sums, *(part for size, part in map(sympy.Expr.as_coeff_Mul, sums) if size > 0)]


def derived(
    tape: Tape, table: Table, quantities: Quantities, free: Sequence[bool], digits: int
) -> list[Value]:
    """Quantities that need derivatives at the table's proportions; `NOWHERE` where none exist."""
    if table._kind == "symbolic":
        return _closed(tape, table, quantities, free, _MANY)
    if table._kind != "rational":
        return _enclosed(tape, table, quantities, free, digits)
    try:
        return _closed(tape, table, quantities, free, _FEW)
    except TooLong:
        values = _enclosed(tape, table, quantities, free, digits)
    if any(isinstance(value, Enclosure) and 0 in value for value in values):
        # No ball can show that a value is 0, but its closed form may.
        try:
            forms = _closed(tape, table, quantities, free, _MANY)
        except TooLong:
            return values
        return [form if form == 0 else value for form, value in zip(forms, values)]
    return values


def _closed(
    tape: Tape, table: Table, quantities: Quantities, free: Sequence[bool], spare: int
) -> list[Value]:
    is_symbolic = table._kind == "symbolic"
    symbols = FunctionField.holding(table._cells.flat).generators if is_symbolic else ()
    numbers = Generators(symbols, spare, _positive(table))
    cells = [numbers.lift(cell) for cell in table._cells.flat]
    total = numbers.total(cells)
    f = Expansion(tape, [cell / total for cell in cells], numbers, free)
    return [x if x is NOWHERE else numbers.closed(x) for x in quantities(f)]


def _enclosed(
    tape: Tape, table: Table, quantities: Quantities, free: Sequence[bool] | None, digits: int
) -> list[Value]:
    numbers = Balls()
    found: list[Any] = []

    def compute() -> list[arb]:
        cells = [numbers.lift(cell) for cell in table._cells.flat]
        total = numbers.total(cells)
        point = [numbers.weighted(cell, 1 / total) for cell in cells]
        found[:] = quantities(Expansion(tape, point, numbers, free))
        return [to_ball(x) for x in found if _is_wide(x)]

    enclosures = iter(enclose_all(compute, digits))
    return [next(enclosures) if _is_wide(x) else _exact(x) for x in found]


def _is_wide(x: Any) -> bool:
    return isinstance(x, arb) and not x.is_zero()


def _exact(x: Any) -> Any:
    return sympy.S.Zero if isinstance(x, arb) else closed_form(x)


def filled(table: Table) -> list[bool]:
    """For each cell, row-major, whether it is not known to be 0."""
    return [cell != 0 and cell != Enclosure(0, 0) for cell in table._cells.flat]


def empty_levels(table: Table) -> str:
    """In words, the variables with one level and the levels with no observation, if any."""
    phrases = []
    for axis, (name, labels) in enumerate(zip(table.names, table.levels)):
        empty = [label for label, held in zip(labels, filled(table.margin(axis))) if not held]
        if len(labels) == 1:
            phrases.append(f"{name} has only one level")
        elif empty:
            phrases.append(f"the margin of {name} is empty at {listed(empty, most=4)}")
    return " and ".join(phrases)
