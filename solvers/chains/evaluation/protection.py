"""Whether each protected request has a backup that no single failure takes down with its route."""

from solvers.chains.model.failures import common_failures
from solvers.chains.model.placement import Placement
from solvers.chains.tracing.usage import Usage
from solvers.chains.tracing.violation import Violation, Violations


def broken_protection(usage: Usage, placement: Placement) -> Violations:
    routes = {f"/routes/{index}": route for index, route in enumerate(placement.routes)}
    listed = set(placement.unprotected)
    bare = set()
    for name, traced in usage.routes.items():
        has_backup = routes[traced.pointer].backup is not None
        if has_backup and not traced.request.protection:
            yield _violation(f"{traced.pointer}/backup", f"request {name!r} asks for no protection")
        elif traced.request.protection and not has_backup:
            bare.add(name)
            if not usage.situation.was_running(traced.request):
                detail = f"request {name!r} has no backup; only one that was running may do without"
                yield _violation(traced.pointer, detail)
            elif name not in listed:
                yield _violation(
                    traced.pointer, f"request {name!r} has no backup, and is not in `unprotected`"
                )
    for index, name in enumerate(placement.unprotected):
        if name not in bare:
            detail = f"{name!r} is no protected request that is served without a backup"
            yield _violation(f"/unprotected/{index}", detail)
    yield from _common_failures(usage)


def _common_failures(usage: Usage) -> Violations:
    for name, backup in usage.backups.items():
        if common := sorted(common_failures(backup.request, usage.routes[name].parts, backup.parts)):
            more = f", and so would {len(common) - 1} more" if common[1:] else ""
            detail = f"a failure of {common[0]} would hit both routes of request {name!r}{more}"
            yield _violation(backup.pointer, detail)


def _violation(pointer: str, detail: str) -> Violation:
    return Violation(code="protection", pointer=pointer, detail=detail)
