"""What the evaluator says about a placement that is not valid."""

from collections.abc import Iterator

from solvers.validation import Model


class Violation(Model):
    """One way in which a placement is not valid."""

    code: str
    """The kind of fault, as a stable name such as `link_capacity`."""
    pointer: str
    """A JSON Pointer into the placement. For a shared limit, it leads to one of the users."""
    detail: str
    """The fault as a sentence, with names and amounts."""


Violations = Iterator[Violation]
