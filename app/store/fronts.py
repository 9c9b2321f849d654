"""Queries on a job's front, its solutions, and the selections that were made from it."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from sqlalchemy import ColumnElement, Connection, Row, func, insert, select

from app.store.columns import new_id, now
from app.store.tables import fronts, jobs, selections, solutions
from solvers.search.front import Front, Objective, Solution, WeightedBound

# What one analysis of several fronts may read.
MOST_ANALYSED_JOBS = 200
MOST_ANALYSED_SOLUTIONS = 50_000


@dataclass(frozen=True)
class FrontValues:
    """A front without its placements. `values` has a row for each solution and a column for each objective."""

    objectives: list[Objective]
    bounds: dict[str, float]
    solution_ids: list[str]
    values: list[list[float]]
    throughputs: list[float] | None
    """The share of the traffic that each solution serves, or None if an earlier release stored the front."""
    weighted_bounds: Sequence[WeightedBound] = ()

    def only(self, solution_ids: Collection[str]) -> Self:
        rows = [row for row, name in enumerate(self.solution_ids) if name in solution_ids]
        return replace(
            self,
            solution_ids=[self.solution_ids[row] for row in rows],
            values=[self.values[row] for row in rows],
            throughputs=self.throughputs and [self.throughputs[row] for row in rows],
        )

    def in_order(self, names: Sequence[str]) -> Self:
        """Returns the same front with its objectives in the given order."""
        own = [objective.name for objective in self.objectives]
        columns = [own.index(name) for name in names]
        values = [[row[column] for column in columns] for row in self.values]
        return replace(self, objectives=[self.objectives[column] for column in columns], values=values)


def save_front(connection: Connection, job_id: str, front: Front) -> None:
    objectives = list(map(asdict, front.objectives))
    proved = {"bounds": front.bounds, "weighted_bounds": list(map(asdict, front.weighted_bounds))}
    connection.execute(insert(fronts).values(job_id=job_id, objectives=objectives, **proved))
    rows = [
        {
            "job_id": job_id,
            "id": f"sol_{position}",
            "position": position,
            "objective_values": [float(solution.objectives[each.name]) for each in front.objectives],
            "encoded": solution.encoded,
            "throughput": solution.throughput,
        }
        for position, solution in enumerate(front.solutions)
    ]
    connection.execute(insert(solutions), rows)


def get_front(connection: Connection, job_id: str) -> FrontValues | None:
    front = connection.execute(select(fronts).where(fronts.c.job_id == job_id)).first()
    if front is None:
        return None
    objectives = [Objective(**fields) for fields in front.objectives]
    query = select(solutions.c.id, solutions.c.objective_values, solutions.c.throughput)
    rows = connection.execute(query.where(solutions.c.job_id == job_id).order_by(solutions.c.position)).all()
    if not rows:  # the job was deleted between the two reads
        return None
    throughputs = [row.throughput for row in rows]
    return FrontValues(
        objectives,
        front.bounds,
        solution_ids=[row.id for row in rows],
        values=[row.objective_values for row in rows],
        throughputs=None if None in throughputs else throughputs,
        weighted_bounds=[WeightedBound(**fields) for fields in front.weighted_bounds or ()],
    )


def lacks_throughputs(connection: Connection, job_id: str) -> bool:
    lacking = select(solutions.c.id).where(solutions.c.job_id == job_id, solutions.c.throughput.is_(None))
    return connection.scalar(lacking.limit(1)) is not None


def count_solutions(connection: Connection, job_ids: Collection[str]) -> int:
    return connection.execute(select(func.count()).where(solutions.c.job_id.in_(job_ids))).scalar_one()


def largest_solution_size(connection: Connection, job_id: str) -> int:
    """Returns the bytes of the job's longest encoded solution, or 0 if it has none."""
    largest = func.max(func.length(solutions.c.encoded))
    return connection.scalar(select(largest).where(solutions.c.job_id == job_id)) or 0


def get_solution(connection: Connection, job_id: str, solution_id: str) -> Solution | None:
    return next(iter(_read_solutions(connection, job_id, solutions.c.id == solution_id)), None)


def get_solutions(connection: Connection, job_id: str) -> list[Solution]:
    return _read_solutions(connection, job_id)


def _read_solutions(connection: Connection, job_id: str, *conditions: ColumnElement[bool]) -> list[Solution]:
    query = select(fronts.c.objectives, solutions.c.objective_values, solutions.c.encoded).join(solutions)
    rows = connection.execute(
        query.where(solutions.c.job_id == job_id, *conditions).order_by(solutions.c.position)
    )
    return [
        Solution(
            {each["name"]: value for each, value in zip(row.objectives, row.objective_values, strict=True)},
            row.encoded,
        )
        for row in rows
    ]


def create_selection(
    connection: Connection,
    *,
    job_id: str,
    preferences: dict[str, Any],
    ranking: list[dict[str, Any]],
    gap: float | None = None,
) -> str:
    """Stores a selection of the first solution in `ranking`, and returns the selection's id."""
    selection_id = new_id("sel")
    row = {"id": selection_id, "job_id": job_id, "solution_id": ranking[0]["solution_id"]}
    connection.execute(
        insert(selections).values(**row, preferences=preferences, ranking=ranking, gap=gap, created_at=now())
    )
    return selection_id


def get_selection(connection: Connection, selection_id: str) -> Row[Any] | None:
    return connection.execute(
        select(selections, jobs.c.tenant).join(jobs).where(selections.c.id == selection_id)
    ).first()
