"""The simulators that a study file can name. They run on the worker's machine, never on the server."""
