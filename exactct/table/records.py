"""Records and pandas objects counted into cells."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from flint import fmpq

from exactct.document.phrases import counted, listed
from exactct.errors import InputError
from exactct.exact.conversions import Array, abridged, rational
from exactct.table.axes import Axes
from exactct.table.totals import without_totals

_COUNT_NAMES: dict[Literal["sure", "usual", "possible"], re.Pattern[str]] = {
    "sure": re.compile(
        r"(cell )?(counts?|freqs?|frequency|frequencies)( \d+| n)?|count of .+|cnt|nobs|n obs"
        r"|anzahl|häufigkeit|effectifs?|fréquence|frecuencia|frequenza|aantal"
    ),
    "usual": re.compile(r"n|weights?|wt|wgt|fweight|num|number"),
    "possible": re.compile(
        r"(n|no|num|number)( of)? .+|.+ (count|freq|weight)|total|cases|obs|observed|observations"
        r"|w|f|p|prob|probability|0"
    ),
}


def count_name(name: object) -> Literal["sure", "usual", "possible"] | None:
    """How strongly a column's name suggests counts. "n" and "weight" may also name a variable.

    >>> [count_name(name) for name in ("Freq", "N", "no. of cases", "country")]
    ['sure', 'usual', 'possible', None]
    """
    words = " ".join(re.findall(r"[^\W_]+", str(name).casefold()))
    return next((kind for kind, known in _COUNT_NAMES.items() if known.fullmatch(words)), None)


def tally(
    counts: Iterable[tuple[Sequence[str], Any]],
    names: Sequence[str] | None,
    levels: Mapping[str, Sequence[Any]] | None = None,
) -> tuple[Array, Axes]:
    """Add up counts by their labels. Levels keep the order of first appearance, unless given."""
    totals: dict[tuple[str, ...], Any] = {}
    for labels, count in counts:
        key = tuple(labels)
        totals[key] = totals[key] + count if key in totals else count
    if not totals:
        raise InputError("the table is empty: there are no records")
    seen = [list(dict.fromkeys(column)) for column in zip(*totals)]
    axes = Axes.of(list(map(len, seen)), names, seen)
    for name, order in (levels or {}).items():
        axis, labels = axes.axis(name), list(map(str, order))
        if missing := [repr(label) for label in seen[axis] if label not in labels]:
            raise InputError(f"the levels given for {name!r} leave out {listed(missing)}")
        seen[axis] = labels
    axes = Axes.of(list(map(len, seen)), axes.names, seen)
    positions = [{label: i for i, label in enumerate(labels)} for labels in axes.levels]
    cells = np.full(axes.shape, fmpq(0), dtype=object)
    for key, total in totals.items():
        cells[tuple(position[label] for position, label in zip(positions, key))] += total
    return cells, axes


def tally_records(
    records: Iterable[Any],
    names: Sequence[str] | None,
    levels: Mapping[str, Sequence[Any]] | None,
    count: str | None,
) -> tuple[Array, Axes]:
    """Count tuples or mappings; the field named `count`, if any, weighs each record."""
    rows = iter(records)
    first = next(rows, None)
    if first is None:
        raise InputError("the table is empty: there are no records")
    fields: list[Any]
    if isinstance(first, Mapping):
        fields = list(first if names is None else names)
        fields += [count] if count is not None and count not in fields else []
    else:
        fields = list(Axes.of([1] * len(_values(first, 1, None)), names).names)
    if count is not None and count not in fields:
        raise InputError(f"there is no field {count!r}; the fields are {listed(map(repr, fields))}")

    def weighted(number: int, record: Any) -> tuple[list[str], Any]:
        values = dict(zip(fields, _values(record, number, fields)))
        weight = 1 if count is None else _weight(values.pop(count), f"record {number}")
        return [_label(value, name, f"record {number}") for name, value in values.items()], weight

    counts = (
        weighted(n, record)
        for part, start in (([first], 1), (rows, 2))
        for n, record in enumerate(part, start)
    )
    return tally(counts, [field for field in fields if field != count], levels)


def _values(record: Any, number: int, fields: list[Any] | None) -> list[Any]:
    if isinstance(record, Mapping):
        return [record.get(field) for field in fields or ()]
    if isinstance(record, str) or not isinstance(record, Iterable):
        raise InputError(f"record {number} is {abridged(record)}, not a tuple or a mapping")
    values = list(record)
    if fields is not None and len(values) != len(fields):
        found = counted(len(values), "value")
        raise InputError(f"record {number} has {found}, where the first has {len(fields)}")
    return values


def _label(value: Any, name: object, place: str) -> str:
    if value is None or (isinstance(value, float) and value != value):
        raise InputError(f"{place} has no value for {name!r}; drop it or give it a label")
    return str(value)


def _weight(value: Any, place: str) -> fmpq:
    try:
        weight = rational(value)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if weight < 0:
        raise InputError(f"{place}: the count {abridged(weight)} is negative")
    return weight


def tally_pandas(
    data: Any, count: str | None, columns: Sequence[str] | None, records: bool | None
) -> tuple[Array, Axes]:
    """Count a Series of counts, a cross-tabulation, a long frame or a frame of records."""
    import pandas as pd

    if isinstance(data, pd.Series):
        return _tally_indexed([data.index], data.to_numpy())
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame or Series, not {type(data).__name__}")
    numeric = [name for name, dtype in data.dtypes.items() if dtype.kind in "iuf"]
    if count is None and columns is None and records is None:
        unlabelled = isinstance(data.index, pd.RangeIndex) and data.index.name is None
        if data.columns.names != [None] or (not unlabelled and len(numeric) == data.shape[1]):
            records = False
        elif numeric:
            raise InputError(
                f"the column {numeric[-1]!r} holds numbers: pass count={numeric[-1]!r} if they are "
                "counts, records=True if each row is one record, or records=False for a "
                "cross-tabulation"
            )
    if records is False and count is None:
        return _tally_indexed([data.index, data.columns], data.to_numpy(dtype=object))
    wanted = [name for name in (data.columns if columns is None else columns) if name != count]
    fields = wanted if count is None else [*wanted, count]
    if unknown := [repr(name) for name in fields if name not in data.columns]:
        known = listed(map(repr, data.columns))
        raise InputError(f"unknown column {listed(unknown)}: the frame has {known}")
    orders = {
        str(name): list(data[name].cat.categories)
        for name in wanted
        if isinstance(data[name].dtype, pd.CategoricalDtype)
    }
    rows = data[fields].astype(object).where(data[fields].notna(), None).itertuples(index=False)
    return tally_records(
        rows, list(map(str, fields)), orders, None if count is None else str(count)
    )


def _tally_indexed(indexes: list[Any], values: Array) -> tuple[Array, Axes]:
    given = [name for index in indexes for name in index.names]
    names = [str(d if n is None else n) for n, d in zip(given, Axes.of([1] * len(given)).names)]
    keys = [[key if index.nlevels > 1 else (key,) for key in index] for index in indexes]
    counts = []
    for position in np.ndindex(values.shape):
        key = [label for axis, i in enumerate(position) for label in keys[axis][i]]
        place = f"cell ({', '.join(map(str, key))})"
        labels = [_label(label, name, place) for label, name in zip(key, names)]
        counts.append((labels, _weight(values[position], place)))
    cells, axes = tally(counts, names)
    _refuse_totals(cells, axes)
    return cells, axes


def _refuse_totals(cells: Array, axes: Axes) -> None:
    """A frame made with margins=True would count every record more than once."""
    for name, labels in zip(axes.names, axes.levels):
        if labels[-1].lower() in ("all", "total", "sum") and len(labels) > 2:
            sums = np.moveaxis(cells, axes.axis(name), 0).reshape(len(labels), -1).sum(axis=1)
            if 2 * sums[-1] == sums.sum():
                raise InputError(
                    f"the level {labels[-1]!r} of {name!r} is the total of the others; "
                    "pass the cross-tabulation without its margins"
                )
