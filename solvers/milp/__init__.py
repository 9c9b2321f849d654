"""Mixed-integer programs: built from arrays, and solved by HiGHS in a process that can be stopped at once."""
