"""Random choices that are the same on every version of Python and NumPy."""

import random
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


class Dice:
    """A stream of choices, named by a seed and a purpose.

    Python promises only that `Random.random` keeps its sequence, not `randrange` or `shuffle`, so
    every choice here is made from that one method.
    """

    def __init__(self, seed: int, purpose: str) -> None:
        self._random = random.Random()
        self._random.seed(f"{seed:x} {purpose}", version=2)

    def between(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        return low + int(self._random.random() * (high - low + 1))

    def several(self, count: int, low: int, high: int) -> list[int]:
        return [self.between(low, high) for _ in range(count)]

    def pick(self, items: Sequence[T]) -> T:
        return items[self.between(0, len(items) - 1)]

    def shuffled(self, items: Sequence[T]) -> list[T]:
        return sorted(items, key=lambda _: self._random.random())
