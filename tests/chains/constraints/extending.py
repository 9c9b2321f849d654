"""Adds constraints to a copy of the source, as a contributor would, and runs functions of this module there."""

import pickle
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

from solvers import chains
from solvers.chains.constraints.fields import dependent_fields
from solvers.chains.replanning.excerpts.change import SmallChange
from solvers.chains.replanning.excerpts.excerpt import excerpt_of
from solvers.chains.replanning.problem import Edits
from solvers.validation import InputError

ROOT = Path(__file__).parents[3]
ALGORITHMS = {"lns": {"max_evaluations": 200}, "ilp": {"time_limit_s": 120}}
_RUN = """
import pickle, sys
calls = pickle.load(sys.stdin.buffer)
pickle.dump([function(*arguments) for function, *arguments in calls], sys.stdout.buffer)
"""


def run_extended(folder, fields, entries, calls):
    """Adds `fields`, by model, and `entries` to a copy in `folder`. Returns the results of the `calls` there."""
    source = shutil.copytree(ROOT / "solvers", folder / "solvers") / "chains"
    models = source / "model" / "problem.py"
    text = models.read_text()
    for model, lines in fields.items():
        [start] = re.findall(rf'^class {model}\(Model\):\n    """.*"""\n\n', text, re.MULTILINE)
        text = text.replace(start, start + textwrap.indent(textwrap.dedent(lines), "    ") + "\n")
    models.write_text(text)
    with (source / "constraints" / "entries.py").open("a") as file:
        file.write(entries)
    (folder / "tests").symlink_to(ROOT / "tests")
    done = subprocess.run(
        [sys.executable, "-c", _RUN], input=pickle.dumps(calls), cwd=folder, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


def solved(body, objectives):
    """Returns, by algorithm, the values on the front and the first solution's rejections. Each is evaluated."""
    problem = chains.parse_problem(body)
    found = {}
    for algorithm, budget in ALGORITHMS.items():
        options = chains.SolverOptions(algorithm=algorithm, objectives=objectives, seed=1, **budget)
        placements = [
            chains.expand(problem, each).placement for each in chains.solve(problem, options).solutions
        ]
        verdicts = [chains.evaluate(problem, placement) for placement in placements]
        assert all(verdict.valid for verdict in verdicts)
        front = sorted(tuple(round(each.objectives[name], 6) for name in objectives) for each in verdicts)
        found[algorithm] = front, [(each.reason, each.detail) for each in placements[0].rejected]
    return found


def violations(body, placement):
    verdict = chains.evaluate(chains.parse_problem(body), chains.Placement(**placement))
    return [(each.code, each.pointer) for each in verdict.violations]


def written_back(body):
    return chains.parse_problem(body).model_dump(exclude_unset=True)


def refusal(body):
    try:
        chains.parse_problem(body)
    except InputError as error:
        return str(error)
    return None


def rechecks():
    return dependent_fields()


def makes_an_excerpt(body):
    """Tells whether a re-plan that changes nothing may take the fast path for small changes."""
    problem = chains.parse_problem(body)
    [solution] = chains.solve(
        problem, chains.SolverOptions(algorithm="greedy", objectives=["latency"])
    ).solutions
    placement = chains.expand(problem, solution).placement.model_dump()
    change = SmallChange(body, placement, Edits(), unavailable=problem.unavailable, reserved=problem.reserved)
    return excerpt_of(change, ["latency"]) is not None
