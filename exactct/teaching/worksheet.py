"""Sheets of exercises, and their solutions."""

from __future__ import annotations

import dataclasses
import os
import string
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

from exactct.document.blocks import Block, Grid, Paragraph, Section, Strong
from exactct.document.document import Document, Presentable
from exactct.document.formats import format_of
from exactct.errors import InputError
from exactct.exact.frozen import FrozenDict
from exactct.table.table import Table
from exactct.teaching import notebook
from exactct.teaching.dice import Dice
from exactct.teaching.generators import candidates, named
from exactct.teaching.topic import Part, Topic
from exactct.teaching.topics import TOPICS
from exactct.teaching.working import DIGITS
from exactct.work.saving import save_text
from exactct.work.seeds import choose_seed

MOST_EXERCISES = 30


@dataclass(frozen=True, repr=False)
class Exercise(Presentable):
    """A story, its table and the questions. Only `answers` and `explain()` give anything away."""

    title: str
    story: str
    table: Table
    _parts: tuple[Part, ...]
    _grid: Grid

    @property
    def questions(self) -> tuple[str, ...]:
        return tuple(part.question for part in self._parts)

    @property
    def answers(self) -> Mapping[str, Any]:
        """The values that the questions ask for, by name."""
        return FrozenDict(item for part in self._parts for item in part.answers.items())

    def _blocks(self, solved: bool) -> list[Block]:
        blocks: list[Block] = [dataclasses.replace(self._grid, caption=self.story)]
        for letter, part in zip(string.ascii_lowercase, self._parts):
            if solved:
                blocks += [Paragraph(Strong(f"({letter}) {part.question}")), *part.working]
            else:
                blocks.append(Paragraph(Strong(f"({letter})"), " ", part.question))
        return blocks

    def _data(self, solved: bool = False) -> Mapping[str, Any]:
        # The table is in the form of `exactct show`, which `read` reads back.
        table = {
            "format": 1,
            "names": self.table.names,
            "levels": self.table.levels,
            "cells": self.table.to_numpy(int).astype(str).tolist(),
        }
        asked = {
            "title": self.title,
            "story": self.story,
            "table": table,
            "questions": self.questions,
        }
        return {**asked, "answers": self.answers} if solved else asked

    def document(self) -> Document:
        return Document(self.title, self._blocks(solved=False), self._data())

    def explain(self) -> Document:
        """The exercise with the working under each question."""
        return Document(self.title, self._blocks(solved=True), self._data(solved=True))


@dataclass(frozen=True, repr=False)
class Worksheet(Presentable):
    """Exercises on one topic. It comes in every format of a report, and as a "notebook"."""

    topic: str
    seed: int
    exercises: tuple[Exercise, ...]
    _solved: bool = False

    def solutions(self) -> Worksheet:
        """The same sheet with the working under each question."""
        return dataclasses.replace(self, _solved=True)

    def explain(self) -> Document:
        return self.solutions().document()

    def _data(self) -> Mapping[str, Any]:
        exercises = [exercise._data(self._solved) for exercise in self.exercises]
        return {"topic": self.topic, "seed": self.seed, "exercises": exercises}

    def _title(self) -> str:
        return f"{'Solutions' if self._solved else 'Worksheet'}: {TOPICS[self.topic].title}"

    def _opening(self) -> list[Block]:
        return [
            Paragraph(f"Sheet {self.seed}. All the stories and their data are invented."),
            *TOPICS[self.topic].reminder,
        ]

    def _sections(self) -> list[Section]:
        return [
            Section(f"Exercise {number}. {exercise.title}", exercise._blocks(self._solved))
            for number, exercise in enumerate(self.exercises, 1)
        ]

    def document(self) -> Document:
        return Document(self._title(), [*self._opening(), *self._sections()], self._data())

    def to_notebook(self) -> str:
        """A Jupyter notebook, with each table as code, and a cell to work in or to check by."""
        cells = [
            notebook.text_cell(self._opening(), self._title()),
            notebook.code_cell("import exactct as ct"),
        ]
        for section, exercise in zip(self._sections(), self.exercises):
            cells += [
                notebook.text_cell([section]),
                notebook.code_cell(notebook.table_code(exercise.table)),
                notebook.code_cell(TOPICS[self.topic].check if self._solved else "# Your working"),
            ]
        return notebook.notebook(cells)

    def render(self, format: str = "text", **options: Any) -> str:
        """The sheet as "text", "json", "markdown", "latex", "html" or "notebook"."""
        if format == "notebook":
            return self.to_notebook()
        return super().render(format, **{"digits": None if format == "json" else DIGITS, **options})

    def save(
        self, path: str | os.PathLike[str], *, format: str | None = None, **options: Any
    ) -> None:
        """Write the sheet, by default in the format of the file's extension, .ipynb included."""
        save_text(path, self.render(format or sheet_format(path), **options))


def sheet_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    return "notebook" if Path(path).suffix.lower() == ".ipynb" else format_of(path)


def _exercises(name: str, topic: Topic, seed: int) -> Iterator[Exercise]:
    """The exercises in turn. Each has dice of its own, so a longer sheet only adds to a shorter."""
    order = Dice(seed, name)
    stories, properties = order.shuffled(topic.stories), order.shuffled(topic.properties)
    seen: list[list[Any]] = []
    for number in range(MOST_EXERCISES):
        story, dice = stories[number % len(stories)], Dice(seed, f"{name} {number}")
        drawn = candidates(properties[number % len(properties)], story.shape, dice)
        tables = (story.table(counts) for counts in drawn if counts.tolist() not in seen)
        table = next(filter(topic.suits, tables))
        seen.append(table.tolist())
        text = story.text.format(n=table.total)
        yield Exercise(
            story.title, text, table, tuple(topic.parts(story, table)), topic.layout(table)
        )


def worksheet(topic: str, *, seed: int | None = None, count: int = 3) -> Worksheet:
    """A sheet of `count` exercises that can be worked by hand; `.solutions()` works them.

    The topics are "independence", "exact-test", "simpson", "conditional-independence",
    "fixed-cells", "bartlett", "linkset" and "association". The same seed gives the same sheet.

    >>> sheet = worksheet("bartlett", seed=1, count=2)
    >>> [exercise.answers["root"].is_Integer for exercise in sheet.exercises]
    [True, True]
    """
    chosen, name = named(topic, TOPICS, "topic"), topic.replace("_", "-")
    if (
        isinstance(count, bool)
        or not isinstance(count, Integral)
        or not 1 <= count <= MOST_EXERCISES
    ):
        raise InputError(f"count must be a whole number from 1 to {MOST_EXERCISES}, not {count!r}")
    seed = choose_seed(seed)
    return Worksheet(name, seed, tuple(islice(_exercises(name, chosen, seed), count)))
