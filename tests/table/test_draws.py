import numpy as np
import pytest
import sympy
from flint import fmpq
from scipy.stats import chisquare

import exactct as ct
from exactct.table.draws import Inversion


@pytest.mark.parametrize(
    "weights", [[1, 0, 2, 4], [fmpq(1, 3), fmpq(1, 7), 0, 1], [sympy.sqrt(2) - 1, 0, 1, 1]]
)
def test_draws_keep_their_probabilities_when_one_bit_is_revealed_at_a_time(weights):
    (counts,) = Inversion(weights, bits=1).counts(np.random.default_rng(0), 8_000)
    shares = np.array([float(weight) for weight in weights])
    assert not counts[shares == 0].any()
    assert chisquare(counts[shares > 0], 8_000 * shares[shares > 0] / shares.sum()).pvalue > 0.01


class Ones:
    """A generator whose uniform is 0.111... in binary."""

    def integers(self, end, size, dtype):
        return np.full(size, end - 1, dtype)


def test_a_cell_far_below_the_resolution_of_a_float_can_be_drawn():
    assert Inversion([10**30, 1, 0]).cells(Ones(), 2).tolist() == [1, 1]


def test_tables_are_the_tallies_of_consecutive_draws(monkeypatch):
    monkeypatch.setattr("exactct.table.draws._CHUNK", 16)
    inversion = Inversion([1, 2, 3])
    drawn = inversion.cells(np.random.default_rng(5), 70).reshape(10, 7)
    expected = [np.bincount(row, minlength=3).tolist() for row in drawn]
    assert inversion.counts(np.random.default_rng(5), 7, tables=10).tolist() == expected


def test_a_draw_inside_an_enclosure_is_undecided():
    with pytest.raises(ct.Undecided, match="more digits"):
        Inversion([ct.Enclosure(1, 2), 1]).cells(np.random.default_rng(0), 100)
