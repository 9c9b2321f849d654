"""A flag for each option of the file readers, made only when its command runs, so `--help` stays quick."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import typer
from typer.core import TyperCommand, TyperOption

from app.cli.errors import BAD_INPUT, fail

if TYPE_CHECKING:
    from pydantic import BaseModel

Options = TypeVar("Options", bound="BaseModel")

_REQUESTS = "RequestOptions"
_RENAMED = {(_REQUESTS, name): f"requests_{name}" for name in ("format", "seed")}


class ReadsTopology(TyperCommand):
    reads_requests: ClassVar[bool] = False

    def get_params(self, ctx: Any) -> list[Any]:
        return [*super().get_params(ctx), *self._file_flags]

    @cached_property
    def _file_flags(self) -> list[TyperOption]:
        from app.formats.requests import RequestOptions
        from app.formats.topologies import TopologyOptions

        requests = _flags(RequestOptions, "Request files") if self.reads_requests else ()
        return [*_flags(TopologyOptions, "Topology files"), *requests]


class ReadsBoth(ReadsTopology):
    reads_requests = True


def _flag(model_name: str, field: str) -> str:
    return "--" + _RENAMED.get((model_name, field), field).replace("_", "-")


def _flags(model: type["BaseModel"], panel: str) -> Iterator[TyperOption]:
    for name, field in model.model_fields.items():

        def keep(context: Any, _flag: Any, value: str | None, name: str = name) -> None:
            if value is not None:
                context.meta.setdefault(model.__name__, {})[name] = value

        default = "" if field.default is None else f" Default: {field.default}."
        yield TyperOption(
            param_decls=[_flag(model.__name__, name)],
            help=f"{field.description or ''}{default}",
            metavar="VALUE",
            expose_value=False,
            callback=keep,
            rich_help_panel=panel,
        )


def options_from(context: typer.Context, model: type[Options]) -> Options:
    from pydantic import ValidationError

    from solvers.validation import plain_message

    try:
        return model.model_validate(context.meta.get(model.__name__, {}), strict=False)
    except ValidationError as error:
        lines = [
            ": ".join([*(_flag(model.__name__, str(name)) for name in each["loc"][:1]), plain_message(each)])
            for each in error.errors()
        ]
        fail("a flag is not valid", lines, status=BAD_INPUT)


def refuse_unused(options: "BaseModel", reason: str, *, but: tuple[str, ...] = ()) -> None:
    if unused := sorted(options.model_fields_set.difference(but)):
        flags = ", ".join(_flag(type(options).__name__, name) for name in unused)
        fail(f"{flags} would have no effect: {reason}", status=BAD_INPUT)
