"""Reading a table from text typed into a test."""

import io

import pytest

import exactct as ct


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return ct.read(io.BytesIO(data), **options)


def refusal(content, **options):
    with pytest.raises(ct.InputError) as caught:
        read(content, **options)
    return str(caught.value)


def workbook(*sheets):
    """The bytes of a workbook with these lists of rows as its sheets, named s1, s2, ..."""
    from openpyxl import Workbook

    book, stream = Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"s{number}")
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()
