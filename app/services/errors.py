"""The errors with which a service refuses a call. Bad input in a body is an `InputError`, as in the solvers."""

from functools import partial
from typing import Any


class DomainError(Exception):
    """A refusal with a stable `code` that programs can branch on. `members` are further fields of the answer."""

    def __init__(self, code: str, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.members = members


class NotFoundError(DomainError):
    def __init__(self, noun: str, resource_id: str) -> None:
        super().__init__("not_found", f"there is no {noun} {resource_id!r}")


class ForbiddenError(DomainError):
    """The caller may know of the resource, but may not do this to it."""

    def __init__(self, detail: str) -> None:
        super().__init__("forbidden", detail)


class ConflictError(DomainError):
    """The state of a resource does not allow the call."""

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(ConflictError, **self.members), (self.code, self.detail)


class PreconditionError(DomainError):
    def __init__(self, detail: str) -> None:
        super().__init__("revision_conflict", detail)


class QueueFullError(DomainError):
    def __init__(self, detail: str) -> None:
        super().__init__("queue_full", detail)


class UnavailableError(DomainError):
    """The service can't complete the call now, and the caller should try again."""


class ParameterError(DomainError):
    """A query parameter or a header can't be used, for one reason or several."""

    def __init__(self, parameter: str, *reasons: str, code: str = "invalid_input") -> None:
        super().__init__(code, f"{parameter}: {reasons[0]}")
        self.parameter = parameter
        self.reasons = reasons
