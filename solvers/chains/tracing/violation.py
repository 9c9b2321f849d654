"""The form in which the evaluator reports why a placement is not valid."""

from collections.abc import Iterator

from solvers.validation import Model


class Violation(Model):
    """One reason why a placement is not valid."""

    code: str
    """The kind of fault, as a stable name such as `link_capacity`."""
    pointer: str
    """A JSON Pointer to the fault in the placement. For a shared capacity, it leads to one of its users."""
    detail: str
    """The fault as a sentence, with names and amounts."""


Violations = Iterator[Violation]
