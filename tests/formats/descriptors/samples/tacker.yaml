tosca_definitions_version: tosca_simple_profile_for_nfv_1_0_0
metadata: {template_name: office}
imports: [proxy]
topology_template:
  node_templates:
    first: {type: tosca.nodes.nfv.Proxy, requirements: [{virtualLink1: lan}, {virtualLink2: side}]}
    second: {type: tosca.nodes.nfv.Proxy, requirements: [{virtualLink1: lan}, {virtualLink2: side}]}
    lan: {type: tosca.nodes.nfv.VL, properties: {network_name: users}}
    side: {type: tosca.nodes.nfv.VL, properties: {network_name: net_mgmt}}
---
tosca_definitions_version: tosca_simple_profile_for_nfv_1_0_0
node_types:
  tosca.nodes.nfv.Proxy:
    requirements: [{virtualLink1: {type: tosca.nodes.nfv.VL}}]
topology_template:
  substitution_mappings: {node_type: tosca.nodes.nfv.Proxy}
  node_templates:
    relay:
      type: tosca.nodes.nfv.VDU.Tacker
      capabilities:
        nfv_compute:
          properties: {num_cpus: 2, mem_size: 1536, disk_size: 7 GB}
    spool: {type: tosca.nodes.BlockStorage.Tacker, properties: {size: 3}}
