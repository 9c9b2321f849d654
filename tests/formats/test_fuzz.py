"""A damaged file is read into something sound, or refused with a cause. Nothing else may happen."""

import os
from random import Random

import pytest

from app.formats.topology import TopologyOptions
from solvers.chains.checks import check_requests, check_topology
from solvers.validation import InputError
from tests.formats import samples
from tests.formats.files import network, traffic, unzipped, workbook, zipped

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))
PIECES = [
    *(bytes([each]) for each in b",;\t\n \"'[]{}()<>&*#%:-.=/\\|x0\xff\xe9"),
    *(
        b"",
        b"\n\n",
        b"1e999",
        b"nan",
        b"null",
        b"true",
        b"[]",
        b"{}",
        b"9" * 400,
        b"x" * 3000,
        b"\\ud800",
        b"\\u0000",
    ),
    *(b"unit", b"Total", b"labels", "²".encode(), "٣".encode()),
]
TEXTS = {name: text for name, text in vars(samples).items() if name.isupper()}


def damaged(data, draw):
    data = bytearray(data)
    for _ in range(draw.choice([1, 1, 3])):
        at, other = draw.randrange(len(data) + 1), draw.randrange(len(data) + 1)
        data[at : at + draw.choice([0, 1, 2, 8])] = draw.choice(
            [draw.choice(PIECES), data[other : other + 9]]
        )
    return bytes(data)


def is_read(data):
    outcomes = []
    for read in (network, traffic):
        try:
            result = read(data)
        except InputError as refusal:
            assert all(error.detail.encode() for error in refusal.errors)  # noqa: PT017
            continue
        check_topology(result.topology) if read is network else check_requests(result.requests, [])
        outcomes += [note.model_dump_json() for note in result.warnings] + [True]
    return bool(outcomes)


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_text(name):
    draw, data = Random(name), TEXTS[name].encode()
    assert is_read(data)
    assert 0 < sum(is_read(damaged(data, draw)) for _ in range(ROUNDS)) < ROUNDS


def test_a_damaged_workbook():
    draw = Random(1)
    book = workbook(
        Links=[["from", "to", "bw"], ["a", "b", 1.5]], Demands=[[None, "a", "b"], ["a", 0, 1], ["b", 2, 0]]
    )
    parts = unzipped(book)
    files = [damaged(book, draw) for _ in range(ROUNDS // 4)]
    for name in draw.choices([name for name in parts if "theme" not in name], k=ROUNDS):
        files.append(zipped(parts | {name: damaged(parts[name], draw)}))
    assert 0 < sum(map(is_read, files)) < len(files)


def test_a_damaged_option_of_columns():
    draw = Random(1)
    refused = 0
    for _ in range(ROUNDS):
        sound = draw.choice([b"source=from,labels.a=srlg,capacity_gbps=length", b"target,source,-,delay_us"])
        try:
            options = TopologyOptions(columns=damaged(sound, draw).decode(errors="ignore"))
            check_topology(network(samples.TWO_TABLES, columns=options.columns).topology)
        except ValueError as refusal:
            assert isinstance(refusal, InputError) or "validation error for TopologyOptions" in str(refusal)  # noqa: PT017
            refused += 1
    assert refused
