"""Puts the rules of all requests together, switch by switch."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from app.exports.caveats import (
    caveat,
    down_link_caveats,
    rejected_caveats,
    unprotected_caveats,
    virtual_link_caveats,
)
from app.exports.openflow.ingress import IngressWriter, Way, ingresses_of
from app.exports.openflow.matches import Ingress, Overlap, overlaps
from app.exports.openflow.models import OpenFlowExport, OpenFlowSwitch, SwitchFlows, Switchover, SwitchPort
from app.exports.openflow.numbers import ACCESS_PORT, Numbers
from app.exports.openflow.paths import PathWriter
from solvers.chains import Placement, Problem
from solvers.chains.model.placement import reference_to, request_id
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import TracedRoute, Usage
from solvers.validation import FieldError, refuse


def to_openflow(problem: Problem, placement: Placement, numbers: Numbers) -> OpenFlowExport:
    """Translates a valid placement, and notes in `numbers` what it uses. Raises InputError if matches clash."""
    usage, _ = trace(problem, placement)
    ingresses = _ingresses(usage)
    others, foreign = (
        [each for other in numbers.others if other.is_foreign == is_foreign for each in other.ingresses]
        for is_foreign in (False, True)
    )
    found = list(overlaps([ingress for _, ingress in ingresses], others, foreign))
    refuse(_clash_errors(problem, ingresses, len(others), [each for each in found if each.is_clash]))
    numbers.used.ingresses = [ingress for _, ingress in ingresses]
    link_ports = {
        (node, link.id): numbers.link_port(node, link.id)
        for link in problem.topology.links
        for node in (link.source, link.target)
    }
    by_request = defaultdict[str, list[TracedRoute]](list)
    for name, route in usage.routes.items():
        by_request[request_id(name)].append(route)
    paths, at_access, switchovers = PathWriter(numbers, link_ports), defaultdict[str, list[str]](list), []
    for parts in by_request.values():
        if (match := parts[0].request.match) is None:
            continue
        versions = Ingress.of("", match, is_reply=False).versions
        writer = IngressWriter(numbers, match, parts)
        for node, flows in writer.flows([Way(each, paths.add(each, versions)) for each in parts]).items():
            at_access[node] += flows
        for backup in filter(None, (usage.backups.get(each.request.id) for each in parts)):
            lines = writer.flows([Way(backup, paths.add(backup, versions))]).items()
            switches = [SwitchFlows(node=node, flows=flows) for node, flows in lines]
            switchovers.append(Switchover(**reference_to(backup.request.id), switches=switches))
    unmatched = caveat(
        "no_match",
        "These requests have no `match`, so no rule carries their packets.",
        (name for name, parts in by_request.items() if parts[0].request.match is None),
    )
    with_replies = caveat(
        "reply_overlap",
        "At some node, a packet could be both one request's and another's reply. It then takes the rule with the "
        "longer prefixes, and may miss its chain. Give these matches a `source` and a `destination`.",
        (ingresses[at][0] for each in found for at in (each.own, each.other) if at < len(ingresses)),
    )
    ports = _ports(link_ports, paths.instance_ports)
    access = SwitchPort(number=ACCESS_PORT, access=True)
    return OpenFlowExport(
        format="openflow",
        switches=[
            OpenFlowSwitch(
                node=name, ports=[access, *ports[name]], groups=[], flows=paths.flows[name] + at_access[name]
            )
            for name in (node.id for node in problem.topology.nodes)
        ],
        switchovers=switchovers,
        cookie=numbers.lineage_cookie,
        obsolete_cookies=numbers.obsolete_cookies(),
        warnings=[
            *unmatched,
            *with_replies,
            *down_link_caveats(usage),
            *virtual_link_caveats(placement),
            *unprotected_caveats(placement),
            *rejected_caveats(placement),
        ],
    )


def _ports(
    of_links: Mapping[tuple[str, str], int], of_instances: Mapping[str, Mapping[tuple[str, int], int]]
) -> defaultdict[str, list[SwitchPort]]:
    ports = defaultdict[str, list[SwitchPort]](list)
    for (node, link), number in of_links.items():
        ports[node].append(SwitchPort(number=number, link=link))
    for node, own in of_instances.items():
        ports[node] += [
            SwitchPort(number=number, instance=name, side=side) for (name, side), number in own.items()
        ]
    return ports


def _ingresses(usage: Usage) -> list[tuple[str, Ingress]]:
    """Lists each request with each place where its packets or its replies may enter, once."""
    found = (
        (request_id(route.request.id), each)
        for route in usage.routes_and_backups()
        if route.request.match
        for each in ingresses_of(route, route.request.match)
    )
    return list(dict.fromkeys(found))


def _clash_errors(
    problem: Problem, own: Sequence[tuple[str, Ingress]], others: int, clashes: Sequence[Overlap]
) -> Iterator[FieldError]:
    index = {request.id: at for at, request in enumerate(problem.requests)}
    for number, other, _ in clashes:
        name, ingress = own[number]
        if other < len(own) + others:
            whose = repr(own[other][0]) if other < len(own) else "a request of another deployment"
            cause = f"{whose}, and neither match is narrower"
        else:
            cause = "a request of another tenant"
        what = "replies" if ingress.is_reply else "packets"
        yield FieldError(
            f"/requests/{index[name]}/match",
            f"at node {ingress.node!r}, some {what} of {name!r} also match {cause}",
        )
