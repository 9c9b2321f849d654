"""Defines `Kind`, which holds all that the service needs to know about one kind of job."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Generic, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, Field

from app.kinds.problem_input import References
from app.limits import Limits
from solvers.chains import Topology
from solvers.search.example import Example
from solvers.search.front import Front, Objective, Solution
from solvers.search.notice import Notice
from solvers.search.options import Algorithm, SearchOptions
from solvers.validation import Id, InputError
from solvers.warmup import Kernels

Json = dict[str, Any]
Priority = Literal["low", "normal", "urgent"]
AskedPriority = Annotated[
    Priority | None,
    Field(
        description="A job of higher priority starts first, and an `urgent` job waits for no other job. "
        "The default is `urgent` for a re-plan after a failure, and otherwise `normal`."
    ),
]
JobName = Annotated[Id | None, Field(description="A name for the job, shown in lists of jobs.")]
FindTopology = Callable[[str], Topology | None]
"""Returns the working part of the stored topology with an id, or None if there is no such topology."""
ProblemT = TypeVar("ProblemT", bound=BaseModel)


@dataclass(frozen=True)
class BuiltProblem(Generic[ProblemT]):
    """A complete, checked problem, with the ids of its stored topology and of the deployment that it re-plans."""

    problem: ProblemT
    topology_id: str | None = None
    replaces: str | None = None
    inherited_weights: Mapping[str, float] | None = None
    """The objective weights of the job that planned the replaced deployment."""
    topology_revision: int | None = None
    follows_a_failure: bool = False
    tenant: str | None = None
    """The tenant that the job belongs to: that of the replaced deployment, or else the caller's."""
    is_failover: bool = False
    """For a tenant: whether the replaced deployment uses a part that is down."""
    original_id: str | None = None
    """For a variant or a re-plan: the first job of its workload."""


class ListLimit(NamedTuple):
    """Names the field of `Limits` that bounds a list's length, and what error messages call the list's items."""

    setting: str
    items: str


class Operation(NamedTuple):
    """The OpenAPI description of the call that submits a job of one kind."""

    id: str
    summary: str
    description: str
    sample: Json


@dataclass(frozen=True)
class TextTable:
    """A table for the terminal, of which the first `most_rows` are shown."""

    headers: list[str]
    rows: list[list[str]]
    most_rows: int = 10
    numeric: tuple[str, ...] = ()


class PlanSummary(NamedTuple):
    """A short account of a solution for the terminal: one sentence and a few tables."""

    headline: str
    tables: list[TextTable]


@dataclass(frozen=True, kw_only=True)
class Kind:
    """Describes one kind of job: how it is submitted, how it is solved, and how its results are read."""

    name: str
    subject: str
    """What such jobs plan, in the plural, for use in messages."""
    objectives: Mapping[str, Objective]
    algorithms: Mapping[str, Algorithm]
    examples: Mapping[str, Example[Any]]

    # Submitting
    path: str
    operation: Operation
    request_model: type[BaseModel]
    """The request body: a problem, the options in its field `solver`, and optionally a `priority` and a `name`."""
    list_limits: Mapping[str, ListLimit]
    """The limit on each list in the request body, by the list's path, in which * stands for any index."""
    references: Callable[[Any], References] = lambda request: References()
    """Returns the ids of the stored inputs that a request body names."""
    build_problem: Callable[[Any, FindTopology, Limits], BuiltProblem[Any]] | None
    """Builds and checks the problem from a request body. It is None for chains: see `app.services.jobs.problems`."""
    resolve_options: Callable[[Any, Any], SearchOptions]
    warnings_for: Callable[[Any, Any], list[Notice]] = lambda problem, options: []
    size_of: Callable[[Any], dict[str, int]] = lambda problem: {}
    """Returns a few counts that show a problem's size in lists of jobs."""
    table_bytes: Callable[[Any], int]
    """Estimates one thread's memory for the solver's tables, which grow faster than the problem's text."""

    # Solving
    parse_problem: Callable[[Any], Any]
    """Parses the problem that is stored with a job."""
    parse_options: Callable[[Any], Any]
    kernels_for: Callable[[Any, Any], Kernels]
    """Returns the kernels that a job needs, given its unparsed stored problem and its resolved options."""
    all_kernels: Callable[[], Kernels]
    solve: Callable[..., Front]
    refusal_codes: Mapping[type[InputError], str] = field(default_factory=dict)
    """The job's error code for each input error that is found only during the search."""

    # Reading the results
    problem_model: type[BaseModel]
    """The model of the problem, under a name that is unique in the OpenAPI file."""
    expand: Callable[[Any, Solution], Any]
    """Decodes and checks a solution. The result has `objectives`, and a `plan_model` in the field `plan_field`."""
    plan_field: str
    plan_model: type[BaseModel]
    summarize_plan: Callable[[Json], PlanSummary]
    """Summarises a plan, as the API returns it, for the command line."""
    weighted_sum_index: Callable[[Any, list[Solution]], float | None] | None = None
    """Computes a front's weighted-sum index for comparisons. It is None if the kind has no such index."""
    throughputs_of: Callable[[Any, list[Solution]], list[float]] | None = None
    """Computes the solutions' throughputs if a stored front lacks them. It is None if the kind rejects no requests."""
    can_be_limited: Callable[[Objective], bool] = lambda objective: False
    """Returns whether a job accepts an upper limit on the objective."""

    @property
    def options_model(self) -> Any:
        return self.request_model.model_fields["solver"].annotation
