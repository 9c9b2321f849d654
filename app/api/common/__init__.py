"""The HTTP conventions that all routes share, such as access, errors, paging and request bodies."""
