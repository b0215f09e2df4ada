"""Every example in the manual runs, and prints what the page says.

A `pycon` block is a doctest. In a `console` block, each `$ exactct ...` line is run, and the lines
under it must appear in that order in what it prints, `...` standing for anything; a last line
`[exit 1]` gives a status other than 0. Both run beside a copy of `examples/`.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if fenced(page, language)]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", pages_with("pycon"))
def test_python_examples(page):
    source = "\n".join(fenced(page, "pycon"))
    test = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0


@pytest.mark.parametrize("page", pages_with("console"))
def test_command_examples(page, cli):
    session = "".join(fenced(page, "console")).replace("\\\n", " ")
    for example in re.split(r"^\$ ", session, flags=re.M)[1:]:
        command, _, shown = example.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "exactct", "use an `sh` block for other programs"
        shown, status = re.fullmatch(r"(.*?)(?:\[exit (\d)\]\s*)?", shown, re.S).groups("0")
        ran = cli(*arguments)
        assert ran.status == int(status), f"{command}\n{ran.err}"
        expected = f"...{shown.strip()} ..." if shown.strip() else "..."
        printed = f"{ran.out} {ran.err} end"
        assert doctest.OutputChecker().check_output(expected, printed, FLAGS), (
            f"{command}\n{printed}"
        )
