import numpy as np
import pytest
from scipy.stats import chisquare

from solvers.compiled import Floats, Ints, entry
from solvers.compiled.rng import Rng, below, uniform


@pytest.fixture(scope="module")
def draw():
    def fill(rng: Rng, values: Floats) -> None:
        for index in range(len(values)):
            values[index] = uniform(rng)

    fill = entry(fill, cached=False)

    def draw(rng, count):
        values = np.zeros(count)
        fill(rng, values)
        return values.tolist()

    return draw


def test_the_numbers_are_those_of_splitmix64_in_their_upper_bits(draw):
    reference = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]  # for the seed 0
    assert [int(value * 2**31) for value in draw(Rng(state=0), 3)] == [bits >> 33 for bits in reference]


def test_the_state_alone_decides_what_follows(draw):
    rng = Rng(state=5)
    first = draw(rng, 3)
    rest = draw(Rng(state=rng.state), 3)
    assert first + rest == draw(Rng(state=5), 6) != draw(Rng(state=6), 6)


def test_whole_numbers_are_spread_evenly_below_their_limit():
    def tally(rng: Rng, counts: Ints, limit: int) -> None:
        for _ in range(70_000):
            counts[below(rng, limit)] += 1

    counts = np.zeros(8, np.int64)
    entry(tally, cached=False)(Rng(state=1), counts, 7)
    assert counts[7] == 0
    assert chisquare(counts[:7]).pvalue > 0.01
