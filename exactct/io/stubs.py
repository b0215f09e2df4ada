"""Nested labels, of which a file writes each outer one only once."""

import math
from collections.abc import Sequence

from exactct.table.totals import UNLABELLED, Key, total_label


def filled_in(keys: Sequence[Sequence[str]]) -> list[Key]:
    """Labels with each leading blank taken from the labels before, and totals spelled out.

    >>> filled_in([["a", "x"], ["", "y"], ["a Total", ""], ["All", ""]])
    [('a', 'x'), ('a', 'y'), ('a', 'Total'), ('All', 'All')]
    """
    result: list[Key] = []
    for number, key in enumerate(keys, 1):
        before = result[-1] if result else ("",) * len(key)
        start = next((j for j, label in enumerate(key) if label), None)
        if start is None:
            result.append((UNLABELLED if number == len(keys) > 2 else "",) * len(key))
        else:
            result.append(spelled_out((*before[:start], *key[start:]), before))
    return result


def spelled_out(key: Key, before: Key) -> Key:
    """A total's label repeated in the blanks after it. "a Total" after "a" is a subtotal of "a"."""
    end = max((j for j, label in enumerate(key) if label), default=0)
    if end == len(key) - 1:
        return key
    label, blanks = key[end], len(key) - end - 1
    rest = label.removeprefix(before[end]) if before[end] else label
    rest = (label.removesuffix(before[end]) if rest == label else rest).strip(" -:,")
    if rest != label and total_label(rest) == "sure":
        return (*key[:end], before[end], *[rest] * blanks)
    return (*key[:end], *[label] * (blanks + 1)) if total_label(label) else key


def are_nested(keys: Sequence[Sequence[str]]) -> bool:
    """Whether blanks stand for the label before: then no label is written twice in a row."""
    full = filled_in(keys)
    omitted = {j for key in keys for j, label in enumerate(key[:-1]) if not label and any(key[j:])}
    return not any(
        key[j] and total_label(key[j]) is None and now[: j + 1] == before[: j + 1] and all(key[j:])
        for key, now, before in zip(keys[1:], full[1:], full)
        for j in omitted
    )


def plain(keys: Sequence[Key]) -> list[Key]:
    """The keys that are not those of totals."""
    return [key for key in keys if not any(total_label(x) in ("sure", "likely") for x in key)]


def are_distinct(keys: Sequence[Key]) -> bool:
    return len(set(keys)) == len(keys)


def are_crossed(keys: Sequence[Key]) -> bool:
    """Whether the keys are every combination of their labels, once each, totals aside."""
    return any(
        math.prod(len(set(column)) for column in zip(*some)) == len(some) and are_distinct(some)
        for some in (keys, plain(keys))
    )
