"""Ready scheduling problems, in Thien et al.'s three sizes and with their budget."""

from functools import partial

from solvers.scheduling.generator import SIZES, generate_problem
from solvers.search.example import Example

EXAMPLES = {
    f"schedule-{size}": Example(
        f"schedule-{size}",
        f"{requests} requests to schedule on {vms} VMs.",
        partial(generate_problem, vms, requests),
        {"max_evaluations": 15_000},
    )
    for size, (vms, requests) in SIZES.items()
}
