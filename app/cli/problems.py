"""Builds a job's body from an example, from a job file, or from a topology with traffic and network services."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import typer

from app import json_input
from app.cli import files, network_services
from app.cli.client import Json
from app.cli.errors import BAD_INPUT, fail
from app.cli.file_flags import files_beside, options_from, refuse_files_beside, refuse_unused
from app.formats.notes import FormatError
from app.formats.parsing.documents import load_document
from app.formats.parsing.text import decode_text
from app.formats.requests import RequestOptions
from app.formats.topology import TopologyOptions
from app.formats.topology.readers.containerlab import is_containerlab
from app.kinds import EXAMPLES, KINDS, chains, closest_kind
from solvers.chains.generator import PROFILES, generate_requests
from solvers.chains.generator.traffic import RequestCount
from solvers.chains.model.problem import Topology
from solvers.spelling import unknown
from solvers.validation import InputError, parse

# The fields that distinguish a job file from a topology file.
_JOB_FIELDS = {name for kind in KINDS.values() for name in kind.request_model.model_fields}
_JOB_FIELDS -= {*Topology.model_fields, "kind"}  # a Kubernetes list has `kind` too
_DEFAULT_PROFILE = "lange"
_DEFAULT_TRAFFIC = "100"


@dataclass(frozen=True)
class Parts:
    """The files and options that flags add to a command's main argument."""

    requests_file: str | None
    service_files: tuple[str, ...]
    vdus: str | None
    vnfs_file: str | None
    traffic: str | None
    beside_topology: tuple[str, ...]
    for_topology: TopologyOptions
    for_requests: RequestOptions

    @cached_property
    def vnfs(self) -> list[Any]:
        """Returns the VNF types from `--vnfs`. They are read only once, because the file may be standard input."""
        return files.vnfs_in(self.vnfs_file) if self.vnfs_file else []


def job_from(context: typer.Context) -> Json:
    """Returns the body of the job that a command's argument and flags describe."""
    given = context.params
    parts = Parts(
        requests_file=given["requests"],
        service_files=tuple(given["services"] or ()),
        vdus=given["vdus"],
        vnfs_file=given["vnfs"],
        traffic=given["traffic"],
        beside_topology=files_beside(context),
        for_topology=options_from(context, TopologyOptions),
        for_requests=options_from(context, RequestOptions),
    )
    return _job_body(given["source"], parts)


def _job_body(source: str, parts: Parts) -> Json:
    """Builds the job. If `source` names both a file and an example, the file is used; a folder is not."""
    if parts.requests_file and parts.traffic:
        fail("give --requests or --traffic, not both", status=BAD_INPUT)
    if parts.vdus and not parts.service_files:
        fail("--vdus would have no effect: there is no --services", status=BAD_INPUT)
    if source in EXAMPLES and not Path(source).is_file():
        return _amended(EXAMPLES[source].body(), parts)
    content = files.content_if_file(source)
    if content is None and not ("/" in source or parts.requests_file or parts.traffic or parts.service_files):
        hint = "`chainplace examples` lists the examples; a topohub name looks like sndlib/polska"
        fail(unknown("file or example", source, EXAMPLES), [hint], status=BAD_INPUT)
    if content is not None and (job := job_in(source, content)) is not None:
        return _amended(job, parts)
    wants_own_requests = not (parts.requests_file or parts.traffic)
    read = files.topology_in(
        source,
        content,
        parts.for_topology,
        parts.beside_topology,
        reads_requests=bool(content and wants_own_requests) or parts.requests_file == source,
    )
    body: Json = {"topology": files.as_json(read.topology)}
    if content and read.has_requests and wants_own_requests:
        body |= files.requests_in(source, content, parts.for_requests, read.topology, parts.vnfs)
    else:
        if read.has_demands and wants_own_requests:
            files.warn(
                f"the demands in {files.name_of(source)} are read only if you give it as --requests too"
            )
        body |= _traffic(read.topology, parts)
    has_catalog = parts.vnfs_file or "vnfs" in body
    if parts.service_files:
        body = _with_services(body, parts)
    elif parts.vnfs_file:
        body["vnfs"] = parts.vnfs
    return body if has_catalog else body | {"vnfs": body.get("vnfs", []) + _default_catalog(body)}


def job_in(path: str, content: bytes) -> Json | None:
    """Returns the job that a file holds, or None if the file holds something else, such as a topology."""
    suffix = Path(path).suffix.lower()
    must_be_document = suffix in (".json", ".yaml", ".yml")
    with files.reading(path):
        try:
            document = _strict_json(content) if suffix == ".json" else load_document(content)
        except FormatError:
            if must_be_document:
                raise
            return None
        if must_be_document and not isinstance(document, dict):
            fail(f"{path}: it must hold one JSON object, {{...}}", status=BAD_INPUT)
    is_job = isinstance(document, dict) and _JOB_FIELDS & document.keys() and not is_containerlab(document)
    return document if isinstance(document, dict) and is_job else None


def _strict_json(content: bytes) -> object:
    """Parses strictly as JSON. Broken JSON often passes as YAML, which would hide where the fault is."""
    try:
        return json_input.decode(decode_text(content).encode())
    except json_input.UnreadableJsonError as error:
        raise FormatError(f"can't be read as JSON: {error}") from None


