"""What the benchmarks' command lines share."""

import math
from collections.abc import Callable


def positive(number: Callable[[str], float]) -> Callable[[str], float]:
    """An argparse type for an `int` or a `float` above zero."""

    def positive_number(text: str) -> float:
        if not 0 < number(text) < math.inf:
            raise ValueError(text)
        return number(text)

    return positive_number
