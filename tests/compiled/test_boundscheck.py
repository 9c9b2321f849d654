import numba
import numpy as np
import pytest

from tests.compiled import boundscheck


def test_a_failed_job_and_an_entry_that_none_calls_are_both_reported(toy):
    kernels = toy.imported()
    jobs = [("bad", lambda: np.zeros(1)[1]), ("good", lambda: kernels.double(1.0))]
    failed, uncalled = boundscheck.faults_of(jobs, [kernels.double, kernels.double_first])
    assert failed.startswith("bad: IndexError")
    assert uncalled == f"{toy.name}:double_first was never called"


def test_it_refuses_to_run_unchecked(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    with pytest.raises(SystemExit, match="set NUMBA_BOUNDSCHECK=1"):
        boundscheck.main()
