"""Ready data-centre problems."""

from functools import partial

from solvers.datacenter.generator import generate_problem
from solvers.search.example import Example

EXAMPLES = {
    name: Example(name, description, partial(generate_problem, fabric, ports), {"max_evaluations": 12_000})
    for name, fabric, ports, description in (
        ("fat-tree", "fat_tree", 16, "102 services in a fat-tree of 1,024 servers."),
        ("leaf-spine", "leaf_spine", 44, "96 services in a leaf-spine of 968 servers."),
        ("dcell", "dcell", 30, "93 services in a DCell of 930 servers."),
        ("fat-tree-65536", "fat_tree", 64, "6,553 services in a fat-tree of 65,536 servers."),
    )
}
