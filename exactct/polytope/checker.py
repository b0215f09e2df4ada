"""The checker of certificates. It shares no code with the solver, and needs only Python:

    python checker.py certificate.json

It rebuilds the constraints from the stated margins, and rests on one inequality. Take multipliers
y for the constraints A x (= or <=) b, nonnegative on the inequalities, and let r = c - y A. Then
c x <= y b + r x, and r x is greatest with each cell at one of its ends: 0, or its smallest margin.
"""

import itertools
import json
import math
import re
import sys
from fractions import Fraction
from typing import Any

FORMAT = 1
MAX_ENTRIES = 50_000_000
Vector = dict[int, int]


class Rejected(Exception):
    """The certificate does not prove what it says."""


def require(holds: object, failure: str) -> None:
    if not holds:
        raise Rejected(failure)


def whole(text: str) -> int:
    require(re.fullmatch("-?[0-9]{1,200000}", text), f"{text[:30]!r} is not a whole number")
    digits, value = text.lstrip("-"), 0
    for start in range(0, len(digits), 4000):  # int() refuses more than 4,300 digits at once
        piece = digits[start : start + 4000]
        value = value * 10 ** len(piece) + int(piece)
    return -value if text[0] == "-" else value


def number(text: str) -> Fraction:
    top, slash, bottom = text.partition("/")
    return Fraction(whole(top), whole(bottom) if slash else 1)


def position(value: Any, size: int) -> int:
    require(type(value) is int and 0 <= value < size, f"position {value!r} is out of range")
    return int(value)


def entries(stated: dict[str, str], size: int) -> Vector:
    vector = {position(whole(key), size): whole(value) for key, value in stated.items()}
    require(len(vector) == len(stated), "a position is given twice")
    return vector


def scaled(stated: dict[str, Any], size: int) -> tuple[Vector, int]:
    denominator = whole(stated["denominator"])
    require(denominator > 0, "a denominator is not positive")
    return entries(stated["numerators"], size), denominator


