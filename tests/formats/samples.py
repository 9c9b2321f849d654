"""A small file of each kind, for its own tests and for fuzzing."""

REPETITA = """NODES 2
label x y
Oslo 10.7 59.9
Bergen 5.3 60.4

EDGES 2
label src dest weight bw delay
e0 0 1 10 2500000 1600
e1 1 0 10 2500000 1600
"""
REPETITA_DEMANDS = "DEMANDS 2\nlabel src dest bw\nd0 0 1 20500\nd1 1 0 300\n"
CONTAINERLAB = """name: lab
topology:
  defaults: {kind: linux, labels: {lab: one}}
  kinds:
    linux: {cpu: 2, memory: 512Mb}
  nodes:
    r1:
      labels: {zone: west}
    r2: {cpu: 4}
    br: {kind: bridge}
  links:
    - endpoints: ["r1:eth1", "r2:eth1"]
    - type: veth
      endpoints: [{node: r2, interface: eth2}, {node: r1, interface: eth2}]
    - endpoints: ["r2:eth3", "br:p1"]
    - endpoints: ["r1:eth3", "host:r1-eth3"]
"""
GEXF = """<gexf><graph defaultedgetype="undirected"><attributes class="edge">
<attribute id="0" title="capacity"><default>5</default></attribute></attributes>
<nodes><node id="0" label="a"><viz:position x="1" y="2"/></node><node id="1" label="b"/></nodes>
<edges><edge source="0" target="1"><attvalues><attvalue for="0" value="1G"/></attvalues></edge>
</edges></graph></gexf>"""
TWO_TABLES = """Capacities in Gbps
from;to;capacity;length;status;srlg
;;;m;;
Köln;Bonn;2x10;1,5;up;7
bonn;Ulm;1-2;n/a;planned;
Total;;21;;;

name;lat;lon;cpu;labels;resources.fpga
Köln;50°54'N;7;8;a=b;1
Ulm;48;10;inf;;
"""
NESTED = """{"graph": {"units": {"delay": "us"}}, "nodes": [{"id": 4, "res": {"cpu": 1, "x": 2}, "labels": {"a": 1},
"pos": [8.5, 50]}, {"name": "b", "gps": "51, 9"}, "c"], "links": [{"from": 4, "to": "c",
"bw": {"value": 1, "unit": "G"},
"label": "2xE1"}, ["c", "b", {"delay": 4}]]}"""
BARE_LIST = "# list\n3 2\n1 2 10 5ms\n2 3 20 6ms\n"
NETWORKX_LIST = "a b {'capacity': 10}\nb c {}\n"
MATRIX = "Traffic in Gbps\nfrom/to,a,b,c,Total\na,0,10,,10\nb,5,0,2.5,7.5\nc,-,0,0,0\nTotal,5,10,2.5,\n"
STEPS = "src,dst,bw,unit,vnf1,vnf2,max hops\na,b,1,Gbps,fw,nat,3\nA,b,1-2,,fw,,inf\n"
OTHER_NAMES = (
    '{"unit": "Gbps", "demands": [{"from": 1, "to": "b", "rate": "5", "sfc": "fw-nat", "protected": true}]}'
)
CLUSTER = """{"apiVersion": "v1", "kind": "List", "items": [
{"kind": "Node", "metadata": {"name": "n1", "labels": {"topology.kubernetes.io/zone": "east", "site": "KÖLN"}},
 "status": {"allocatable": {"cpu": "7910m", "memory": "16777216Ki", "ephemeral-storage": "53687091200",
  "hugepages-2Mi": "0", "pods": "110", "nvidia.com/gpu": "1"}}},
{"kind": "Node", "metadata": {"name": "n2", "labels": {"site": "Oslo", "kubernetes.io/hostname": "host-2"}},
 "spec": {"taints": [{"key": "soft", "effect": "PreferNoSchedule"}]}, "status": {"allocatable": {"cpu": "2"}}},
{"kind": "Node", "metadata": {"name": "master"}, "spec": {"taints": [{"key": "control", "effect": "NoSchedule"}]},
 "status": {"allocatable": {"cpu": "2"}}},
{"kind": "Node", "metadata": {"name": "lost"},
 "status": {"allocatable": {"cpu": "2"}, "conditions": [{"type": "Ready", "status": "Unknown"}]}},
{"kind": "Pod", "metadata": {"name": "web"}, "spec": {"nodeName": "n1", "overhead": {"cpu": "10m"},
 "initContainers": [{"restartPolicy": "Always", "resources": {"requests": {"cpu": "400m", "memory": "1Gi"}}},
  {"resources": {"requests": {"cpu": "1.5"}}}],
 "containers": [{"resources": {"requests": {"cpu": "1"}, "limits": {"cpu": "4", "memory": "3Gi"}}}]}},
{"kind": "Pod", "metadata": {"name": "done"}, "status": {"phase": "Succeeded"},
 "spec": {"nodeName": "n1", "containers": [{"resources": {"requests": {"cpu": "5"}}}]}}]}"""
ROWS = '{"nodes": ["a", "b"], "matrix": [[0, 1.5], [2, null]]}'
