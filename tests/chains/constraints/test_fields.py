"""Every field of a problem is claimed by a constraint, or is classed as no constraint."""

from typing import get_args

from app.formats.requests import documents
from solvers.chains import Problem
from solvers.chains.constraints import fields
from solvers.chains.constraints.entries import ENTRIES
from solvers.chains.constraints.lowering import SPARE_BUDGETS
from solvers.chains.kernels.data.problem import MEASURES
from solvers.chains.model.problem import IdlePrices, Request, Step, Vnf
from solvers.chains.model.running import Draining, Previous, QuotaLeft, Reserved
from solvers.validation import Model

CLASSED = [*fields.DESCRIPTIVE, *fields.FOR_OBJECTIVES, *fields.STRUCTURAL]
CLAIMED = {field for entry in ENTRIES for field in (*entry.fields, *entry.depends_on)}


def fields_within(annotation):
    """Leaves out the insides of the idle prices and of the running state, which are classed whole."""
    if isinstance(annotation, type) and issubclass(annotation, Model):
        for name, field in (
            {}
            if annotation in (IdlePrices, Reserved, Previous, Draining, QuotaLeft)
            else annotation.model_fields.items()
        ):
            yield f"{annotation.__name__}.{name}"
            yield from fields_within(field.annotation)
    for argument in get_args(annotation):
        yield from fields_within(argument)


def test_every_field_is_claimed_by_an_entry_or_classed_as_no_constraint():
    """Name a new field in its constraint's entry, or else in one of the lists of `constraints/fields.py`."""
    assert set(fields_within(Problem)) == CLAIMED.union(CLASSED)


def test_no_field_is_classed_twice_or_both_imposes_a_constraint_and_is_classed_as_none():
    assert len(set(CLASSED)) == len(CLASSED)
    assert not {field for entry in ENTRIES for field in entry.fields}.intersection(CLASSED)
    assert all(set(entry.rechecked_for) <= {*entry.fields, *entry.depends_on} for entry in ENTRIES)


def test_a_change_to_the_topology_concerns_the_jobs_that_depend_on_it():
    dependent = fields.dependent_fields()
    assert {name: each - {"limits"} for name, each in dependent.items() if each - {"limits"}} == {
        "delay_ms": {"max_delay_ms"},
        "jitter_ms": {"max_jitter_ms"},
        "metric": {"routing"},
        "capacity_mbps": {"max_link_utilization", "max_server_utilization"},
        "numa": {"max_server_utilization"},
        "resources": {"max_server_utilization"},
        "labels": {"where", "route_where", "affinity", "anti_affinity", "placement_groups"},
        "risk_groups": {"protection", "risk_groups"},
    }
    assert {name for name, each in dependent.items() if not each} == {
        *("name", "file_id", "latitude", "longitude"),
        *("sid", "reverse_sid", "router_id"),
    }
    assert dependent.keys().isdisjoint({"id", "node", "source", "target", "duplex", "vnfs"})


def test_only_the_prices_and_the_image_of_a_type_leave_its_routes_valid():
    assert fields.unconstraining_fields(Vnf) == {"license_cost", "deploy_cost", "image"}


def test_the_importer_of_requests_reads_every_field_of_a_request():
    """It passes on the fields that it lists, and reads the others by the headings in its vocabulary."""
    unknown = {name for name in Request.model_fields if not documents.REQUESTS.heading(name)}
    assert unknown <= set(documents._CONSTRAINTS)


def test_a_step_is_bare_only_with_all_its_defaults():
    assert Step(vnf="f", where={}, server=None).is_bare
    for given in {"resources": {"cpu": 0}}, {"name": "n"}, {"where": {"zone": ""}}, {"server": "s"}:
        assert not Step(vnf="f", **given).is_bare


def test_the_kernels_have_a_column_for_each_budget():
    assert 1 + SPARE_BUDGETS == MEASURES
