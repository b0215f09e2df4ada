import pickle

import pytest
import sympy
from scipy.stats import chisquare

import exactct as ct
from tests.construction.examples import TERNARY

AWKWARD = ct.Table(
    [[1, 2], [0, 3]], ["a,b", "größe"], [['say "x"', "=1+1"], [">=45", "<45"]], [(1, 0)]
)


def test_a_sample_follows_a_table_with_square_roots_in_it():
    table = ct.construct(TERNARY, targets=0.3).table
    counts = ct.sample(table, 100_000, seed=1).to_numpy(int)
    assert chisquare(counts.ravel(), 100_000 * table.to_numpy(float).ravel()).pvalue > 0.01


def test_records_tally_to_the_table_of_the_same_seed(monkeypatch):
    monkeypatch.setattr("exactct.construction.sampling._BATCH", 64)
    records, counts = ct.sample_records(AWKWARD, 500, seed=7), ct.sample(AWKWARD, 500, seed=7)
    levels = dict(zip(records.names, records.levels))
    tallied = ct.Table.from_records(records, names=records.names, levels=levels)
    assert records.table == counts != ct.sample(AWKWARD, 500, seed=8)
    assert tallied.tolist() == ct.Table.from_pandas(records.to_pandas()).tolist() == counts.tolist()
    assert (counts.total, counts.structural_zeros) == (500, {(1, 0)})
    assert records[-1] == tuple(x[i] for x, i in zip(records.levels, records.to_numpy()[-1]))
    assert pickle.loads(pickle.dumps(records)) == records


def test_a_seed_left_out_is_reported_and_repeats_the_sample():
    counts, records = ct.sample(AWKWARD, 99), ct.sample_records(AWKWARD, 99)
    assert ct.sample(AWKWARD, 99, seed=int(counts.source.split()[-1])) == counts
    assert ct.sample_records(AWKWARD, 99, seed=records.seed) == records


def test_records_read_back_from_csv(tmp_path):
    records = ct.sample_records(AWKWARD, 200, seed=1)
    records.to_csv(tmp_path / "r.csv")
    read = ct.read(tmp_path / "r.csv")
    assert read.names == AWKWARD.names
    assert all(read[labels] == records.table[labels] for labels in set(records))


def test_the_command_gives_the_library_s_draws(cli, tmp_path):
    berkeley, drawn = ct.dataset("berkeley"), ("sample", "berkeley", "-n", 30, "--seed", 3)
    assert cli(*drawn, "-o", tmp_path / "t.csv").status == 0
    assert ct.read(tmp_path / "t.csv") == ct.sample(berkeley, 30, seed=3)
    listed = cli(*drawn, "--records", "--format", "json").json["records"]
    assert list(map(tuple, listed)) == list(ct.sample_records(berkeley, 30, seed=3))


def test_no_draws_give_an_empty_table():
    assert ct.sample(AWKWARD, 0, seed=1).total == len(ct.sample_records(AWKWARD, 0, seed=1)) == 0


@pytest.mark.parametrize(
    ("table", "n", "error", "message"),
    [
        (AWKWARD, -1, ct.InputError, "at least 0"),
        (AWKWARD, 2.5, ct.InputError, "whole number"),
        (AWKWARD, 10**30, ct.OverBudget, "several samples"),
        (ct.Table([0, 0]), 1, ct.InputError, "empty"),
        (ct.Table([sympy.Symbol("a"), 1]), 1, ct.InputError, "substitute"),
        ([[1, 2]], 1, ct.InputError, "needs a Table"),
    ],
)
def test_what_cannot_be_sampled_is_refused(table, n, error, message):
    with pytest.raises(error, match=message):
        ct.sample(table, n)
