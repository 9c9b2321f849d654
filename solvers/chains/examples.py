"""Ready problems, each with solver options that suit it."""

from functools import partial

from solvers.chains.generator import generate_problem
from solvers.chains.generator.mobile_cores import mobile_cores
from solvers.chains.generator.protected_backbone import protected_backbone
from solvers.chains.generator.worked_example import worked_example
from solvers.chains.model.problem import Problem
from solvers.search.example import Example

EXAMPLES: dict[str, Example[Problem]] = {
    example.name: example
    for example in (
        Example(
            "worked-example",
            "Three requests on six nodes, from Benitez et al.: small enough to check on paper.",
            worked_example,
            {"time_limit_s": 1},
        ),
        Example(
            "nsf",
            "A quick demo: 100 requests after Benitez et al. on the 14-node US research backbone.",
            partial(generate_problem, "nobel-us", "benitez", 100),
            {"time_limit_s": 3},
        ),
        Example(
            "zib54",
            "600 requests after Benitez et al. on 54 nodes, with prices, penalties and eleven objectives.",
            partial(generate_problem, "zib54", "benitez", 600),
            {"time_limit_s": 10},
        ),
        Example(
            "geant",
            "All-to-all traffic after Lange et al. on 22 European nodes: six servers, hard delay bounds.",
            partial(generate_problem, "geant", "lange", "all_to_all", servers=6),
            {"objectives": ["latency", "hops", "instances", "cpu"], "time_limit_s": 5},
        ),
        Example(
            "polska",
            "120 web, voice and video flows after Vieira et al. on 12 Polish nodes, with loop-free routes.",
            partial(generate_problem, "polska", "vieira", 120),
            {"objectives": ["power", "servers", "instances", "latency"], "time_limit_s": 5},
        ),
        Example(
            "5g-core",
            "Twelve 5G cores as network services on 50 German nodes, with user planes near their radio sites.",
            mobile_cores,
            {"objectives": ["latency", "total_cost"], "time_limit_s": 3},
        ),
        Example(
            "protected",
            "48 requests on 28 European nodes with shared ducts. Half of them get a backup route.",
            protected_backbone,
            {"objectives": ["latency", "total_cost"], "time_limit_s": 3},
        ),
        Example(
            "eon-overloaded",
            "980 requests after Benitez et al. on 28 European nodes: too many, so some are rejected.",
            partial(generate_problem, "nobel-eu", "benitez", 980),
            {"time_limit_s": 10},
        ),
    )
}