class Tables:
    """The tables that a certificate speaks of. Cells and rows are numbered row-major, from 0."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.shape, self.integer = [len(levels) for levels in data["levels"]], data["integer"]
        self.size = math.prod(self.shape)
        require(isinstance(self.integer, bool), "'integer' is not true or false")
        require(0 < self.size * len(data["margins"]) <= MAX_ENTRIES, "no cells, or too many")
        self.rows: list[tuple[Vector, str, Fraction]] = []
        self.margins = [self.add_margin(margin) for margin in data["margins"]]
        self.most = [min(values) for values in zip(*(sums for _, sums in self.margins))]
        for cell in data["structural_zeros"]:
            self.most[position(cell, self.size)] = Fraction(0)
        for stated in data["constraints"]:
            relation, value = stated["relation"], number(stated["value"])
            require(relation in ("==", "<=", "<"), f"unknown relation {relation!r}")
            if self.integer and relation != "==":
                limit = math.ceil(value) - 1 if relation == "<" else math.floor(value)
                relation, value = "<=", Fraction(limit)
            self.rows.append((entries(stated["coefficients"], self.size), relation, value))

    def sum_index(self, axes: list[int]) -> list[int]:
        """For each cell, the number of the cell of the margin `axes` that it adds to."""
        steps = {a: math.prod(self.shape[b] for b in axes if b > a) for a in axes}
        offsets = [[i * steps.get(a, 0) for i in range(n)] for a, n in enumerate(self.shape)]
        return list(map(sum, itertools.product(*offsets)))

    def add_margin(self, stated: dict[str, Any]) -> tuple[set[int], list[Fraction]]:
        axes = [position(axis, len(self.shape)) for axis in stated["variables"]]
        values = [number(value) for value in stated["values"]]
        require(axes == sorted(set(axes)), "a margin's variables are not in order")
        require(len(values) == math.prod(self.shape[a] for a in axes), "a margin's size is wrong")
        require(min(values) >= 0, "a margin is negative")
        index, rows = self.sum_index(axes), [dict[int, int]() for _ in values]
        for cell, row in enumerate(index):
            rows[row][cell] = 1
        self.rows += [(row, "==", value) for row, value in zip(rows, values)]
        return set(axes), [values[row] for row in index]

    def member(self, stated: dict[str, Any], strictly: bool = False) -> dict[int, Fraction]:
        """A stated table, once it is seen to meet every constraint; "<" counts as "<=" unless
        `strictly`, since a bound may be approached without being reached."""
        cells, scale = scaled(stated, self.size)
        require(
            all(n == 0 or (n > 0 and self.most[j]) for j, n in cells.items()),
            "a table has a negative or an impossible cell",
        )
        require(
            not self.integer or all(n % scale == 0 for n in cells.values()), "a table is not whole"
        )
        for row, relation, value in self.rows:
            excess = sum(a * cells.get(j, 0) for j, a in row.items()) - value * scale
            may_meet = relation != "<" or not strictly
            require(
                (excess == 0 and may_meet) or (excess < 0 and relation != "=="),
                "a table misses a margin or a constraint",
            )
        return {j: Fraction(n, scale) for j, n in cells.items() if n}

    def reduce(self, form: Vector, stated: dict[str, Any]) -> tuple[Fraction, Vector, int, Vector]:
        """y b and r of the inequality above, both times `scale`; `scale`; y on the inequalities."""
        dual, scale = scaled(stated, len(self.rows))
        constant, rest = Fraction(0), {j: a * scale for j, a in form.items()}
        for i, y in dual.items():
            row, _, value = self.rows[i]
            constant += y * value
            for j, a in row.items():
                rest[j] = rest.get(j, 0) - y * a
        return (
            constant,
            rest,
            scale,
            {i: y for i, y in dual.items() if y and self.rows[i][1] != "=="},
        )

    def ceiling(self, form: Vector, dual: Any, least: Vector, most: Vector) -> Fraction:
        """A value that `form` cannot exceed, with some cells narrowed to `least` and `most`."""
        constant, rest, scale, weights = self.reduce(form, dual)
        require(all(y > 0 for y in weights.values()), "an inequality has a negative multiplier")
        gains = sum(r * most.get(j, self.most[j]) for j, r in rest.items() if r > 0)
        losses = sum(min(rest.get(j, 0), 0) * end for j, end in least.items())
        return (constant + gains + losses) / scale

    def rule_out(self, form: Vector, value: Any, proof: Any, least: Vector, most: Vector) -> None:
        """No table takes `form` above `value`; if that is None, there is no table at all."""
        if "cell" in proof:
            require(self.integer, "only whole counts allow a split into cases")
            cell, at = position(proof["cell"], self.size), whole(proof["at"])
            self.rule_out(form, value, proof["below"], least, {**most, cell: at})
            self.rule_out(form, value, proof["above"], {**least, cell: at + 1}, most)
        elif "farkas" in proof:
            slack = self.ceiling({}, proof["farkas"], least, most)
            strict = any(self.rows[i][1] == "<" for i in self.reduce({}, proof["farkas"])[3])
            require(
                slack < 0 or (slack == 0 and strict and value is None),
                "the multipliers lead to no contradiction",
            )
        else:
            reach = self.ceiling(form, proof["dual"], least, most)
            reach = Fraction(math.floor(reach)) if self.integer else reach
            require(value is not None and reach <= value, "the multipliers do not prove the bound")


def check_bounds(tables: Tables, data: dict[str, Any]) -> str:
    members = [tables.member(stated) for stated in data["tables"]]
    require(data["bounds"], "no bound is stated")
    for bound in data["bounds"]:
        side = {"upper": 1, "lower": -1}[bound["side"]]
        form = {j: side * a for j, a in entries(bound["form"], tables.size).items()}
        value = side * number(bound["value"])
        tables.rule_out(form, value, bound["proof"], {}, {})
        if bound["table"] is not None:
            member = members[position(bound["table"], len(members))]
            attained = sum(a * member.get(j, 0) for j, a in form.items())
            require(attained == value, "a table does not attain its bound")
    sharp = sum(bound["table"] is not None for bound in data["bounds"])
    relaxed = " once < is read as <=" if any(row[1] == "<" for row in tables.rows) else ""
    return f"{len(data['bounds'])} bounds hold, and {sharp} of them are attained{relaxed}"


def check_fixed(tables: Tables, data: dict[str, Any]) -> str:
    """Two tables differ in every cell not listed, and each listed cell is proved to be fixed."""
    first, second = (tables.member(stated, strictly=True) for stated in data["tables"])
    fixed = {position(whole(j), tables.size): number(value) for j, value in data["fixed"].items()}
    require(len(fixed) == len(data["fixed"]), "a cell is given twice")
    agreed = {j: first.get(j, 0) for j in range(tables.size) if first.get(j, 0) == second.get(j, 0)}
    require(fixed == agreed, "the fixed cells are not those on which the two tables agree")
    # With a ceiling of 0 for the form 0, every cell with r < 0 is empty, and every inequality
    # with a multiplier is an equation.
    require(tables.ceiling({}, data["vanishing"], {}, {}) == 0, "the zeros are not proved")
    _, rest, _, tight = tables.reduce({}, data["vanishing"])
    empty = {j for j in range(tables.size) if not tables.most[j] or rest.get(j, 0) < 0}
    for cell in fixed.keys() - empty:
        _, rest, _, weights = tables.reduce({cell: 1}, data["identities"][str(cell)])
        exact = (
            all(r == 0 or j in empty for j, r in rest.items()) and weights.keys() <= tight.keys()
        )
        require(exact, f"cell {cell} is not proved to be fixed")
    return f"exactly {len(fixed)} of the {tables.size} cells are fixed"


def check_closed_form(tables: Tables, data: dict[str, Any]) -> str:
    """Fréchet's bounds, which are sharp for consistent margins that overlap as a tree."""
    require(not data["constraints"] and not data["structural_zeros"], "the formula does not apply")
    require(
        not tables.integer or all(v.denominator == 1 for _, _, v in tables.rows),
        "a margin is not whole",
    )

    def summed(axes: set[int], values: list[Fraction], onto: set[int]) -> list[Fraction]:
        index, sums = tables.sum_index(sorted(onto)), dict[int, Fraction]()
        for row, value in dict(zip(zip(tables.sum_index(sorted(axes)), index), values)).items():
            sums[row[1]] = sums.get(row[1], 0) + value
        return [sums[row] for row in index]

    ordered = [tables.margins[position(k, len(tables.margins))] for k in data["order"]]
    require(sorted(data["order"]) == list(range(len(tables.margins))), "a margin is left out")
    (seen, lower), rest = ordered[0], ordered[1:]
    for k, (axes, values) in enumerate(rest, 1):
        overlap = summed(axes, values, axes & seen)
        parents = [earlier for earlier in ordered[:k] if earlier[0] >= axes & seen]
        require(parents and summed(*parents[0], axes & seen) == overlap, "the margins disagree")
        seen, lower = seen | axes, [a + b - c for a, b, c in zip(lower, values, overlap)]
    covered = all(axis in seen or size == 1 for axis, size in enumerate(tables.shape))
    lower = [max(value, Fraction(0)) if covered else Fraction(0) for value in lower]
    require(list(map(number, data["lower"])) == lower, "a lower bound is not the formula's")
    require(list(map(number, data["upper"])) == tables.most, "an upper bound is not the formula's")
    return f"{2 * tables.size} bounds are Fréchet's, which are attained"


def check_infeasible(tables: Tables, data: dict[str, Any]) -> str:
    tables.rule_out({}, None, data["proof"], {}, {})
    return "no table meets the conditions"


def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. Were a key repeated, a reader might believe the value that is not checked."""
    found = dict(pairs)
    require(len(found) == len(pairs), "a key is given twice")
    return found


def check(data: dict[str, Any]) -> str:
    """What a certificate proves. Raises `Rejected` if it does not."""
    checks = {
        "bounds": check_bounds,
        "fixed": check_fixed,
        "closed form": check_closed_form,
        "infeasible": check_infeasible,
    }
    try:
        require(data["format"] == FORMAT, f"this checker reads format {FORMAT} only")
        tables = Tables(data)
        return checks[data["kind"]](tables, data) + (", for whole counts" if tables.integer else "")
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise Rejected(f"the certificate is malformed ({type(error).__name__}: {error})") from None


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        try:
            print(check(json.load(file, object_pairs_hook=unrepeated)))
        except Rejected as rejection:
            sys.exit(f"rejected: {rejection}")
