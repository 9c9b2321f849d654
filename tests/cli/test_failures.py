"""`chainplace solve --failures`"""

import json

from tests.api.deployments.test_failures import body_of
from tests.chains.resilience.protecting import network
from tests.chains.resilience.test_failover import NODE, THREE_WAYS
from tests.cli.test_solve import rows


def test_it_shows_backups_and_the_worst_failures(solve, saved):
    job = saved(body_of(network(THREE_WAYS, [NODE, {"bandwidth_mbps": 5}], "abc")))
    shown = rows(solve(job, "--objectives", "link_cost", "--failures").stdout)
    assert "its backup 6 s > b > t fw@b1" in shown
    assert {"6 failures that would hit it", "node s 6 6 0 r0, r1", "server a0 5 0 1 r1"} <= set(shown)
    assert json.loads(solve(job, "--failures", "--json").stdout)["failures"]["total"] >= 6


def test_it_is_refused_where_it_would_show_nothing(solve):
    assert "--failures" in solve("nsf", "--csv", "--failures").stderr
    result = solve("schedule-small", "--failures")
    assert (result.exit_code, "is for placements of chains" in result.stderr) == (2, True)
