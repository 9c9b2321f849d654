"""A job's front: its objectives and their bounds, and for each solution their values and the compact plan."""

from dataclasses import asdict, dataclass

from sqlalchemy import Connection, insert, select

from app.store.tables import fronts, solutions
from solvers.search.front import Front, Objective, Solution


@dataclass(frozen=True)
class FrontValues:
    """A front without its plans: `values` has a row for each solution and a column for each objective."""

    objectives: list[Objective]
    bounds: dict[str, float]
    solution_ids: list[str]
    values: list[list[float]]


def save_front(connection: Connection, job_id: str, front: Front) -> None:
    objectives = list(map(asdict, front.objectives))
    connection.execute(insert(fronts).values(job_id=job_id, objectives=objectives, bounds=front.bounds))
    rows = [
        {
            "job_id": job_id,
            "id": f"sol_{position}",
            "position": position,
            "objective_values": [float(solution.objectives[each.name]) for each in front.objectives],
            "encoded": solution.encoded,
        }
        for position, solution in enumerate(front.solutions)
    ]
    connection.execute(insert(solutions), rows)


def get_front(connection: Connection, job_id: str) -> FrontValues | None:
    front = connection.execute(select(fronts).where(fronts.c.job_id == job_id)).first()
    if front is None:
        return None
    objectives = [Objective(**fields) for fields in front.objectives]
    query = select(solutions.c.id, solutions.c.objective_values).where(solutions.c.job_id == job_id)
    rows = connection.execute(query.order_by(solutions.c.position)).all()
    if not rows:  # the job was deleted between the two reads
        return None
    return FrontValues(
        objectives, front.bounds, [row.id for row in rows], [row.objective_values for row in rows]
    )


def get_solution(connection: Connection, job_id: str, solution_id: str) -> Solution | None:
    query = select(fronts.c.objectives, solutions.c.objective_values, solutions.c.encoded).join(solutions)
    row = connection.execute(query.where(solutions.c.job_id == job_id, solutions.c.id == solution_id)).first()
    if row is None:
        return None
    names = [objective["name"] for objective in row.objectives]
    return Solution(dict(zip(names, row.objective_values, strict=True)), row.encoded)
