"""What the API's calls do, as plain functions of a `Context`. Nothing here depends on HTTP."""
