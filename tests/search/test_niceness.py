import os
from contextlib import nullcontext

import pytest

from solvers.search.archive import Archive
from solvers.search.niceness import NICENESS, at_low_priority
from solvers.search.run import Budget, Run, Task


@pytest.mark.parametrize(("manner", "more"), [(at_low_priority, NICENESS), (nullcontext, 0)])
def test_only_the_threads_of_a_search_that_gives_way_are_nicer(manner, more):
    before = os.nice(0)
    seen = []
    with manner(), Run(lambda halt: None, Budget(None, 1), Archive(1, 1), seed=0) as run:
        run.complete([Task(lambda solver: seen.append(os.nice(0)) or [])])
    assert (seen, os.nice(0)) == ([min(19, before + more)], before)
