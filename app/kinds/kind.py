"""What the service needs to know about a kind of job."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Generic, Literal, NamedTuple, Protocol, TypeVar

from pydantic import BaseModel, Field

from app.kinds.problem_input import ProblemInput, References
from app.limits import Limits
from solvers.chains import Problem, Topology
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
        description="Higher goes first, and `urgent` waits for no other job. "
        "The default is `urgent` for a re-plan after a failure, and else `normal`."
    ),
]
JobName = Annotated[Id | None, Field(description="For people, in lists of jobs.")]
ProblemT = TypeVar("ProblemT", bound=BaseModel)


@dataclass(frozen=True)
class BuiltProblem(Generic[ProblemT]):
    """A whole, checked problem, with the stored topology that it is on and the deployment that it re-plans."""

    problem: ProblemT
    topology_id: str | None = None
    replaces: str | None = None
    inherited_weights: Mapping[str, float] | None = None
    """Those of the job behind `replaces`."""
    topology_revision: int | None = None
    follows_a_failure: bool = False


class StoredInputs(Protocol):
    """What a kind may read from the database while it builds a problem."""

    def find_topology(self, topology_id: str) -> Topology | None: ...
    def assemble(self, given: ProblemInput) -> BuiltProblem[Problem]: ...


class ListLimit(NamedTuple):
    """The field of `Limits` that bounds a list's length, and what its items are called."""

    setting: str
    items: str


class Operation(NamedTuple):
    """The call that submits a kind, as the OpenAPI file describes it."""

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
    headline: str
    tables: list[TextTable]


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: str
    subject: str
    """What it plans, in the plural."""
    objectives: Mapping[str, Objective]
    algorithms: Mapping[str, Algorithm]
    examples: Mapping[str, Example[Any]]

    # Submitting
    path: str
    operation: Operation
    request_model: type[BaseModel]
    """A problem, the options as its field `solver`, and perhaps a `priority` and a `name`."""
    list_limits: Mapping[str, ListLimit]
    """By the list's place in a request, where * is any index."""
    references: Callable[[Any], References] = lambda request: References()
    """The stored inputs that a request names."""
    build_problem: Callable[[Any, StoredInputs, Limits], BuiltProblem[Any]]
    """From a request. Raises InputError."""
    resolve_options: Callable[[Any, Any], SearchOptions]
    warnings_for: Callable[[Any, Any], list[Notice]] = lambda problem, options: []
    size_of: Callable[[Any], dict[str, int]] = lambda problem: {}
    """A few counts of a problem, for lists of jobs."""
    table_bytes: Callable[[Any], int]
    """Estimates one thread's memory for the solver's tables, which grow faster than the problem's text."""

    # Solving
    parse_problem: Callable[[Any], Any]
    """Reads a job's stored JSON, as `parse_options` does."""
    parse_options: Callable[[Any], Any]
    kernels_for: Callable[[Any, Any], Kernels]
    """Takes the stored problem, unparsed, and the resolved options."""
    all_kernels: Callable[[], Kernels]
    solve: Callable[..., Front]
    refusal_codes: Mapping[type[InputError], str] = field(default_factory=dict)
    """The job's error code for each refusal that only a search can arrive at."""

    # Reading the results
    problem_model: type[BaseModel]
    """The problem, under a name that is unique in the OpenAPI file."""
    expand: Callable[[Any, Solution], Any]
    """Spells out and checks a solution. The result has `objectives`, and a `plan_model` as its `plan_field`."""
    plan_field: str
    plan_model: type[BaseModel]
    summarize_plan: Callable[[Json], PlanSummary]
    """For the command line, from the plan as the API gives it."""
    weighted_sum_index: Callable[[Any, list[Solution]], float | None] | None = None
    """A front's figure in comparisons, if the kind has one."""
    throughputs_of: Callable[[Any, list[Solution]], list[float]] | None = None
    """For a front that was stored without them. None if the kind always serves all."""
    can_be_limited: Callable[[Objective], bool] = lambda objective: False
    """Whether a job takes a ceiling on it."""

    @property
    def options_model(self) -> Any:
        return self.request_model.model_fields["solver"].annotation
