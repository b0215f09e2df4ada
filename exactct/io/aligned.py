"""Columns that are set apart by spaces alone, as R, pandas and exactct print them.

Where the lines are aligned, a column is a run of positions that some line writes in, so a label
may hold spaces and a cell may be blank. Where they are not, every word is a cell.
"""

import re
import statistics
from bisect import bisect_right
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple, TypeAlias

from rich.cells import cell_len

from exactct.io.counts import is_mark, is_number
from exactct.io.sheet import is_note, is_rule

_Span: TypeAlias = tuple[int, int]

_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|\S+')


class _Word(NamedTuple):
    start: int
    end: int
    text: str
    quoted: bool = False


def aligned_cells(lines: list[str]) -> list[list[str]]:
    """The cells of each line. A title or a footnote is one cell."""
    words = {i: _words(x) for i, x in enumerate(lines) if x.strip() and not is_rule(x.strip())}
    cells = {i: [lines[i].strip()] for i in words}
    core = _core({i: line for i, line in words.items() if not is_note(lines[i])})
    body = {i: line for i, line in words.items() if core and core[0] <= i <= core[-1]}
    above = [i for i in reversed(words) if core and i < core[0] and not is_note(lines[i])]
    if body:
        is_padded = any(
            "  " in lines[i].rstrip() or lines[i][0] == " " for i in [*body, *above[:1]]
        )
        placed = _placed(body, {i: words[i] for i in above}) if is_padded else None
        cells |= placed or _split({i: words[i] for i in above[:1]} | body)
        # A row that has lost its counts must not pass for a footnote.
        if len(after := words.get(core[-1] + 1, [])) > 1 and any(is_number(w.text) for w in after):
            cells |= {} if is_note(lines[core[-1] + 1]) else _split({core[-1] + 1: after})
    return [cells.get(i, []) for i in range(len(lines))]


def _words(line: str) -> list[_Word]:
    line = line.expandtabs()
    words, position, column = [], 0, 0
    for found in _WORD.finditer(line):
        start = column + found.start() - position
        position, column = found.end(), start + cell_len(found[0])
        text = found[0] if found[1] is None else re.sub(r'\\(["\\])|"(")', r"\1\2", found[1])
        words.append(_Word(start, column, text, found[1] is not None))
    return words


