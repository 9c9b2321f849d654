"""Writes a plan's tables as an .xlsx workbook."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from solvers.chains.model.changes import Changes
from solvers.chains.plan_tables import PlannedWay, PlanTables, RequestRow, ServerRow, SiteRow

_LONGEST_CELL = 32_767
_MOST_RESOURCES = 100
# Characters that XML cannot hold or would change, and text that looks like a spreadsheet's `_xHHHH_` escape.
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

Sheet = tuple[str, Sequence[str], Iterable[Sequence[object]]]


def to_workbook(plan: PlanTables, objectives: Mapping[str, float], changes: Changes | None) -> bytes:
    from openpyxl import Workbook  # slow to import
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for title, headings, rows in _sheets(plan, objectives, changes):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for column, heading in enumerate(headings, 1):
            sheet.column_dimensions[get_column_letter(column)].width = min(40, max(16, len(heading) + 4))
        header = [_cell(sheet, heading) for heading in headings]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        count = 1
        for row in rows:
            sheet.append([_cell(sheet, value) if isinstance(value, str) else value for value in row])
            count += 1
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{count}"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _cell(sheet: Any, text: str) -> Any:
    """Returns a cell that holds text, even if the text looks like a formula or an error value."""
    from openpyxl.cell import WriteOnlyCell

    escaped = _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    cell = WriteOnlyCell(
        sheet, escaped if len(escaped) <= _LONGEST_CELL else f"{escaped[: _LONGEST_CELL - 1]}…"
    )
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # so that it stays text when it is edited
    return cell


def _sheets(plan: PlanTables, objectives: Mapping[str, float], changes: Changes | None) -> Iterator[Sheet]:
    resources = list(dict.fromkeys(name for server in plan.servers for name in server.capacity))[
        :_MOST_RESOURCES
    ]
    of_load = ["Utilization", *(f"{name} {part}" for name in resources for part in ("taken", "capacity"))]
    servers = {instance.id: instance.server for instance in plan.instances}

    def load(row: SiteRow | ServerRow) -> list[float | None]:
        return [
            row.utilization,
            *(part.get(name) for name in resources for part in (row.taken, row.capacity)),
        ]

    def path_cells(row: RequestRow, path: PlannedWay | None) -> list[object]:
        if path is None:
            return [None] * 3
        hosts = [servers[name] for name in path.instances]
        listed = dict.fromkeys(hosts) if (row.parts or 0) > 1 else hosts
        return [path.delay_ms, _separator(row).join(path.nodes), _separator(row).join(listed)]

    def request_cells(row: RequestRow) -> list[object]:
        target = row.target or " | ".join(row.targets or ()) or None
        chain = (", " if row.functions else " > ").join(row.chain)
        return [
            *(row.id, row.source, target, row.mbps, chain, row.status, row.max_delay_ms),
            *(*path_cells(row, row.route), *path_cells(row, row.backup), row.reason, row.detail),
            *(row.return_mbps, row.rejected_mbps, row.priority, row.parts, row.parts_served),
        ]

    yield "Summary", ["Figure", "Value"], plan.summary.model_dump().items()
    yield "Objectives", ["Objective", "Value"], objectives.items()
    yield (
        "Sites",
        ["Site", "Name", "Servers", "Servers used", "Instances", "VNFs", *of_load],
        (
            [
                s.id,
                s.name,
                s.servers,
                s.servers_used,
                s.instances,
                ", ".join(f"{n} x {vnf}" for vnf, n in s.vnfs.items()),
                *load(s),
            ]
            for s in sorted(plan.sites, key=lambda site: -site.instances)
        ),
    )
    yield (
        "Servers",
        ["Server", "Site", "Instances", *of_load],
        ([s.id, s.site, s.instances, *load(s)] for s in plan.servers),
    )
    yield (
        "Instances",
        ["Instance", "VNF", "Site", "Server", "Requests", "Mbps", "Capacity (Mbps)", "NUMA cell"],
        (
            [i.id, i.vnf, i.site, i.server, i.requests, i.mbps, i.capacity_mbps, i.numa]
            for i in plan.instances
        ),
    )
    yield (
        "Links",
        ["Link", "From", "To", "Delay (ms)", "Requests", "Load (Mbps)", "Capacity (Mbps)", "Utilization"],
        (
            [k.id, k.source, k.target, k.delay_ms, k.requests, k.mbps, k.capacity_mbps, k.utilization]
            for k in plan.links
        ),
    )
    yield (
        "Requests",
        [
            *("Request", "From", "To", "Mbps", "Chain", "Status", "Bound (ms)"),
            *("Delay (ms)", "Route", "Servers", "Backup delay (ms)", "Backup route", "Backup servers"),
            *("Reason", "Detail", "Return Mbps", "Rejected Mbps (both directions)"),
            *("Priority", "Parts", "Parts served"),
        ],
        map(request_cells, plan.requests),
    )
    if changes:
        yield "Changes", ["Step", "Id", "VNF", "Server", "Part"], _steps(changes)


def _separator(row: RequestRow) -> str:
    """Returns an arrow for a row that shows one route in order, and a comma for one that may show several paths."""
    return " > " if row.functions is None and (row.parts_served or 0) <= 1 else ", "


def _steps(changes: Changes) -> Iterator[Sequence[object]]:
    yield from (("start", each.id, each.vnf, each.server) for each in changes.start)
    yield from (("switch", route.request, None, None, route.part) for route in changes.switch)
    yield from (("switch", placed.id) for placed in changes.switch_services)
    yield from (("withdraw", name) for name in changes.withdraw)
    yield from (("withdraw", each.request, None, None, each.part) for each in changes.withdraw_parts)
    yield from (("stop", each.id, each.vnf, each.server) for each in changes.stop)
