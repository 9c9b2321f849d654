"""Sums that no job can name, but that the searches steer by."""

from functools import cached_property
from statistics import fmean

from solvers.chains.model.problem import AnyRequest, Link, Request
from solvers.chains.objectives.definition import Sum
from solvers.chains.tracing.usage import Usage

_HOP = 0.01  # in links of the usual delay


class Rejections(Sum):
    """A backup counts only where its request could be served without it."""

    name = "rejections"
    unit = "count"
    description = "Requests without a route, and running requests without their backup"

    def formula(self, usage: Usage) -> float:
        bare = (each for each in self.situation.backups if each.id not in usage.backups)
        rejected = sum(not usage.serves(request.id) for request in self.problem.all_requests)
        return rejected + sum(map(self.backup_missing, bare))

    def request_rejected(self, request: AnyRequest) -> float:
        return 1.0

    def backup_missing(self, request: Request) -> float:
        return float(self.situation.was_running(request))


class BackupLength(Sum):
    """It breaks ties, or a backup that costs nothing would wander."""

    name = "backup_length"
    unit = "ratio"
    description = "The delay of all backups, in links of the usual delay"

    def formula(self, usage: Usage) -> float:
        return sum(self.backup_crossed(link) for backup in usage.backups.values() for link in backup.links)

    def backup_crossed(self, link: Link) -> float:
        return link.delay_ms / self._usual_delay + _HOP

    @cached_property
    def _usual_delay(self) -> float:
        return fmean(link.delay_ms for link in self.problem.topology.links) or 1.0
