"""Every notebook runs, uses the public calls alone, and is stored complete and small."""

import re
import runpy
from pathlib import Path

import nbformat
import pytest

import exactct as ct

FOLDER = Path(__file__).parent.parent / "notebooks"
REFRESH = runpy.run_path(str(FOLDER / "refresh.py"))
every_notebook = pytest.mark.parametrize("path", REFRESH["NOTEBOOKS"], ids=lambda path: path.stem)


def code_cells(book):
    return [cell for cell in book.cells if cell.cell_type == "code"]


def kinds_of_output(book):
    return [
        {output.get("name", output.output_type) for output in cell.outputs}
        for cell in code_cells(book)
    ]


@every_notebook
def test_a_notebook_runs_without_warnings_and_gives_output_where_it_is_stored(path):
    fresh = kinds_of_output(REFRESH["executed"](path))
    assert not any("stderr" in kinds for kinds in fresh)
    assert fresh == kinds_of_output(nbformat.read(path, as_version=4))


@every_notebook
def test_a_notebook_is_stored_as_one_clean_run(path):
    text = path.read_text("utf-8")
    cells = code_cells(nbformat.reads(text, as_version=4))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any(cell.metadata for cell in cells)
    assert not re.search(r"/(tmp|home|Users|work)/|site-packages", text)
    assert path.stat().st_size < 300_000


@every_notebook
def test_a_notebook_uses_only_public_names(path):
    code = "\n".join(cell.source for cell in code_cells(nbformat.read(path, as_version=4)))
    assert set(re.findall(r"\bct\.(\w+)", code)) <= set(ct.__all__)
    assert not re.search(r"\._|(from|import) exactct\.", code)


def test_the_readme_lists_every_notebook():
    listed = re.findall(r"\]\((.*?\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert listed == [path.name for path in REFRESH["NOTEBOOKS"]]
    assert listed
