"""Seeded damage: every input is read or refused, and what is read holds together."""

import json
import random
from contextlib import suppress

import pytest

from app.formats.parsing.documents import StreamLoader
from solvers.validation import InputError
from tests.formats.descriptors.writing import SAMPLES, package_files, read, tarred, zipped

ROUNDS = 300
FILES = package_files("classic")
ODD_VALUES = [
    *(
        None,
        True,
        0,
        -1,
        1.5,
        1e300,
        float("nan"),
        10**40,
        "",
        " ",
        "\0",
        "\ud800",
        "x" * 300,
        "1e99",
        "1,5 GB",
    ),
    *([], {}, [[]], [None], ["a"], [{}], {"id": []}, {"": 1}, {"get_input": "cores"}, {"get_input": [{}]}),
]


def check(content):
    with suppress(InputError):
        imported = read(content)
        for part in (*imported.vnfs, *imported.network_services, *imported.warnings):
            part.model_dump_json()
        for service in imported.network_services:
            functions = {function.id for function in service.functions}
            assert len(functions) == len(service.functions)
            assert len({link.id for link in service.links}) == len(service.links)
            assert {end for link in service.links for end in link.ends} <= functions
            assert {function.vnf for function in service.functions} <= {vnf.id for vnf in imported.vnfs}


def slots(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


@pytest.mark.parametrize("sample", SAMPLES)
def test_odd_values_anywhere(sample):
    draw = random.Random(sample)
    whole = json.dumps(StreamLoader().load(SAMPLES[sample].encode()).documents)
    for _ in range(ROUNDS):
        documents = json.loads(whole)
        everywhere = list(slots(documents))
        for holder, key in draw.sample(everywhere, draw.randint(1, 2)):
            other, other_key = draw.choice(everywhere)
            holder[key] = json.loads(json.dumps(draw.choice([draw.choice(ODD_VALUES), other[other_key]])))
        check(zipped({f"{number}.json": json.dumps(each) for number, each in enumerate(documents)}))


@pytest.mark.parametrize(
    "whole",
    [tarred(FILES), tarred(FILES, "w"), zipped(FILES), SAMPLES["classic"].encode()],
    ids=["tar.gz", "tar", "zip", "yaml"],
)
def test_damaged_bytes(whole):
    draw = random.Random(1)
    for _ in range(ROUNDS // 3):
        damaged = bytearray(whole)
        for _ in range(draw.randint(1, 3)):
            damaged[draw.randrange(min(len(damaged), 3000))] = draw.randrange(256)
        check(bytes(damaged[: draw.choice([None, None, draw.randrange(len(damaged))])]))
