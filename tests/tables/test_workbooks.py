"""Workbooks as libraries and other programs save them: formulas, errors, dates and stray cells."""

import datetime
import io
import json
import logging
import struct
import zipfile
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import freshlot
from freshlot import FreshlotError
from freshlot.tables.reading.formats.workbook import archive, limits
from freshlot_cli import logs
from helpers import PLAIN, cli, frame, process
from nights import FIGURES, doubted

HEADER, ROW = list(PLAIN), list(PLAIN.values())
ORDER = freshlot.plan(frame(PLAIN)).rows["order_quantity"][0]


def written(rows, name="c.xlsx", more=lambda book, sheet: None, **options):
    """A cell may be a formula with its result."""
    with xlsxwriter.Workbook(name, options) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, tuple):
                    sheet.write_formula(row, column, cell[0], None, cell[1])
                else:
                    sheet.write(row, column, cell)
        more(book, sheet)
    return name


def edited(name, *changes):
    with zipfile.ZipFile(name) as old:
        members = {member: old.read(member) for member in old.namelist()}
    for before, after in changes:
        assert any(before in content for content in members.values())
        members = {member: content.replace(before, after) for member, content in members.items()}
    return zipped(name, members)


def zipped(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as new:
        for member, content in members.items():
            new.writestr(member, content)
    return name


CELL = b"<f>280/7</f><v>0</v></c>"
UNSAVED = {
    "0": [],
    "0.0": [(CELL, b"<f>280/7</f>\n <v>0.0</v>\n</c>")],
    "empty": [(CELL, b"<f>280/7</f><v/></c>")],
    "absent": [(CELL, b'<f t="shared" si="0"/></c>')],
    "absent text": [(b'"B2"><f>', b'"B2" t="str"><f>'), (CELL, b"<f>280/7</f></c>")],
    "prefixed": [
        (b'<c r="B2"><f>280/7</f><v>0</v></c>', b'<x:c s="0" r="B2"><x:f>1</x:f><x:v>0</x:v></x:c>')
    ],
}


@pytest.mark.parametrize("form", UNSAVED)
def test_a_formula_with_no_result_rejects_its_row(form):
    path = written([HEADER, ["a", "=280/7", 30, 0.01], ["b", *ROW[1:]]])
    result = freshlot.plan(edited(path, *UNSAVED[form]))
    assert result.rows.select("sku", "order_quantity").rows() == [("b", ORDER)]
    assert "daily_demand holds #UNCALCULATED!" in result.rejected["reason"][0]
    [doubt] = result.summary.doubts
    assert (doubt["rule"], doubt["column"], doubt["rows"]) == ("unsaved-formulas", HEADER[1], 1)


def test_every_cell_of_an_array_formula():
    def spill(book, sheet):
        sheet.write_array_formula("B2:B3", "{=C2:C3+10}")

    rows = [[*HEADER, "disposal_cost"], [*ROW, 0], ["b", *ROW[1:], 0]]
    rejected = freshlot.plan(written(rows, more=spill)).rejected
    assert rejected.select(HEADER[1], "disposal_cost").rows() == [("#UNCALCULATED!", 0)] * 2


def test_a_key_with_no_result_is_no_key():
    rows = [HEADER, ["=1", *ROW[1:]], ["=1"] * 4, ROW, [None, "=SUM(B2:B4)"]]
    result = freshlot.plan(written(rows))
    assert result.rows["sku"].to_list() == ["a"]
    assert result.rejected["row"].to_list() == [1, 2]
    assert result.rejected["reason"].str.starts_with("sku is empty").all()


def test_results_that_were_saved_are_believed():
    rows = [HEADER, ["a", ("=280/7", 40), 30, 0.01], ["b", ("=1-1", 0), 30, 0.01]]
    by_a_library = freshlot.plan(written(rows))
    assert list(doubted(by_a_library)) == ["zero-formulas"]
    by_excel = freshlot.plan(edited("c.xlsx", (b' fullCalcOnLoad="1"', b"")))
    assert by_excel.summary.doubts == []
    for result in (by_a_library, by_excel):
        assert result.rows["order_quantity"].to_list() == [ORDER, 0]


def test_a_formula_matters_only_where_it_is_read():
    def elsewhere(book, sheet):
        book.add_worksheet().write("A1", "=1+1")

    path = written([[*HEADER, "Line total"], [*ROW, "=B2*C2"]], more=elsewhere)
    assert freshlot.plan(path).summary.doubts == []
    assert list(doubted(freshlot.plan(path, keep="Line total"))) == ["unsaved-formulas"]
    stock = written([["sku", "quantity", "Blocked"], ["a", 5, "=1=1"]], "s.xlsx")
    night = freshlot.reorder(frame({"sku": "a"}), stock=stock, date="2027-03-01", set=FIGURES)
    assert "unsaved-formulas" in doubted(night)


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#GETTING_DATA", "#ERROR!"])
def test_errors_that_the_reader_does_not_know(error):
    def elsewhere(book, sheet):
        book.add_worksheet().write_formula("A1", "=1", None, "#REF!")

    rows = [[*HEADER, "case_pack"], [*ROW, ("=1", "#N/A")], ["b", *ROW[1:], ("=1", "#REF!")]]
    result = freshlot.plan(edited(written(rows, more=elsewhere), (b"#REF!", error.encode())))
    assert result.rows["order_quantity"].to_list() == [ORDER]
    assert result.rejected["reason"].str.starts_with("case_pack holds #").to_list() == [True]


def test_a_chart_sheet_is_passed_over_in_silence():
    def chart(book, sheet):
        (drawn := book.add_chart({"type": "bar"})).add_series({"values": "=Sheet1!$B$2:$B$2"})
        book.add_chartsheet().set_chart(drawn)

    done = process("plan", written([HEADER, ROW], more=chart), "-o", "p.csv", "--log-format=json")
    assert {json.loads(line)["level"] for line in done.stderr.splitlines()} == {"info"}


def test_any_librarys_warning_is_json_too(monkeypatch):
    def finish(*arguments, finished=logs.finished):
        library = logging.Logger("library")  # with no parent, as pytest listens at the root
        library.warning("odd")
        finished(*arguments)

    monkeypatch.setattr(logs, "finished", finish)
    lines = cli("sample", "-o", "c.csv", "--log-format=json").stderr.splitlines()
    assert [own["message"] for own in map(json.loads, lines) if own["event"] == "warning"] == [
        "odd"
    ]


def test_serial_dates_count_from_each_workbooks_own_start():
    def add_a_date(book, sheet):
        sheet.write_row("A4", ["a", None, 4])
        sheet.write("B4", datetime.date(2027, 3, 3), book.add_format({"num_format": "d/m/yy"}))

    def serial(day, from_1904):
        start = datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30)
        return (datetime.date(2027, 3, day) - start).days

    Path("sales").mkdir()
    for sku, old in [("a", True), ("b", False)]:
        rows = [["sku", "Sale date", "quantity"], [sku, serial(1, old), 4]]
        rows.append([sku, f"{serial(2, old)}.5", 4])
        written(rows, f"sales/{sku}.xlsx", add_a_date if old else lambda *_: None, date_1904=old)
    days = [datetime.date(2027, 3, day) for day in (1, 2, 3, 1, 2)]
    lines = pl.DataFrame({"sku": list("aaabb"), "date": days, "quantity": 4})
    assert freshlot.estimate("sales").rows.equals(freshlot.estimate(lines).rows)
    wide = written([["sku", serial(1, True), serial(2, True)], ["a", 4, 4]], date_1904=True)
    assert freshlot.estimate(wide).summary.date == "2027-03-03"


