"""A chain problem as jobs and evaluations take it: each large part is inline, stored, or a deployment's."""

from typing import Any, Literal, NamedTuple

from pydantic import Field

from solvers.chains import Topology
from solvers.chains.model.problem import Ceiling, CustomObjectives, IdlePrices, Request, Rules, Vnf
from solvers.chains.model.running import Unavailable
from solvers.chains.model.screening import refuse_many_unknown_vnfs
from solvers.chains.model.services import ServiceGraph
from solvers.validation import Id, Model


class References(NamedTuple):
    """The ids of the stored inputs that a request names."""

    topology_id: str | None = None
    catalog_id: str | None = None
    request_set_id: str | None = None
    replaces: str | None = None


class ReplanInput(Model):
    replaces: Id | None = None
    """A deployment to re-plan. Its problem and its job's weights become the defaults, but for `unavailable`."""
    added_requests: list[Request] = Field(default_factory=list)
    """With `replaces`: requests that the deployment doesn't have."""
    changed_requests: list[Request] = Field(default_factory=list)
    """With `replaces`: each takes the place of the deployment's request with the same id."""
    added_network_services: list[ServiceGraph] = Field(default_factory=list)
    """With `replaces`: services that the deployment doesn't have."""
    changed_network_services: list[ServiceGraph] = Field(default_factory=list)
    """With `replaces`: each takes the place of the deployment's service with the same id."""
    removed_requests: list[Id] = Field(default_factory=list)
    """With `replaces`: the ids of requests and network services to drop."""


class ProblemInput(ReplanInput):
    kind: Literal["chains"] = "chains"
    """Tells it from those of the other kinds of job. It may be left out."""
    topology: Topology | None = None
    """The physical network. Give this or `topology_id`."""
    topology_id: Id | None = None
    """A stored topology. Only what its deployments leave free is used."""
    vnfs: list[Vnf] | None = None
    """The VNF types. Give this or `catalog_id`, unless every chain is empty."""
    catalog_id: Id | None = None
    """A stored catalogue."""
    requests: list[Request] | None = None
    """The chains to place. Give this, `network_services` or both; or else `request_set_id`."""
    network_services: list[ServiceGraph] | None = None
    """The graphs of functions to place."""
    request_set_id: Id | None = None
    """A stored request set."""
    idle_prices: IdlePrices = Field(default_factory=IdlePrices)
    rules: Rules = Field(default_factory=Rules)
    # Null, as generated Java would send an empty map for one that is left out, which clears a deployment's.
    custom_objectives: CustomObjectives | None = None
    """By a name of your own: minimised objectives to add up, each with its factor. At most 8."""
    limits: dict[Id, Ceiling] | None = None
    """By objective. Every placement keeps to them, and requests that they leave no room for are rejected."""
    unavailable: Unavailable = Field(default_factory=Unavailable)

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        catalog_is_stored = data.get("catalog_id") or data.get("replaces")
        refuse_many_unknown_vnfs(data.get("requests"), data.get("vnfs", None if catalog_is_stored else []))

    def references(self) -> References:
        return References(self.topology_id, self.catalog_id, self.request_set_id, self.replaces)
