"""The worst failures of a chosen placement, for `chainplace solve --failures`."""

from app.cli.client import Client, Json
from app.cli.explanations import first_few
from app.cli.jobs import job_path, show_warnings
from app.cli.printing import print_heading, print_table
from app.figures import count, number

_MOST_SHOWN = 10


def fetch_failures(client: Client, job: Json, selection: Json) -> Json:
    path = f"{job_path(job)}/solutions/{selection['solution']['id']}/failures"
    return client.get(path, repair="true", limit=_MOST_SHOWN)


def print_failures(report: Json) -> None:
    items = report["items"]
    if not items:
        print_heading("No failure hits it, as it serves nothing.")
        return
    worst = "" if len(items) == report["total"] else f"The worst {len(items)} of "
    print_heading(f"{worst}{count(report['total'], 'failure')} that would hit it")
    rows = [
        [
            f"{item['kind'].replace('_', ' ')} {item['id']}",
            number(item["lost_mbps"]),
            "?" if item["unrecoverable_mbps"] is None else number(item["unrecoverable_mbps"]),
            f"{len(item['switched']):,}",
            first_few(item["lost"]),
        ]
        for item in items
    ]
    headers = ["Failure", "Lost Mbps", "After a re-plan", "Switched", "Lost"]
    print_table(headers, rows, numeric=headers[1:4])
    show_warnings(report)
