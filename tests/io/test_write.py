import csv
import io
import sys

import pytest
from openpyxl import load_workbook

import exactct as ct

TABLE = ct.Table(
    [[0, "1/3"], [10**30, "1.234"], [4, 5]],
    ["=sum", "count"],
    [["=A1", "01", "Total"], ["@x", "-"]],
    structural_zeros=[(0, 0)],
)


@pytest.mark.parametrize("extension", ["csv", "tsv", "xlsx", "json"])
def test_show_saves_a_file_that_reads_back_the_same(extension, cli, tmp_path):
    ct.write(TABLE, tmp_path / "from.json")
    assert cli("show", tmp_path / "from.json", "-o", tmp_path / f"to.{extension}").status == 0
    assert ct.read(tmp_path / f"to.{extension}") == TABLE


def test_no_label_is_a_formula_to_a_spreadsheet(tmp_path):
    ct.write(TABLE, tmp_path / "t.csv")
    ct.write(TABLE, tmp_path / "t.xlsx")
    fields = [
        field for row in csv.reader((tmp_path / "t.csv").read_text().split()) for field in row
    ]
    assert not any(field.startswith(("=", "@")) for field in fields)
    cell = load_workbook(tmp_path / "t.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=A1", "s")


@pytest.mark.parametrize("extension", ["csv", "xlsx", "pdf"])
def test_a_failed_write_leaves_the_old_file(extension, tmp_path):
    path = tmp_path / f"t.{extension}"
    path.write_text("old")
    with pytest.raises(ct.InputError):
        ct.write(ct.Table.symbolic("2x2"), path)
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "old")


def test_json_output_is_the_stored_form_and_the_source_goes_to_standard_error(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"g,a,b\nx,1,2\ny,3,4\n")))
    ran = cli("show", "-", "--format", "json", "--order", "g=y,x")
    assert ran.json == {
        "format": 1,
        "names": ["g", "B"],
        "levels": [["y", "x"], ["a", "b"]],
        "cells": [["3", "4"], ["1", "2"]],
    }
    assert "standard input, read as UTF-8, comma-separated; wide" in ran.err


def test_every_command_takes_the_options_that_messages_name(cli, tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("z,x,a,b\nu,m,1,-\nu,f,3,4\nv,m,5,6\nv,f,7,8\n")
    refused = cli("simpson", path)
    assert (refused.status, refused.out) == (2, "")
    assert "give --zero - if it means 0" in refused.err
    assert "'-' read as 0" in cli("simpson", path, "--zero", "-").prose


def test_columns_sums_a_data_set_over_its_other_variables(cli):
    # Bickel, Hammel and O'Connell (1975): 2,691 men and 1,835 women applied to six departments.
    ran = cli("show", "berkeley", "--columns", "sex", "--format", "csv")
    assert ran.out.split() == ["sex,count", "men,2691", "women,1835"]