def drawn(topology: Topology, profile: str, traffic: str, seed: int) -> Json:
    """Generates a job's `requests` from a traffic profile, and returns them with the profile's `vnfs`."""
    try:
        requests = generate_requests(topology, profile, request_count(traffic), seed=seed)
    except InputError as error:
        fail(error.errors[0].detail, status=BAD_INPUT)
    return {
        "vnfs": [files.as_json(vnf) for vnf in PROFILES[profile].vnfs],
        "requests": [files.as_json(request) for request in requests],
    }


def request_count(traffic: str) -> RequestCount:
    if traffic.replace("-", "_") == "all_to_all":
        return "all_to_all"
    if not (traffic.isdecimal() and len(traffic) < 10 and int(traffic) >= 1):
        fail(f"--traffic takes a whole number from 1, or all_to_all, not {traffic!r}", status=BAD_INPUT)
    return int(traffic)


def _amended(job: Json, parts: Parts) -> Json:
    """Replaces parts of a job with `--requests`, `--services` and `--vnfs`. With `--services`, VNF types are merged."""
    refuse_unused(parts.for_topology, "a job's topology is used as it is")
    refuse_files_beside(parts.beside_topology, "a job's topology is used as it is")
    kind = closest_kind(job.keys())
    if kind.name != chains.KIND.name and (parts.requests_file or parts.vnfs_file):
        fail(f"--requests and --vnfs are for chains, and this is a {kind.name} job", status=BAD_INPUT)
    if kind.name != chains.KIND.name and parts.service_files:
        fail(f"--services is for chains, and this is a {kind.name} job", status=BAD_INPUT)
    if parts.traffic:
        fail("--traffic needs a topology, not a whole job; see `chainplace generate`", status=BAD_INPUT)
    if path := parts.requests_file:
        read = files.requests_in(
            path, files.content_of(path), parts.for_requests, _own_topology(job), parts.vnfs or _own_vnfs(job)
        )
        job = _without(job, "request_set_id", *(["catalog_id"] if "vnfs" in read else [])) | read
    else:
        refuse_unused(parts.for_requests, "there is no --requests")
    if parts.service_files:
        return _with_services(job, parts)
    if parts.vnfs_file:
        job = _without(job, "catalog_id") | {"vnfs": parts.vnfs}
    return job


def _with_services(job: Json, parts: Parts) -> Json:
    read = network_services.services_in(parts.service_files, vdus=parts.vdus)
    job = job | {"network_services": read["network_services"]}
    if groups := read.get("placement_groups"):
        defined = job.get("placement_groups")
        job["placement_groups"] = [*(defined if isinstance(defined, list) else ()), *groups]
    if not (read["vnfs"] or parts.vnfs_file):
        return job
    if job.get("catalog_id") and not parts.vnfs_file:
        hint = "give the catalogue's types with --vnfs, or as the job's `vnfs`"
        fail("the VNF types of --services can't be added to a stored catalogue", [hint], status=BAD_INPUT)
    own = job.get("vnfs") or []
    if not isinstance(own, list):  # the service will refuse it
        return job
    vnfs = network_services.merged(own, read["vnfs"])
    if parts.vnfs_file:
        vnfs = network_services.merged(vnfs, parts.vnfs, quietly=True)
    return _without(job, "catalog_id") | {"vnfs": vnfs}


def _own_topology(job: Json) -> Topology | None:
    try:
        return parse(Topology, job["topology"]) if "topology" in job else None
    except InputError:  # the service will refuse it
        return None


def _own_vnfs(job: Json) -> list[Any]:
    return job["vnfs"] if isinstance(job.get("vnfs"), list) else []


def _without(job: Json, *names: str) -> Json:
    return {name: value for name, value in job.items() if name not in names}


def _traffic(topology: Topology, parts: Parts) -> Json:
    options = parts.for_requests
    if path := parts.requests_file:
        return files.requests_in(path, files.content_of(path), options, topology, parts.vnfs)
    if parts.service_files and parts.traffic is None:
        refuse_unused(options, "there is no --requests or --traffic")
        return {}
    refuse_unused(options, "there is no --requests", but=("profile", "seed"))
    profile = options.profile or _DEFAULT_PROFILE
    if parts.traffic is None:
        files.warn(f"no --requests or --traffic: drew {_DEFAULT_TRAFFIC} requests of the profile {profile}")
    return drawn(topology, profile, parts.traffic or _DEFAULT_TRAFFIC, options.seed)


def _default_catalog(body: Json) -> list[dict[str, Any]]:
    """Returns a VNF type of 1 cpu for each type that the job uses but does not define."""
    steps = [step for request in body.get("requests", ()) for step in request.get("chain", ())]
    steps += (function for service in body.get("network_services", ()) for function in service["functions"])
    known = {vnf["id"] for vnf in body.get("vnfs", ())}
    used = dict.fromkeys(step if isinstance(step, str) else step["vnf"] for step in steps)
    names = [name for name in used if name not in known]
    if names:
        files.warn(f"no --vnfs: each of {len(names)} VNF types takes 1 cpu, with no delay or capacity limit")
    return [{"id": name, "resources": {"cpu": 1}} for name in names]
