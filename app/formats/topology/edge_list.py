"""A CSV table with one link in each row."""

from collections import Counter

from app.formats.parsing.tables import SOURCE, TARGET, Column, read_table
from app.formats.parsing.units import DELAY, LENGTH, NUMBER, RATE
from app.formats.topology.graph import Graph, Item

_COLUMNS = (
    Column("source", (*SOURCE.synonyms, "node a", "node 1", "a end", "site a", "u"), required=True),
    Column("target", (*TARGET.synonyms, "node b", "node 2", "b end", "z end", "site b", "v"), required=True),
    Column("id", ("link", "link id", "name")),
    Column("capacity", ("bandwidth", "bw", "speed", "rate", "link speed"), RATE),
    Column("delay", ("latency",), DELAY),
    Column("length", ("distance", "dist"), LENGTH),
    Column("cost_per_mbps", (), NUMBER),
    Column("duplex"),
)
_WITH_UNIT = {"capacity": "capacity_mbps", "delay": "delay_ms", "length": "length_km"}


def read_edge_list(data: bytes) -> Graph:
    table = read_table(data, _COLUMNS)
    graph = Graph(notes=list(table.warnings))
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
