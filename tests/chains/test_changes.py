from random import Random

import pytest

from solvers.chains.model.changes import changes
from solvers.chains.model.placement import Instance, Placement, Route


def random_placement(draw):
    """From so few choices that two of them have much in common, ids on other servers included."""
    instances = [Instance(id=name, vnf="fw", server=draw.choice("sst")) for name in draw.sample("ijkl", 3)]
    routes = [
        Route(
            request=name,
            instances=[draw.choice(instances).id],
            segments=[[], [draw.choice("aab")]],
            delay_ms=draw.random(),
        )
        for name in draw.sample("wxyz", 3)
    ]
    return Placement(instances=instances, routes=routes)


def running(instances):
    return {(instance.id, instance.server) for instance in instances}


def ways(placement, routes):
    servers = {instance.id: instance.server for instance in placement.instances}
    return {r.request: ((r.instances[0], servers[r.instances[0]]), r.segments) for r in routes}


@pytest.mark.parametrize("first", [True, False])
def test_carried_out_in_order_they_break_nothing_and_waste_nothing(first):
    draw = Random(0)
    for _ in range(300):
        before = Placement() if first else random_placement(draw)
        after = random_placement(draw)
        todo = changes(None if first else before, after)
        up = running(before.instances)
        traffic = ways(before, before.routes)
        assert not up & running(todo.start)
        up |= running(todo.start)
        for request, way in ways(after, todo.switch).items():
            assert way[0] in up
            assert traffic.get(request) != way
            traffic[request] = way
        for request in todo.withdraw:
            del traffic[request]
        assert running(todo.stop) <= up - {instance for instance, _ in traffic.values()}
        assert up - running(todo.stop) == running(after.instances)
        assert traffic == ways(after, after.routes)
