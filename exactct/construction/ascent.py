"""Direct optimisation over the tables with given margins, by sequential linear programming.

It works in floats and finds local optima, so it only proposes tables; they are then made rational
with exactly the margins, and evaluated exactly.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product

import highspy
import numpy as np
from flint import fmpq
from scipy.sparse import csc_array, hstack

from exactct.construction.marginals import Marginals, Pair
from exactct.construction.mixtures import corner_table
from exactct.construction.quadratic import Ratio
from exactct.construction.rounding import corrected, drawn_inside
from exactct.construction.system import Equations, pair_index
from exactct.exact.conversions import Array, object_array, to_float
from exactct.exact.proposals import new_solver
from exactct.exact.surds import Surd
from exactct.work.progress import track

_STEPS = 120
_SMALLEST_GAIN = 1e-14
_STEP_PRICE = 1e-6
"""Charged for each unit that a cell moves, so that of equally good steps the shortest is taken."""

_DISAGREEMENT_PRICE = 30


@dataclass(frozen=True, eq=False)
class Merit:
    """The least of the linear functions `slopes` · associations + `offsets`."""

    slopes: Array
    offsets: Array

    @classmethod
    def of_sum(cls, weights: Array) -> Merit:
        return cls(weights[None, :] / (abs(weights).max() or 1), np.zeros(1))

    @classmethod
    def of_targets(cls, targets: Array) -> Merit:
        """Minus the largest miss."""
        identity = np.eye(len(targets))
        return cls(np.vstack([identity, -identity]), np.append(-targets, targets))

    @classmethod
    def of_common(cls, signs: Array) -> Merit:
        """The least of the signed associations, less a price on how far the greatest exceeds it."""
        signed = np.diag(signs)
        slopes = [low - _DISAGREEMENT_PRICE * (high - low) for low in signed for high in signed]
        return cls(np.array(slopes), np.zeros(len(slopes)))

    def parts(self, associations: Array) -> Array:
        return np.asarray(self.slopes @ associations + self.offsets)


class Ascent:
    """Searches for a table of great merit."""

    def __init__(self, marginals: Marginals, ratios: Mapping[Pair, Ratio], merit: Merit) -> None:
        self.marginals, self.merit = marginals, merit
        self.equations = Equations(marginals)
        self._margins = self.equations.matrix.sparse.toarray()
        self._forms = [
            (pair_index(marginals.shape, pair), pair, r.top.rounded(), r.bottom.rounded())
            for pair, r in ratios.items()
        ]
        count, height = len(ratios), len(self._margins)
        # The columns of the associations' changes and of the gain, under the rows of `_step`.
        self._gains = csc_array(
            np.block(
                [
                    [np.zeros((height, count + 1))],
                    [-np.eye(count), np.zeros((count, 1))],
                    [-merit.slopes, np.ones((len(merit.slopes), 1))],
                ]
            )
        )

    def climbs(self, effort: int, inward: float = 0) -> Iterator[tuple[float, Array]]:
        """Local optima and their merits, from corner tables moved `inward` toward independence."""
        rough = np.vectorize(to_float, otypes=[float])
        independence = rough(self.marginals.independence()).ravel()
        count = effort * min(24, max(2, 4_000 // self.marginals.size))
        for orders in track(islice(self._orders(count), count), "Searching", count):
            corner = rough(corner_table(self.marginals, orders)).ravel()
            yield self.climb(corner + inward * (independence - corner))

    def _orders(self, count: int) -> Iterator[list[list[int]]]:
        first, *others = [list(range(size)) for size in self.marginals.shape]
        monotone = product([first], *((order, order[::-1]) for order in others))
        yield from map(list, islice(monotone, (count + 1) // 2))
        generator = np.random.default_rng(0)
        while True:
            yield [generator.permutation(size).tolist() for size in self.marginals.shape]

    def climb(self, cells: Array) -> tuple[float, Array]:
        values, gradients = self._evaluated(cells)
        radius = 1 / np.sqrt(len(cells))
        for _ in range(_STEPS):
            parts = self.merit.parts(values)
            step, promised = self._step(cells, gradients, parts - parts.min(), radius)
            if promised < _SMALLEST_GAIN:
                break
            moved = np.maximum(cells + step, 0)
            trial = self._evaluated(moved)
            gained = self.merit.parts(trial[0]).min() - parts.min()
            if gained > 0:
                cells, (values, gradients) = moved, trial
            if not gained > promised / 4:
                radius = abs(step).max() / 4
            elif gained > 3 * promised / 4:
                radius = min(1, 2 * abs(step).max())
        return float(np.nan_to_num(self.merit.parts(values).min(), nan=-np.inf)), cells

    def _evaluated(self, cells: Array) -> tuple[Array, Array]:
        values, gradients = [], []
        for index, pair, top, bottom in self._forms:
            table = np.bincount(index, cells).reshape(self.marginals.shape[pair[0]], -1)
            above, below = top.image(table), bottom.image(table)
            denominator = max((below * table).sum(), 1e-100)
            values.append((above * table).sum() / denominator)
            gradients.append((2 * (above - values[-1] * below) / denominator).ravel()[index])
        return np.array(values), np.array(gradients)

    def _step(
        self, cells: Array, gradients: Array, slack: Array, radius: float
    ) -> tuple[Array, float]:
        """The best step of the linear model within `radius` of each cell, and the gain promised.

        The unknowns are each cell's rise and fall, the associations' changes and the gain, all in
        units of the radius, which keeps the solver's tolerances relative.
        """
        size, free = len(cells), self._gains.shape[1]
        rises = csc_array(np.vstack([self._margins, gradients]))
        zeros = np.zeros(rises.shape[0])
        rises.resize((self._gains.shape[0], size))
        falls = np.minimum(1, cells / radius)
        solver = new_solver(
            hstack([rises, -rises, self._gains], format="csc"),
            (np.append(zeros, np.full(len(slack), -np.inf)), np.append(zeros, slack / radius)),
            (
                np.append(np.zeros(2 * size), np.full(free, -np.inf)),
                np.concatenate([np.ones(size), falls, np.full(free, np.inf)]),
            ),
        )
        cost = np.concatenate([np.full(2 * size, _STEP_PRICE), np.zeros(free - 1), [-1]])
        solver.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        solver.setOptionValue("presolve", "off")
        solver.setOptionValue("primal_feasibility_tolerance", 1e-10)
        solver.setOptionValue("dual_feasibility_tolerance", 1e-9)
        solver.setOptionValue("simplex_iteration_limit", 10_000 + 5 * size)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.zeros(size), 0
        solution = np.array(solver.getSolution().col_value) * radius
        return solution[:size] - solution[size : 2 * size], solution[-1]

    def exact(self, cells: Array) -> Array:
        """A rational table beside `cells` that has exactly the margins, and the same zeros if it
        can; a vertex is recovered exactly."""
        independence = self.marginals.independence()
        is_noise = cells < 1e-11 * np.array([to_float(p) for p in independence.flat])
        found = corrected(
            self.equations.matrix, self.equations.right([]), np.where(is_noise, 0, cells)
        )
        inside = drawn_inside(found, dict(enumerate(map(Surd.of, independence.flat))))
        return rational_cells(self.marginals, inside)


def rational_cells(marginals: Marginals, cells: Mapping[int, Surd]) -> Array:
    values = (cells[j].rational() if j in cells else fmpq(0) for j in range(marginals.size))
    return object_array(values, marginals.shape)
