"""A migrated database, seen as a test of the workers needs it."""

import json

from app.store import database, fronts, jobs
from app.store.tables import FINAL_STATUSES
from solvers.search.front import Front, Objective, Solution
from tests.support.processes import wait_until


def front_of(*costs, stop_reason="completed"):
    solutions = tuple(Solution({"cost": cost}, b"plan") for cost in costs)
    return Front((Objective("cost", "min", "", ""),), solutions, 7, stop_reason)


class JobTable:
    def __init__(self, url):
        self.url = url
        self.engine = database.connect(url)

    def do(self, query, *arguments, **options):
        """Call a store function in a transaction of its own."""
        with self.engine.begin() as connection:
            return query(connection, *arguments, **options)

    def submit(self, kind="fake", problem=None, solver=None):
        return self.do(jobs.create_job, kind=kind, problem_json=json.dumps(problem), solver=solver or {})

    def job(self, job_id):
        return self.do(jobs.get_job, job_id)

    def front(self, job_id):
        front = self.do(fronts.get_front, job_id)
        return front and front.values

    def wait_for_end(self, job_id):
        wait_until(lambda: self.job(job_id).status in FINAL_STATUSES, what=f"job {job_id} to end")
        return self.job(job_id)
