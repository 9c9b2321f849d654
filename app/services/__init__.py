"""Does the work behind the API's routes, with one folder for each resource. Nothing here depends on HTTP."""
