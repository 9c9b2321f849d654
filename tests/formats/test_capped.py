"""The worst files within and past the real bounds, in a process with little memory and time."""

import gzip
import subprocess
import sys

import pytest

from tests.formats.files import unzipped, workbook, zipped

SPACE = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
READ = """
import resource, sys
from app.formats.topology import TopologyOptions, read_topology
from solvers.validation import InputError
data = sys.stdin.buffer.read()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (180, 180))
for each in data.split(b"next file"):
    try:
        print(len(read_topology(each, TopologyOptions()).topology.links), "links")
    except InputError as error:
        print(str(error)[:150].replace(chr(10), " "))
"""


def book(rows="", after="", **parts):
    sheet = f"<worksheet {SPACE}><sheetData>{rows}</sheetData>{after}</worksheet>"
    return zipped(unzipped(workbook(Links=[["from", "to"]])) | {"xl/worksheets/sheet1.xml": sheet} | parts)


def row(*texts):
    return "<row>" + "".join(f'<c t="str"><v>{text}</v></c>' for text in texts) + "</row>"


def assert_outcomes(cases):
    done = subprocess.run(
        [sys.executable, "-c", READ], input=b"next file".join(cases.values()), capture_output=True
    )
    assert done.returncode == 0, done.stderr[-500:]
    for expected, said in zip(cases, done.stdout.decode().splitlines(), strict=True):
        assert expected in said


@pytest.mark.skipif(sys.platform != "linux", reason="caps a process as Linux does")
def test_a_small_file_that_stands_for_much_is_refused():
    merged = '<mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>'
    assert_outcomes(
        {
            "archive unpacks to more than 64 MB": gzip.compress(bytes(2**27), 1),
            "workbook unpacks to more than 64 MB": book(" " * 2**26),
            "a row of more than 2 MB": book("<row>" + "<c/>" * 2_000_000 + "</row>"),
            "more than 2,000,000 cells": book('<row><c r="XFD1"/></row>' * 200),
            "styles, names and shapes": book(**{"xl/styles.xml": "<xf/>" * 400_000}),
            "hold more than 64 MB": book(row("x" * 30_000), merged),
        }
    )


@pytest.mark.outside
def test_the_largest_workbooks_fit():
    links = "".join(row(f"n{n % 10_000}", f"n{n * 7 % 9973}", 100, 2, 300, n) for n in range(1, 200_001))
    assert_outcomes(
        {
            " links": book(row("from", "to", "capacity", "delay", "length", "id") + links),
            "lacks an end": book(("<row>" + "<c><v>1.5</v></c><c/>" * 500 + "</row>") * 1990),
        }
    )
