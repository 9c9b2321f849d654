"""A placement as the tables that a planner reads: sites, servers, instances, links and requests."""

from solvers.chains.plan_tables.rows import PlanTables
from solvers.chains.plan_tables.tabulating import plan_tables

__all__ = ["PlanTables", "plan_tables"]
