"""Validates large input a piece at a time, so that millions of faults cost no more than the first few.

pydantic collects either every fault or one for each list, and always every unknown key. So each large list
and dict is validated in pieces beforehand, and cut short once it has shown enough faults. A sound piece is
replaced by its finished models, which pydantic does not validate twice.
"""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from operator import length_hint
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

AnyModel = TypeVar("AnyModel", bound=BaseModel)

_PIECE_VALUES = 10_000
_PIECE_ITEMS = 256
_LONGEST_KEY = 2000  # each fault under a key holds a copy of it
_CONTAINERS = frozenset({list, dict})


def validate(model: type[AnyModel], data: object, faults_wanted: int) -> AnyModel:
    """Validates like `model.model_validate`, but the error may leave out the faults after the first `faults_wanted`."""
    if _is_small(data):
        return model.model_validate(data)
    trimmer = _Trimmer(faults_wanted)
    built = model.model_validate(trimmer.trim(model, data, model))
    # A model's validator may accept what the field's type alone refuses. Trimmed data is then validated again in full.
    return model.model_validate(data) if trimmer.has_cut else built


class _Trimmer:
    def __init__(self, faults_wanted: int) -> None:
        self._faults_wanted = faults_wanted
        self.has_cut = False

    def trim(self, annotation: Any, value: Any, owner: type[BaseModel]) -> Any:
        """Returns a cut-down `value` with the same first faults. `owner` is the model whose config applies."""
        if _is_small(value):
            return value
        for shape in choices(annotation):
            if get_origin(shape) is type(value):
                return self._trim_items(shape, value, owner)
            if isinstance(value, dict) and isinstance(shape, type) and issubclass(shape, BaseModel):
                return self._trim_fields(shape, value)
        return value

    def _trim_fields(self, model: type[BaseModel], given: dict[Any, Any]) -> dict[Any, Any]:
        fields = model.model_fields
        kept = {
            name: self.trim(field.annotation, given[name], model)
            for name, field in fields.items()
            if name in given
        }
        kept.update(islice((item for item in given.items() if item[0] not in fields), self._faults_wanted))
        self.has_cut |= len(kept) < len(given)
        return kept

    def _trim_items(self, shape: Any, items: Any, owner: type[BaseModel]) -> Any:
        adapter = _adapter(shape, owner)
        kept = type(items)()
        keep = kept.extend if isinstance(kept, list) else kept.update
        faults = 0
        for piece in self._pieces(get_args(shape)[-1], items, owner):
            try:
                keep(adapter.validate_python(piece))
            except ValidationError as error:
                keep(piece)
                faults += error.error_count()
            if faults >= self._faults_wanted:
                self.has_cut = True
                break
        return kept

    def _pieces(self, item_annotation: Any, items: Any, owner: type[BaseModel]) -> Iterator[Any]:
        """Yields a list or dict in pieces: runs of items that are small together, or else single trimmed items."""
        rest = iter(items.items() if isinstance(items, dict) else items)
        while run := type(items)(islice(rest, _PIECE_ITEMS)):
            if _is_small(run):
                yield run
            elif isinstance(run, list):
                yield from ([self.trim(item_annotation, item, owner)] for item in run)
            else:
                for key, item in run.items():
                    yield {key: self.trim(item_annotation, self._under(key, item), owner)}

    def _under(self, key: object, item: Any) -> Any:
        """Returns a dict's value, cut to one element if its key is very long, as every error would repeat the key."""
        if length_hint(key) <= _LONGEST_KEY or type(item) not in _CONTAINERS:
            return item
        self.has_cut = True
        return dict(islice(item.items(), 1)) if isinstance(item, dict) else item[:1]


@cache
def _adapter(shape: Any, owner: type[BaseModel]) -> TypeAdapter[Any]:
    return TypeAdapter(shape, config=owner.model_config)


def _is_small(value: object) -> bool:
    """Returns whether a value is small enough for all its faults to be collected cheaply."""
    room = _PIECE_VALUES
    containers: list[Any] = [value] if type(value) in _CONTAINERS else []
    for container in containers:  # the list grows during the loop
        room -= len(container)
        if room < 0:
            return False
        if type(container) is dict:
            for key, item in container.items():
                if type(item) in _CONTAINERS:
                    if length_hint(key) > _LONGEST_KEY:
                        return False
                    containers.append(item)
        else:
            for item in container:
                if type(item) in _CONTAINERS:
                    containers.append(item)
    return True


def choices(annotation: Any) -> list[Any]:
    """Returns the types that an annotation allows, without `Annotated` wrappers and without None."""
    if get_origin(annotation) is Annotated:
        return choices(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [bare for member in get_args(annotation) if member is not NoneType for bare in choices(member)]
    return [annotation]
