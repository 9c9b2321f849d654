"""The instances that run, from tables and from a cluster's pods, and a topology from hosts alone."""

import json

import pytest

from app.formats.instances import InstanceOptions, read_instances
from app.formats.notes import FormatError
from solvers.chains.model.problem import Vnf
from tests.formats.files import as_bytes, figures, network, nodes, warning, workbook
from tests.formats.samples import CLUSTER

HOSTS = "host,cpu,ram\nesx-1.example.org,32,128\nesx-2.example.org,32,128\n"
FIRST, SECOND = "esx-1.example.org", "esx-2.example.org"
CATALOG = [Vnf(id="Firewall", resources={"cpu": 4}, capacity_mbps=900)]


def running(content, hosts=HOSTS, catalog=CATALOG, **options):
    return read_instances(as_bytes(content), InstanceOptions(**options), network(hosts).topology, catalog)


def listed(read):
    sizes = {vnf.id: vnf.resources for vnf in read.vnfs}
    return [(each.id, each.server, sizes[each.vnf]) for each in read.instances]


def pod(name, cpu="1", **spec):
    about = {
        "name": name,
        "namespace": "shop",
        "ownerReferences": [{"kind": spec.pop("owner", "ReplicaSet")}],
    }
    containers = [{"resources": {"requests": {"cpu": cpu}}}]
    return {"kind": "Pod", "metadata": about, "spec": {"nodeName": "n1", "containers": containers} | spec}


def cluster(*pods):
    document = json.loads(CLUSTER)
    return json.dumps(document | {"items": [*document["items"][:4], *pods]})


def test_hosts_without_links_are_servers_at_their_sites():
    read = network("hostname,site,cores\nh1,Köln,8\nh2,Bonn,8\nh3,KÖLN,16\n", link_delay_ms=2)
    assert [(each.id, each.node) for each in read.topology.servers] == [
        ("h1", "Köln"),
        ("h3", "Köln"),
        ("h2", "Bonn"),
    ]
    assert (figures(read), "2 ms apart" in warning(read, "assumed_links")) == ([(10_000, 2)], True)
    alone = network("name,cpu\nh1,8\nh2,8\n")
    assert (nodes(alone), [each.id for each in alone.topology.servers]) == (["site"], ["h1", "h2"])


@pytest.mark.parametrize(
    "content",
    [
        "name,cpu,ram,host\nweb,2,4,esx-1.example.org\n",
        "VM;vCPUs;Memory (MB);Hypervisor\r\nweb;2;4096;ESX-1\r\n;;;\r\n".encode("utf-16"),
        "Inventory of May\n\nInstance\tCores\tRAM\tServer\nweb \t2\t4 GB\tESX-1.example.org\n",
        workbook(
            vInfo=[["VM", "Powerstate", "CPUs", "Memory", "Host"], ["web", "poweredOn", 2, 4096, FIRST]],
            vHost=[["Host", "# CPU"], [FIRST, 2]],
        ),
    ],
)
def test_a_table_is_read_as_it_is_saved(content):
    assert listed(running(content)) == [("web", FIRST, {"cpu": 2, "ram": 4})]


def test_a_type_gets_its_size_from_the_catalogue_or_from_the_table():
    rows = "a,firewall,,esx-1", "b,nat,1,esx-1", "c,nat,,esx-2", "d,Firewall,8,esx-2", "e,,3,esx-2"
    read = running("name,type,cpu,host\n" + "\n".join(rows))
    assert [size["cpu"] for *_, size in listed(read)] == [4, 1, 1, 8, 3]
    assert [(each.id, each.capacity_mbps) for each in read.vnfs] == [
        ("Firewall", 900),
        ("nat", None),
        ("Firewall 8 cpu", 900),
        ("3 cpu", None),
    ]


def test_what_is_switched_off_is_left_out_with_a_warning():
    read = running("name,cpu,VMHost,state\non,1,esx-2,SHUTOFF\noff,1,,poweredOff\nfailed,1,,ERROR")
    assert "'on'" in warning(read, "stopped")
    assert (listed(read), "'off'" in warning(read, "not_running")) == ([("on", SECOND, {"cpu": 1})], True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,cpu,host\na,1,esx-3.example.org", "row 2: .*'esx-3.example.org'.*did you mean"),
        ("name,cpu,host\na,1,esx-1\na,1,esx-2", "row 3: the name 'a' is already used at row 2"),
        ("name,type,host\na,firewal,esx-1", "row 2: the size of 'a' is unknown.*did you mean 'Firewall'"),
        ("name,cpu,host\na,lots,esx-1", "row 2, .*'lots'"),
        ("name,cpu,host\na,1,esx-1.example.net", "row 2: unknown server"),
        ("name,cpu,ram,host\na,1,2,esx-1\nb,,2,esx-1", "row 3: 'b' has no cpu"),
        ('[{"Name": "a"}]', "it is a list"),
        ("name,cpu\na,1", "host"),
        ("name,cpu,host\n", "no rows"),
        ('{"requests": []}', "a table of instances"),
    ],
)
def test_a_fault_names_its_line_and_its_cause(content, cause):
    with pytest.raises(FormatError, match=cause):
        running(content)


def test_each_pod_is_either_subtracted_from_its_node_or_adopted():
    text = cluster(
        pod("web", "1500m"), pod("logs", "410m", owner="DaemonSet"), pod("lost", nodeName="master")
    )
    cores = [network(text, pods=pods).topology.servers[0].resources["cpu"] for pods in ("subtract", "adopt")]
    read = running(text, text)
    assert (cores, listed(read)) == ([6, 7.5], [("shop/web", "n1", {"cpu": 1.5})])
    assert ("'shop/logs'" in warning(read, "node_pods"), "'shop/lost'" in warning(read, "unknown_nodes")) == (
        True,
        True,
    )


def test_a_pod_keeps_its_node_selector_and_is_named_for_the_rules_that_are_not_read():
    text = cluster(pod("db", nodeSelector={"site": "KÖLN"}, volumes=[{"persistentVolumeClaim": {}}]))
    read = running(text, text)
    assert [each.functions[0].where for each in read.network_services] == [{"site": "KÖLN"}]
    assert "'shop/db' (volumes)" in warning(read, "unread_rules")