def _core(words: dict[int, list[_Word]]) -> list[int]:
    """The lines of the table's body: those that end in counts, or else those of the usual length."""

    def trailing(line: list[_Word]) -> int:
        tail = takewhile(lambda w: is_number(w.text) or is_mark(w.text), reversed(line))
        return sum(not word.quoted for word in tail)

    ends = {i: trailing(line) for i, line in words.items()}
    numeric = [i for i in words if any(is_number(w.text) for w in words[i][::-1][: ends[i]])]
    if 4 * len(numeric) < len(words) or not numeric:
        least = min(statistics.multimode(map(len, words.values())), default=0)
        numeric = [i for i, line in words.items() if len(line) >= least]
    # A title or a footnote may end in a year, but it stands apart and has another shape.
    for end, inner in ((0, 1), (-1, -2)):
        while len(numeric) > 2 and abs(numeric[end] - numeric[inner]) > 1:
            outer, middle = numeric[end], numeric[len(numeric) // 2]
            is_alike = (len(words[outer]), ends[outer]) == (len(words[middle]), ends[middle])
            if is_alike or ends[outer] > 1 or not _is_phrase(words[outer]):
                break
            numeric.pop(end)
    return numeric


def _is_phrase(line: list[_Word]) -> bool:
    return all(b.start - a.end == 1 and not a.quoted for a, b in zip(line, line[1:]))


def _spans(words: Iterable[_Word]) -> list[_Span]:
    spans: list[_Span] = []
    for start, end in sorted({word[:2] for word in words}):
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    return spans


def _grouped(line: list[_Word], spans: list[_Span]) -> list[list[_Word]]:
    groups: list[list[_Word]] = [[] for _ in spans]
    for word in line:
        groups[bisect_right(spans, word.start, key=lambda span: span[0]) - 1].append(word)
    return groups


def _placed(
    body: dict[int, list[_Word]], above: dict[int, list[_Word]]
) -> dict[int, list[str]] | None:
    """Cells by position, with the lines `above` (nearest first) that fit; None if not aligned."""
    spans = _spans(word for line in body.values() for word in line)
    for line in body.values():
        for group in _grouped(line, spans):
            crowded = len(group) > 1 and (not _is_phrase(group) or is_number(group[0].text))
            if crowded and (is_number(group[-1].text) or not _is_phrase(group)):
                return None
    lengths = set(map(len, body.values()))
    if len(lengths) == 1 and len(spans) != min(lengths):
        return None
    marks = [_Word(*span, "") for span in spans]
    table, spanner = dict(body), {}
    for i, line in list(above.items())[:30]:
        top = table[min(table)]
        has_header = len(table) > len(body) or not all(is_number(w.text) for w in top[1:])
        covers = top[-1].end > spans[-1][0]
        is_over = _is_phrase(line) and line[0].start > 0 and covers and i == min(table) - 1
        if is_over and (has_header or len(line) == 1) and len(spans) > 2:
            spanner[i] = " ".join(word.text for word in line)
            break
        wider = _spans([*marks, *line, *(w for j in table if j not in body for w in table[j])])
        if any(len(group) > 1 for group in _grouped(marks, wider)):
            if len(table) == len(body) and not (_is_phrase(line) and has_header):
                return None
            break
        if has_header and covers and _is_phrase(line) and line[0].start == 0:
            break
        table[i] = line
    spans = _joined(_spans(word for line in table.values() for word in line), table, body)
    cells = {
        i: [" ".join(word.text for word in group) for group in _grouped(line, spans)]
        for i, line in table.items()
    }
    return cells | {i: [""] * (len(spans) - 1) + [name] for i, name in spanner.items()}


def _joined(
    spans: list[_Span], table: dict[int, list[_Word]], body: dict[int, list[_Word]]
) -> list[_Span]:
    """Join the columns that are only the words of one label, one space apart."""
    header = [i for i in table if i not in body or i == min(table)]
    # R's ftable puts the names of the row variables on a line of their own, and gives the names
    # of the column variables a column of their own.
    names = [i for i in sorted(table)[1:4] if i < max(table) and table[i][-1].end <= spans[-1][0]]
    names = [i for i in names if not any(is_number(word.text) for word in table[i])]
    header += [i for i in table if names and i <= names[0]]

    def used(lines: Iterable[int]) -> list[bool]:
        words = {word[:2]: word for i in lines for word in table[i]}
        return list(map(bool, _grouped(list(words.values()), spans)))

    headed, filled = used(header), used(set(table) - set(header))
    reserved = filled.index(False) if names and False in filled else None
    joined = spans[:1]
    for j in range(1, len(spans)):
        is_close = spans[j][0] - spans[j - 1][1] == 1
        leads_on = j + 1 < len(spans) and spans[j + 1][0] - spans[j][1] == 1
        ends_label = not headed[j] and j + 1 < len(spans)
        starts_heading = not filled[j - 1] and j - 1 != reserved
        ends_heading = not filled[j] and j != reserved and not leads_on
        if is_close and any(filled) and (ends_label or starts_heading or ends_heading):
            joined[-1] = (joined[-1][0], spans[j][1])
        else:
            joined.append(spans[j])
    return joined


def _split(lines: dict[int, list[_Word]]) -> dict[int, list[str]]:
    """A cell a word; or a cell a phrase, if only that gives every line the same length."""
    by_word = {i: [word.text for word in line] for i, line in lines.items()}
    by_phrase = {i: _phrases(line) for i, line in lines.items()}
    is_even = [len(set(map(len, cells.values()))) == 1 for cells in (by_word, by_phrase)]
    is_split = all(len(cells) > 1 for cells in by_phrase.values())
    return by_phrase if is_even == [False, True] and is_split else by_word


def _phrases(line: list[_Word]) -> list[str]:
    cells = [line[0].text]
    for before, word in zip(line, line[1:]):
        if _is_phrase([before, word]) and not is_number(before.text):
            cells[-1] += f" {word.text}"
        else:
            cells.append(word.text)
    return cells
