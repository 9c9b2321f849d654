"""A solution's tables and its workbook, and the names and sizes of jobs."""

import io

import openpyxl
from openpyxl.utils.escape import unescape

from app import samples
from tests.api.deploying import choose, deploy, on_stored, request, two_sites

AWKWARD = ["=1+1", "+x", "@SUM(A1)", "#N/A", "007", "bell\x07", "_x0041_", "a\r\nb", "東京", "\uffff"]


def sheets(api, path):
    answer = api.get(f"{path}/plan.xlsx")
    assert answer.headers["content-disposition"].endswith('.xlsx"')
    return openpyxl.load_workbook(io.BytesIO(answer.content))


def path_of(choice):
    return f"/v1/jobs/{choice['job_id']}/solutions/{choice['solution_id']}"


def test_users_text_stays_text_in_the_workbook(api):
    path = path_of(choose(api, two_sites() | {"requests": [request(name) for name in AWKWARD]}))
    book = sheets(api, path)
    assert book.sheetnames == ["Summary", "Objectives", "Sites", "Servers", "Instances", "Links", "Requests"]
    assert [(unescape(cell.value), cell.data_type) for cell in book["Requests"]["A"][1:]] == [
        (name, "s") for name in AWKWARD
    ]
    assert list(book["Sites"].values)[1] == ("a", None, 1, 1, 1, "1 x fw", 1, 4, 4)
    assert dict(book["Summary"].values)["worst_delay_ms"] == 5


def test_a_replan_has_the_changes_that_deploying_it_makes(api):
    first = choose(api, on_stored(api, two_sites()))
    assert api.read(f"{path_of(first)}/plan")["changes"] is None
    second = choose(api, {"replaces": deploy(api, first)["id"], "unavailable": {"servers": ["sa"]}})
    assert api.read(f"{path_of(second)}/plan")["changes"] == deploy(api, second)["changes"]
    assert [row[0] for row in sheets(api, path_of(second))["Changes"].values] == [
        "Step",
        "start",
        "switch",
        "stop",
    ]


def test_a_job_of_any_kind_keeps_its_name_and_size(api):
    bodies = {
        "jobs": (samples.PROBLEM, {"nodes": 3, "requests": len(samples.REQUESTS)}),
        "datacenter-jobs": (api.read("/v1/examples/fat-tree"), {"servers": 1024, "services": 102}),
    }
    for path, (body, size) in bodies.items():
        job = api.call("POST", f"/v1/{path}", body | {"name": "=Köln <b>"}, 202)
        assert api.read("/v1/jobs")["items"][0] == job
        assert (job["name"], job["size"]) == ("=Köln <b>", size)
