"""Workbooks, archives and forms, and their bounds."""

import gzip

import httpx
import pytest

from app.formats.notes import FormatError
from app.formats.parsing import files
from app.formats.parsing.tables import workbooks
from tests.formats.files import (
    demands,
    ends,
    hosts,
    network,
    speeds,
    traffic,
    unzipped,
    warning,
    workbook,
    zipped,
)

LINKS = [["Backbone"], [], ["From", "To", "Capacity (Gbps)"], [7, "b", 1.125], ["b", "c", "2,5"]]
NODES = [["Name", "CPU"], [7, 4], ["b", None], ["c", 2]]
REQUESTS = [["From", "To", "Bandwidth"], [7, "c", 10]]
NOTES = [["Read me"], ["Ask the planners", "before a change"]]
SHEET = "xl/worksheets/sheet1.xml"


def test_one_workbook_gives_a_topology_and_its_requests():
    book = workbook(
        Notes=NOTES, Nodes=NODES, Demands=REQUESTS, Links=LINKS, Eqpt=[["Node A", "Node Z"], [7, "c"]]
    )
    read = network(book)
    assert (read.format, speeds(read), hosts(read), read.has_requests) == (
        "xlsx",
        [1125, 2500],
        ["7", "c"],
        True,
    )
    assert all(f"sheet '{name}'" in warning(read, "unread_parts") for name in ("Notes", "Demands", "Eqpt"))
    assert demands(traffic(book)) == [("7", "c", 10)]


def test_sheets_without_telling_names_are_told_by_their_headings_or_chosen():
    with_chain = [["from", "to", "bw", "chain"], [7, "c", 10, "fw"]]
    book = workbook(One=NODES, Two=with_chain, Three=LINKS)
    assert (hosts(network(book)), demands(traffic(book))) == (["7", "c"], [("7", "c", 10)])
    twice = workbook(Old=LINKS, New=LINKS[:4])
    with pytest.raises(FormatError, match=r"sheet 'Old' and sheet 'New' both hold links.*`sheets`"):
        network(twice)
    assert speeds(network(twice, sheets="new")) == [1125]
    with pytest.raises(FormatError, match="unknown sheet 'Nev'; did you mean 'New'"):
        network(twice, sheets="Nev")


def test_what_a_sheet_shows_is_what_is_read():
    def change(book):
        sheet = book["Links"]
        sheet.merge_cells("A2:A3")
        sheet["B2"].number_format = "000"
        sheet["C2"].number_format = '0 "Gbps"'
        book["Old"].sheet_state = "hidden"

    read = network(
        workbook(change, Links=[["from", "to", "bw"], ["a", 7, 10], [None, "c", "=C2*2"]], Old=LINKS)
    )
    assert (ends(read), speeds(read)[0]) == ([("a", "007"), ("a", "c")], 10_000)
    assert "sheet 'Links', C3" in warning(read, "uncalculated_cells")


def test_a_fault_names_its_sheet_and_row():
    with pytest.raises(FormatError, match="sheet 'Links', row 4, column 'Capacity"):
        network(workbook(Nodes=NODES, Links=[*LINKS[:3], ["a", "b", "fast"]]))


def test_archives_and_forms_hold_several_files():
    members = {
        "net/edges.csv": "from,to\na,b",
        "net/sites.csv": "name,cpu\nb,2",
        "README": "Our network, in May.",
    }
    assert hosts(network(zipped(members | {"logo.png": b"\x89PNG", "__MACOSX/._x": b"\0"}))) == ["b"]
    assert ends(network(gzip.compress(b"from,to\na,b"))) == [("a", "b")]
    parts = [("file", ("links.xlsx", workbook(Links=LINKS))), ("file", ("nodes.csv", b"name,cpu\nb,2\r\n"))]
    assert hosts(network(httpx.Request("POST", "http://test", files=parts).read())) == ["b"]


def with_sheet(rows):
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'<worksheet xmlns="{space}"><sheetData>{rows}</sheetData></worksheet>'
    return zipped(unzipped(workbook(Links=LINKS)) | {SHEET: sheet})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: with_sheet(" " * 2**21), "the workbook unpacks to more than 1 MB"),
        (lambda: with_sheet("<row/>" * 2000), "more than 1,000 XML elements"),
        (lambda: with_sheet('<row><c r="XFD1"><v>1</v></c></row>' * 200), "span more than 50,000 cells"),
        (lambda: with_sheet('<row r="99999999999"><c><v>1</v></c></row>'), "has rows past 1,048,576"),
        (
            lambda: zipped(unzipped(workbook(Links=LINKS)) | {SHEET: "<!DOCTYPE a []><a/>"}),
            "declares XML entities",
        ),
        (lambda: with_sheet("<row"), "the workbook is damaged"),
        (lambda: workbook(Links=LINKS)[:-30], "damaged or cut short"),
        (lambda: gzip.compress(b" " * 2**21), "the archive unpacks to more than 1 MB"),
        (lambda: zipped({f"{n}.csv": "" for n in range(101)}), "at most 100 files"),
        (lambda: zipped({"a.zip": zipped({"b.csv": "from,to\na,b"})}), "unpack it"),
        (lambda: b"\xd0\xcf\x11\xe0", r"\.xls\).*save it as plain \.xlsx"),
    ],
)
def test_a_bound_or_damage_is_named(monkeypatch, make, message):
    for module, name, most in (
        (files, "MAX_UNPACKED_MB", 1),
        (workbooks, "MAX_UNPACKED_MB", 1),
        (workbooks, "MAX_ELEMENTS", 1000),
        (workbooks, "MAX_CELLS", 50_000),
    ):
        monkeypatch.setattr(module, name, most)
    with pytest.raises(FormatError, match=message):
        network(make())
