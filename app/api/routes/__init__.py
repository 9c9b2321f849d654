"""The API's operations. A route declares its input, calls a service, and answers."""