def open_document(sheets, settings=""):
    """A sheet is rows, each with its repeats. A row is cells, each with its repeats."""

    def cell(value, times):
        repeated = f' table:number-columns-repeated="{times}"' * (times > 1)
        if value is None:
            return f"<table:table-cell{repeated}/>"
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        filled = f'<table:table-cell{repeated} office:value-type="{kind}">'
        return f"{filled}<text:p>{value}</text:p></table:table-cell>"

    def row(cells, times):
        repeated = f' table:number-rows-repeated="{times}"' * (times > 1)
        return f"<table:table-row{repeated}>{''.join(cell(*c) for c in cells)}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="s{n}"><table:table-column table:number-columns-repeated="99"/>'
        f"{''.join(row(*own) for own in rows)}</table:table>"
        for n, rows in enumerate(sheets)
    )
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:document-content>{settings}{tables}</office:document-content>",
    }
    return zipped("c.ods", members)


def once(*rows):
    return [([(value, 1) for value in row], 1) for row in rows]


def test_an_open_document_from_1904():
    settings = '<table:null-date table:date-value="1904-01-01"/>'
    path = open_document([once(["sku", "date", "quantity"], ["a", 44985, 4])], settings)
    assert freshlot.estimate(path).summary.date == "2027-03-02"


def test_a_stray_cell_in_an_open_document():
    blank = [([(None, 16_384)], 899_997)]
    planned = freshlot.plan(open_document([once(HEADER, ROW) + blank])).rows
    assert planned.equals(freshlot.plan(frame(PLAIN)).rows)
    with pytest.raises(FreshlotError, match="50,000,000 cells"):
        freshlot.plan(open_document([[*once(HEADER, ROW), *blank, ([(None, 99), (1, 1)], 1)]]))


