"""The other inputs of a job: catalogues of VNF types and request sets, and the import of users' files."""
