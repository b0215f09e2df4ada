"""The findings for tables at the edge of what a sentence must cover."""

import exactct as ct
from exactct.cli.main import run


def said(result):
    return " ".join(str(result).split())


def test_a_one_way_table_has_a_total_and_no_margins():
    table = ct.Table([3, 9, 5])
    assert "A one-way table with total 17" in said(table)
    assert "The given total fixes no cell, and leaves 2 cells free." in said(ct.admissible(table))


def test_structural_zeros_are_not_counted_among_the_fixed_cells():
    cells = [[0, 4, 5], [3, 0, 8], [2, 6, 0]]
    table = ct.Table(cells, structural_zeros=[(i, i) for i in range(3)])
    assert "no other cell is fixed" in said(ct.admissible(table).bounds())


def test_a_segment_has_two_extreme_tables(capsys):
    assert run(["tables", "mood", "--extreme"]) == 0
    assert "allow 2 extreme tables." in said(capsys.readouterr().out)


def test_no_table_of_whole_counts_is_a_failure():
    between = ["--constraint", "n[1,1,1] > 80", "--constraint", "n[1,1,1] < 81"]
    assert run(["tables", "mood", *between]) == 1


def test_published_margins_are_read_with_the_options_given(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("age,people\nyoung,3\nold,7\n")
    (tmp_path / "b.csv").write_text('dose,people\n"(0,5]",4\n"(5,9]",6\n')
    files = [word for name in "ab" for word in ("--published", str(tmp_path / f"{name}.csv"))]
    options = ["--count", "people", "--order", "age=old,young", "--impossible", "young,(0,5]"]
    assert run(["bounds", *files, *options]) == 0
    assert "old (0,5] 4 4 fixed old (5,9] 3 3 fixed young" in said(capsys.readouterr().out)
