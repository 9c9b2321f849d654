"""Buys what a shopping list says, by editing a problem as a user would."""

from solvers.chains import evaluate, parse_problem, shopping_list

FIELDS = {"network_card": "capacity_mbps", "link": "capacity_mbps", "instance_capacity": "capacity_mbps"}


def buy(data, items):
    """Adds each item's `more` to a problem that is given as JSON data."""
    lists = {"server": "servers", "network_card": "servers", "link": "links"}
    for item in items:
        kind, name, resource = item["kind"], item["id"], item["resource"]
        if kind == "objective_limit":
            holder, field = data["limits"][name], "max"
        elif kind == "quota":
            holder, field = (data["quota"]["resources"], resource) if resource else (data["quota"], "mbps")
        else:
            parts = data["topology"][lists[kind]] if kind in lists else data["vnfs"]
            holder, field = (
                next(each for each in parts if each["id"] == name),
                FIELDS.get(kind, "max_instances"),
            )
            if kind == "server":
                holder = holder["resources"] if item["numa"] is None else holder["numa"][item["numa"]]
                field = resource
        assert holder.get(field, 0) == item["present"]
        assert item["more"] > 0
        size = item["present"] + item["more"]
        holder[field] = int(size) if kind == "instance_limit" else size
    return data


def bought(problem, items):
    return parse_problem(buy(problem.model_dump(), [item.model_dump() for item in items]))


def check_shopping_list(problem, placement):
    """What ran stays as it was, and what the list admits runs beside it once the items are bought."""
    found = shopping_list(problem, placement)
    assert evaluate(bought(problem, found.items), found.placement).violations == []
    assert found.placement.routes[: len(placement.routes)] == placement.routes
    rejected = {each.request for each in placement.rejected}
    assert sorted([*found.admitted, *found.not_helped, *found.not_examined]) == sorted(rejected)
    assert {each.request for each in found.placement.rejected} == rejected - set(found.admitted)
    assert all(item.admits and set(item.admits) <= rejected for item in found.items)
    return found
