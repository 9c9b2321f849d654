"""The prices of imported links and nodes. A bare `cost` gets its meaning from the prices beside it."""

from app.formats.topology.graph import Item, Notes, as_number
from solvers.chains.model.amounts import MAX_AMOUNT

FIXED = ("deploycost", "setupcost", "fixedcost", "installationcost", "monthlycost", "leasecost", "sitecost")
PER_MBPS = ("costpermbps", "routingcost")
AMBIGUOUS = ("cost", "price")


def link_prices(links: list[list[Item]], notes: Notes) -> list[dict[str, float]]:
    """The fields of each link, from its edge or its two arcs. A bare cost means the same in all of them."""
    has_fixed = any(edge.first(*FIXED) for edges in links for edge in edges)
    has_per_mbps = any(edge.first(*PER_MBPS) for edges in links for edge in edges)

    def read(edge: Item, notes: Notes) -> dict[str, float]:
        fields = {"deploy_cost": _fixed(edge, "link", notes), "cost_per_mbps": edge.amount(*PER_MBPS) or 0.0}
        if has_fixed and has_per_mbps:
            _pass_over(edge, notes)
        elif has_fixed:
            fields["cost_per_mbps"] = _bare(
                edge, "link", "`cost_per_mbps`, as it has a fixed cost too", notes
            )
        else:
            fields["deploy_cost"] = _bare(
                edge, "link", "`deploy_cost`, paid once if a route crosses it", notes
            )
        return fields

    prices = [read(edges[0], notes) for edges in links]
    differing = sum(
        read(arc, Notes()) != own for own, edges in zip(prices, links, strict=True) for arc in edges[1:]
    )
    notes.add("asymmetric_cost", "Links whose directions differ got the prices of the first.", differing)
    return prices


def site_price(node: Item, notes: Notes) -> float:
    if node.first(*FIXED):
        _pass_over(node, notes)
        return _fixed(node, "node", notes)
    return _bare(node, "node", "`deploy_cost`, paid once if one of its servers is active", notes)


def _fixed(item: Item, noun: str, notes: Notes) -> float:
    if price := _price(item, FIXED, notes):
        detail = (
            f"The fixed costs of {noun}s were read as `deploy_cost`; the objective `total_cost` counts them."
        )
        notes.add(f"{noun}_deploy_cost", detail)
    return price


def _bare(item: Item, noun: str, meaning: str, notes: Notes) -> float:
    if price := _price(item, AMBIGUOUS, notes):
        notes.add(f"assumed_{noun}_cost", f"A {noun}'s `{item.first(*AMBIGUOUS)}` was read as {meaning}.")
    return price


def _price(item: Item, names: tuple[str, ...], notes: Notes) -> float:
    """Such a column often holds remarks, so they are reported and not refused."""
    if (text := item.text(*names)) is None:
        return 0.0
    price = as_number(text)
    if price is None or not 0 <= price <= MAX_AMOUNT:
        notes.add(
            "unreadable_cost", f"Costs that are no plain amount count as 0, as at {item.place}: {text!r:.60}."
        )
        return 0.0
    return price


def _pass_over(item: Item, notes: Notes) -> None:
    if name := item.first(*AMBIGUOUS):
        notes.add("unread_cost", f"`{name}` was not read, as the prices have names of their own.")