REPEATS = st.integers(1, 4)
CELLS = st.lists(st.tuples(st.sampled_from([None, None, 1, "a>b"]), REPEATS), max_size=4)


@given(st.lists(st.lists(st.tuples(CELLS, REPEATS), max_size=4), max_size=3), st.integers(20, 999))
def test_an_open_documents_extent_is_that_of_its_cells_laid_out(sheets, piece_bytes):
    def laid_out(runs):
        return enumerate((own for own, times in runs for _ in range(times)), 1)

    expected = 0
    for rows in sheets:
        filled = [(y, x) for y, row in laid_out(rows) for x, value in laid_out(row) if value]
        height, width = map(max, zip((0, 0), *filled, strict=True))
        expected += height * width
    with (
        mock.patch.object(archive, "_PIECE_BYTES", piece_bytes),
        zipfile.ZipFile(open_document(sheets)) as book,
    ):
        assert limits._cells(book, "content.xml") == expected


def record(kind, content=b""):
    def number(n):
        return bytes([n]) if n < 128 else bytes([n % 128 + 128]) + number(n // 128)

    return number(kind) + number(len(content)) + content


@given(st.lists(st.tuples(st.integers(0, 2**20), st.integers(0, 2**14), st.booleans())))
def test_a_binary_workbooks_extent_leaves_out_cells_that_have_only_a_format(cells):
    body = [record(148, struct.pack("<4I", 0, 2**20 - 1, 0, 2**14 - 1)), record(485, bytes(300))]
    for row, column, is_filled in sorted(cells):
        body += [
            record(0, struct.pack("<I", row)),
            record(5 if is_filled else 1, struct.pack("<I", column)),
        ]
    filled = [(row + 1, column + 1) for row, column, is_filled in cells if is_filled]
    height, width = map(max, zip((0, 0), *filled, strict=True))
    name = "xl/worksheets/sheet1.bin"
    with zipfile.ZipFile(zipped(io.BytesIO(), {name: b"".join(body)})) as book:
        assert limits._cells(book, name) == height * width


@pytest.mark.parametrize("flags", [0x20, 0x21])
def test_a_binary_workbooks_first_day(flags):
    content = record(131) + record(153, struct.pack("<3I", flags, 0, 0))
    with zipfile.ZipFile(zipped("c.xlsb", {"xl/workbook.bin": content})) as book:
        assert archive.settings_of(book).from_1904 == (flags == 0x21)


def test_a_password_is_named():
    Path("c.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"))
    with pytest.raises(FreshlotError, match="it has a password"):
        freshlot.plan("c.xlsx")
