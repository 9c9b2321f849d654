"""Writes the files that the readers' tests read, and shortens what is read."""

import io
import zipfile

import openpyxl

from app.formats.requests import RequestOptions, read_requests
from app.formats.topology import TopologyOptions, read_topology


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def network(content, **options):
    return read_topology(as_bytes(content), TopologyOptions(**options))


def traffic(content, topology=None, vnfs=(), **options):
    return read_requests(as_bytes(content), RequestOptions(**options), topology, vnfs)


def nodes(read):
    return [node.id for node in read.topology.nodes]


def ends(read):
    return [(link.source, link.target) for link in read.topology.links]


def speeds(read):
    return [link.capacity_mbps for link in read.topology.links]


def figures(read):
    return [(link.capacity_mbps, link.delay_ms) for link in read.topology.links]


def hosts(read):
    return [server.node for server in read.topology.servers]


def demands(read):
    return [(each.source, each.target, each.bandwidth_mbps) for each in read.requests]


def chains(read):
    return [[step.vnf for step in each.chain] for each in read.requests]


def warning(read, code):
    return next((note.detail for note in read.warnings if note.code == code), "")


def gml(*edges, nodes=("", ""), about=""):
    """Each of `edges` is the attributes of one from the first node to the second."""
    of_nodes = "".join(f"node [ id {number} {more} ]\n" for number, more in enumerate(nodes))
    return f"graph [ {about}\n{of_nodes}{''.join(f'edge [ source 0 target 1 {each} ]' for each in edges)} ]"


def workbook(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


SNDLIB_WITH_A_DEMAND = """?SNDlib native format; type: network; version: 1.0
NODES (
  A ( 7 50 )
  B ( 8 51 )
)
LINKS (
  L ( A B ) 100 0 0 0 ( )
)
DEMANDS (
  own ( A B ) 1 42 UNLIMITED
)
"""
