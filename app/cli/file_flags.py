"""Declares a flag for each option of the readers of topologies, requests and instances.

The readers' option models check the values. They are too slow to import for `--help`, so the flags are listed here.
"""

import inspect
from collections.abc import Callable, Container, Iterator
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from app.cli.errors import BAD_INPUT, fail
from app.cli.flags import given

if TYPE_CHECKING:
    from pydantic import BaseModel

Options = TypeVar("Options", bound="BaseModel")

TOPOLOGY = "TopologyOptions"
REQUESTS = "RequestOptions"
INSTANCES = "InstanceOptions"

_PANELS = {TOPOLOGY: "Topology files", REQUESTS: "Request files", INSTANCES: "Files of instances"}
_RENAMED = {
    (REQUESTS, name): f"requests_{name}" for name in ("format", "seed", "encoding", "columns", "sheets")
}
_RENAMED |= {(INSTANCES, name): f"instances_{name}" for name in ("encoding", "columns", "sheets")}
_RENAMED[TOPOLOGY, "encoding"] = "file_encoding"  # --encoding is the solver's
_RENAMED[TOPOLOGY, "name"] = "topology_name"  # --name is the job's
_OF_ANY_FILE = {
    "format": "The file's format; by default it is detected from its name or content.",
    "encoding": "The text's encoding, such as cp1251. By default it is the declared one, or else is detected.",
    "columns": "Map fields to the file's headings, as in source=Von,target=Nach; or name all columns in order.",
    "sheets": "The sheets of a workbook to read, separated by commas. By default, names and headings decide.",
}
HELP = {
    TOPOLOGY: {
        **_OF_ANY_FILE,
        "name": "The topology's name, if the file gives none.",
        "direction": "Whether two edges in opposite directions are the arcs of one link, or two links. Default: auto.",
        "link_capacity_mbps": "A link's capacity, if the file gives none. Default: 10000.",
        "link_delay_ms": "Delay of a link that has no delay, no length and no geographic ends. Default: 1.",
        "coordinates": "Whether positions are longitude and latitude: degrees, ignore, or auto, "
        "which uses them if they look geographic. Default: auto.",
        "cluster_label": "The label by which a cluster's nodes are grouped, or joined to the network's.",
        "pods": "Whether a cluster's running pods are subtracted from their nodes, or are left to be adopted: subtract "
        "or adopt. A command that adopts assumes adopt. Default: subtract.",
        "own_pods": "Whether the pods that chainplace exported are reserved by their deployments, or are to be "
        "subtracted from their nodes: reserved or subtract. Default: reserved.",
        "tainted": "Whether a cluster's tainted nodes are left out or become tainted servers: skip or keep. "
        "Default: skip.",
        "server_nodes": "Which nodes have a server: all, none, top:N (the N with most links), or a list of "
        "ids. By default, the nodes with resources in the file, or else all nodes except junctions and peers.",
        "server_cpu": "A server's cpu, if the file gives none. Default: 64.",
        "server_ram": "A server's ram, if the file gives none. Default: 256.",
        "server_storage": "A server's storage, if the file gives none. Default: 2000.",
        "server_idle_w": "Watts that a server draws when active and idle. Default: 100.",
        "server_load_w": "Watts that a server draws above idle when all its cpu is taken. Default: 200.",
    },
    REQUESTS: {
        **_OF_ANY_FILE,
        "chain": "The chain of requests that have none, such as fw>nat.",
        "chain_separator": "What separates a chain's steps, besides > | and commas: -, space, +, / or none.",
        "profile": "Instead of --chain: draw the chain of requests that have none from this traffic profile.",
        "seed": "Seeds the draws from --profile. Default: 0.",
        "max_delay_ms": "The delay bound of requests that have none.",
        "max_part_mbps": "The part size of requests that have none. Each part is routed by itself.",
        "bandwidth_scale": "Multiplies every bandwidth: 1000 if the file's bare numbers are Gbps. Default: 1.",
    },
    INSTANCES: {name: _OF_ANY_FILE[name] for name in ("encoding", "columns", "sheets")},
}
_WITH = typer.Option(
    "--with",
    help="A file to read with the topology: a table of its nodes, or a cluster's nodes or pods. Repeat it for more.",
    metavar="FILE",
    show_default=False,
    rich_help_panel=_PANELS[TOPOLOGY],
)
_BESIDE = inspect.Parameter(
    "beside", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[list[str] | None, _WITH]
)


def with_file_flags(command: Callable[..., None], *model_names: str) -> Callable[..., None]:
    """Returns `command` with a flag for each option of the named readers. `options_from` reads the flags' values."""
    own = inspect.signature(command).parameters
    parameters = [*own.values(), *(each for name in model_names for each in _parameters(name, own))]

    parameters += [_BESIDE] if TOPOLOGY in model_names else []

    @wraps(command)
    def extended(**values: Any) -> None:
        command(**{name: values[name] for name in own})

    extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {each.name: each.annotation for each in parameters}
    return extended


def _parameters(model_name: str, taken: Container[str]) -> Iterator[inspect.Parameter]:
    for field, text in HELP[model_name].items():
        option = typer.Option(
            _flag(model_name, field),
            *["--encoding"] * ((model_name, field) == (TOPOLOGY, "encoding") and "encoding" not in taken),
            help=text,
            metavar="VALUE",
            show_default=False,
            rich_help_panel=_PANELS[model_name],
        )
        yield inspect.Parameter(
            _parameter_name(model_name, field),
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[str | None, option],
        )


def _parameter_name(model_name: str, field: str) -> str:
    return _RENAMED.get((model_name, field), field)


def _flag(model_name: str, field: str) -> str:
    return "--" + _parameter_name(model_name, field).replace("_", "-")


def options_from(context: typer.Context, model: type[Options]) -> Options:
    """Returns a reader's options as the flags set them, or ends the command if a flag is not valid."""
    from pydantic import ValidationError

    from solvers.validation import plain_message

    values = {field: context.params[_parameter_name(model.__name__, field)] for field in HELP[model.__name__]}
    try:
        return model.model_validate(given(**values), strict=False)
    except ValidationError as error:
        lines = [
            ": ".join([*(_flag(model.__name__, str(name)) for name in each["loc"][:1]), plain_message(each)])
            for each in error.errors()
        ]
        fail("a flag is not valid", lines, status=BAD_INPUT)


def refuse_unused(options: "BaseModel", reason: str, *, but: tuple[str, ...] = ()) -> None:
    """Ends the command if a flag set any of these options, other than those in `but`."""
    if unused := sorted(options.model_fields_set.difference(but)):
        flags = ", ".join(_flag(type(options).__name__, name) for name in unused)
        fail(f"{flags} would have no effect: {reason}", status=BAD_INPUT)


def files_beside(context: typer.Context) -> tuple[str, ...]:
    """Returns the files given with `--with`, which are read together with the topology."""
    return tuple(context.params["beside"] or ())


def refuse_files_beside(paths: tuple[str, ...], reason: str) -> None:
    if paths:
        fail(f"--with would have no effect: {reason}", status=BAD_INPUT)
