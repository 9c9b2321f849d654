nsd:nsd-catalog:
  nsd:
  - id: branch
    constituent-vnfd:
    - {member-vnf-index: 1, vnfd-id-ref: router}
    - {member-vnf-index: '2', vnfd-id-ref: 1.10}
    vld:
    - id: admin
      mgmt-network: !!bool True
      vnfd-connection-point-ref: [{member-vnf-index-ref: 1}, {member-vnf-index-ref: 2}]
    - id: uplink
      mgmt-network: 'false'
      root-bandwidth: 200 Mbps
      link-constraint:
      - {constraint-type: LATENCY, value: '12'}
      - {constraint-type: JITTER, value: 1.5}
      vnfd-connection-point-ref: [{member-vnf-index-ref: '1'}, {member-vnf-index-ref: 2}]
---
vnfd:vnfd-catalog:
  vnfd:
  - id: router
    vdu:
    - id: forwarder
      count: '3'
      vm-flavor: {vcpu-count: '2', memory-mb: '512', storage-gb: 4}
    - id: brain
      vm-flavor: {vcpu-count: 1, memory-mb: 2048}
      volumes: [{name: logs, size: 30}]
  - id: 1.10
    vdu:
    - {id: probe, vm-flavor: {vcpu-count: 1, memory-mb: 256, storage-gb: 0}}
