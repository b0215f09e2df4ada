import ast
import copy
import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import exactct as ct
from exactct.polytope import checker
from tests.polytope.test_bounds import INTEGER_GAP


def passes(data):
    return ct.Certificate(json.dumps(data)).check()


def numbers_under(data, path=()):
    items = data.items() if isinstance(data, dict) else enumerate(data)
    for key, value in items:
        if isinstance(value, dict | list):
            yield from numbers_under(value, (*path, key))
        elif isinstance(value, str) and value.lstrip("-")[:1].isdigit():
            yield (*path, key)


def altered(data, path, change):
    data = place = copy.deepcopy(data)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = str(Fraction(place[path[-1]]) + change)
    return data


def stated(answer):
    return json.loads(answer.certificate.to_json())


def large_two_way():
    counts = np.ones((21, 20), dtype=int)
    counts[0, 0] = 900
    return ct.admissible(ct.Table(counts))


@pytest.mark.parametrize(
    ("answer", "keys"),
    [
        (lambda: ct.admissible(ct.dataset("mood")).bounds(), ["margins", "tables", "bounds"]),
        (lambda: ct.admissible(ct.dataset("fienberg_rinaldo")), ["margins", "fixed", "tables"]),
        (lambda: large_two_way().bounds(), ["margins", "lower", "upper"]),
    ],
)
def test_any_altered_margin_table_or_claim_is_rejected(answer, keys):
    data = stated(answer())
    assert passes(data)
    for key in keys:
        paths = [
            p for p in numbers_under(data[key], (key,)) if "proof" not in p and "form" not in p
        ]
        for path in paths[:: len(paths) // 12 + 1]:
            assert not passes(altered(data, path, 1)), path
            assert not passes(altered(data, path, -1)), path


def test_a_bound_cannot_be_proved_by_another_bounds_multipliers():
    data = stated(ct.admissible(ct.Table(INTEGER_GAP)).bounds_of("n[1,1,1,1]"))
    lower, upper = data["bounds"]
    upper["proof"] = lower["proof"]
    assert not passes(data)


def test_a_split_into_cases_proves_nothing_about_real_tables():
    data = stated(ct.admissible(ct.Table(INTEGER_GAP)).bounds_of("n[1,1,1,1]", integer=True))
    assert "cell" in data["bounds"][1]["proof"]
    assert passes(data)
    assert not passes({**data, "integer": False})
    proof = data["bounds"][1]["proof"]
    proof["above"] = proof["below"]
    assert not passes(data)


def test_a_cell_that_moves_cannot_be_passed_off_as_fixed():
    data = stated(ct.admissible(ct.dataset("fienberg_rinaldo")))
    table = data["tables"][0]
    data["tables"] = [table, table]
    values = {str(j): table["numerators"].get(str(j), "0") for j in range(64)}
    data["fixed"] = {j: f"{value}/{table['denominator']}" for j, value in values.items()}
    data["identities"] = {cell: {"denominator": "1", "numerators": {}} for cell in values} | data[
        "identities"
    ]
    with pytest.raises(checker.Rejected, match="not proved to be fixed"):
        checker.check(data)


def test_a_false_value_cannot_hide_behind_a_repeated_key(tmp_path):
    data = stated(ct.admissible(ct.dataset("fienberg_rinaldo")))
    cell = next(iter(data["fixed"]))
    assert passes(data)
    assert not passes(data | {"fixed": {f"0{cell}": "99", **data["fixed"]}})
    path = tmp_path / "repeated.json"
    path.write_text(json.dumps(data).replace('"fixed": {', f'"fixed": {{"{cell}": "99", '))
    with pytest.raises(ct.InputError, match="given twice"):
        ct.Certificate.load(path)


def test_a_strict_limit_is_not_said_to_be_attained():
    margins = [ct.Table([10, 10], ["A"]), ct.Table([10, 10], ["B"])]
    bounds = ct.from_margins(margins, constraints=["n[1,1] < 5"]).bounds()
    assert bounds.upper[0, 0] == 5
    assert "attained once < is read as ≤" in " ".join(str(bounds).split())
    assert checker.check(stated(bounds)).endswith("attained once < is read as <=")


def test_infeasibility_fails_once_the_margins_agree():
    with pytest.raises(ct.Infeasible) as caught:
        ct.from_margins([[40, 60], [50, 31, 20]])
    assert not passes(altered(stated(caught.value), ("margins", 1, "values", 1), -1))


@pytest.mark.parametrize("damage", [None, [], "1e999999999", {"x": 1}, -1, 2.5])
def test_a_malformed_certificate_fails_without_a_crash(damage):
    data = stated(ct.admissible(ct.dataset("mood")).bounds())
    for key in ("levels", "margins", "bounds", "tables", "integer", "kind"):
        assert not passes({**data, key: damage}), key


def test_the_checker_runs_alone_on_the_standard_library(tmp_path):
    tree = ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))
    imported = {
        a.name for node in ast.walk(tree) if isinstance(node, ast.Import) for a in node.names
    }
    imported |= {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert imported <= sys.stdlib_module_names
    ct.admissible(ct.dataset("mood")).bounds().certificate.save(tmp_path / "proof.json")
    command = [sys.executable, "-I", "-S", checker.__file__, tmp_path / "proof.json"]
    assert "16 bounds hold" in subprocess.run(command, capture_output=True, text=True).stdout


def test_a_stored_certificate_of_format_1_still_holds():
    assert ct.Certificate.load(Path(__file__).with_name("certificate-format-1.json")).check()
