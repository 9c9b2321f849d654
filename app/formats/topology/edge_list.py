"""A CSV table with one link in each row."""

import re
from collections import Counter

from app.formats.notes import ImportNote
from app.formats.parsing.tables import SOURCE, TARGET, Column, Row, Table, read_table
from app.formats.parsing.units import DELAY, LENGTH, NUMBER, PRICE, RATE
from app.formats.topology.graph import Graph, Item
from app.formats.topology.prices import AMBIGUOUS, FIXED
from app.formats.topology.risks import DUCTS, SHARED_RISKS

_COLUMNS = (
    Column("source", (*SOURCE.synonyms, "node a", "node 1", "a end", "site a", "u"), required=True),
    Column("target", (*TARGET.synonyms, "node b", "node 2", "b end", "z end", "site b", "v"), required=True),
    Column("id", ("link", "link id", "name")),
    Column("capacity", ("bandwidth", "bw", "speed", "rate", "link speed"), RATE),
    Column("delay", ("latency",), DELAY),
    Column("length", ("distance", "dist"), LENGTH),
    Column("cost_per_mbps", (), NUMBER),
    Column("deploy_cost", FIXED, PRICE, lenient=True),
    Column(
        "cost",
        (*AMBIGUOUS, "cost/Mbps", "price per Mbps", "cost per Gbps", "cost per month"),
        PRICE,
        lenient=True,
    ),
    Column("duplex"),
    Column("risk_groups", SHARED_RISKS),
    Column("duct", DUCTS),
)
_WITH_UNIT = {"capacity": "capacity_mbps", "delay": "delay_ms", "length": "length_km"}
_PER = re.compile(r"(?:/|(?<![a-z])per[\s_]*)\s*([a-z]+(?:/s)?)", re.IGNORECASE)


def read_edge_list(data: bytes) -> Graph:
    table = read_table(data, _COLUMNS)
    graph = Graph(notes=list(table.warnings))
    graph.notes += _read_cost_by_its_unit(table)
    ends = [(row.texts["source"], row.texts["target"]) for row in table.rows]
    # A table can't say that it is directed, but one that lists every link both ways is.
    directed = Counter(ends) == Counter(pair[::-1] for pair in ends)
    nodes: dict[str, Item] = {}
    for row, pair in zip(table.rows, ends, strict=True):
        place = f"row {row.number}"
        amounts = {_WITH_UNIT.get(name, name): amount for name, amount in row.amounts.items()}
        graph.add_edge(Item(row.texts | amounts, place), directed)
        for end in pair:
            nodes.setdefault(end, Item({"id": end}, place))
    graph.nodes = list(nodes.values())
    return graph


def _read_cost_by_its_unit(table: Table) -> list[ImportNote]:
    """Renames the amounts of a `cost` column whose heading says what it is for, as "Cost (EUR/Gbps)" does."""
    heading = table.headings.get("cost", "")
    units = _PER.findall(heading)
    if not units:
        return []
    mbps = next(filter(None, map(RATE.factor, units)), None)
    km = next(filter(None, map(LENGTH.factor, units)), None)
    field = "cost_per_mbps" if mbps else "deploy_cost"

    def converted(row: Row) -> float | None:
        price = row.amounts.pop("cost") / float(mbps or 1)
        if km is None:
            return price
        return price * row.amounts["length"] / float(km) if "length" in row.amounts else None

    priced = [row for row in table.rows if "cost" in row.amounts]
    read = 0
    for row in priced:
        if (price := converted(row)) is not None and field not in row.amounts:
            row.amounts[field] = price
            read += 1
    lacking = f"{heading!r} was not read where a row has no length for it, or has `{field}` too."
    notes = [
        ImportNote(code="cost_by_unit", count=read, detail=f"{heading!r} was converted to `{field}`."),
        ImportNote(code="unconverted_cost", count=len(priced) - read, detail=lacking),
    ]
    return [note for note in notes if note.count]
