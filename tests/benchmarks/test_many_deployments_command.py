import pytest

from benchmarks import many_deployments
from benchmarks.checkouts import HERE
from tests.benchmarks.test_service_commands import rows


@pytest.mark.outside
def test_each_call_is_measured_in_both_checkouts(capsys):
    flags = "--sites 20 --deployments 3 --repair-s 0.1 --risk-groups 50"
    many_deployments.main([str(HERE), *flags.split()])
    by_name = {name: figures for name, *figures in rows(capsys)}
    assert all(float(ratio) > 0 for ratio in by_name["Remove an unused server"][1::2])
    assert float(by_name["Report failures, with repairs"][-1]) > 0
    assert by_name["50"][0] == "5"
