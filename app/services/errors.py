"""Why a service refuses a call. Bad input in a body is an `InputError`, as in the solvers."""

from functools import partial
from typing import Any


class DomainError(Exception):
    """`code` never changes, so programs can branch on it. `members` are further facts about the error."""

    def __init__(self, code: str, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.members = members


class NotFoundError(DomainError):
    def __init__(self, noun: str, resource_id: str) -> None:
        super().__init__("not_found", f"there is no {noun} {resource_id!r}")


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


class ParameterError(DomainError):
    """An argument other than the body can't be used, for one reason or several."""

    def __init__(self, parameter: str, *reasons: str, code: str = "invalid_input") -> None:
        super().__init__(code, f"{parameter}: {reasons[0]}")
        self.parameter = parameter
        self.reasons = reasons
