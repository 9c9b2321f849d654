tosca_definitions_version: tosca_simple_yaml_1_3
topology_template:
  substitution_mappings: {node_type: tosca.nodes.nfv.NS}
  node_templates:
    whole:
      type: tosca.nodes.nfv.NS
      properties: {descriptor_id: campus}
    inside:
      type: example.Gate
      requirements: [{virtual_link: trunk}, {admin_link: mgmt_net}]
    outside:
      type: tosca.nodes.nfv.VNF
      properties: {descriptor_id: gate-1, flavour_id: lean}
      requirements: [{virtual_link: {node: trunk}}, {admin_link: mgmt_net}]
    mgmt_net: {type: tosca.nodes.nfv.NsVirtualLink}
    trunk:
      type: tosca.nodes.nfv.NsVirtualLink
      properties:
        vl_profile:
          min_bitrate_requirements: {root: 50000000}
          max_bitrate_requirements: {root: 90000000}
          qos: {latency: 0.01 s, packet_delay_variation: 500 us}
---
tosca_definitions_version: tosca_simple_yaml_1_3
node_types:
  example.Base: {derived_from: tosca.nodes.nfv.VNF}
  example.Gate:
    derived_from: example.Base
    properties:
      descriptor_id: {type: string, constraints: [{valid_values: [gate-1]}]}
---
tosca_definitions_version: tosca_simple_yaml_1_3
imports: [etsi_nfv_sol001_vnfd_types.yaml, {file: types.yaml}]
topology_template:
  inputs:
    cores: {type: integer, default: 2}
  substitution_mappings:
    node_type: example.Gate
    properties: {flavour_id: lean}
  node_templates:
    worker:
      type: tosca.nodes.nfv.Vdu.Compute
      properties:
        vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}
      capabilities:
        virtual_compute:
          properties:
            virtual_cpu: {num_virtual_cpu: {get_input: cores}}
            virtual_memory: {virtual_mem_size: 512 MB}
            virtual_local_storage: [{size_of_storage: 1 GB}]
      requirements: [{virtual_storage: journal}]
    journal:
      type: tosca.nodes.nfv.Vdu.VirtualBlockStorage
      properties:
        virtual_block_storage_data: {size_of_storage: 4 GiB}
  policies:
  - levels:
      type: tosca.policies.nfv.InstantiationLevels
      properties: {levels: {busy: {}, calm: {}}, default_level: calm}
  - workers:
      type: tosca.policies.nfv.VduInstantiationLevels
      properties:
        levels: {busy: {number_of_instances: 6}, calm: {number_of_instances: 3}}
      targets: [worker]
