"""The HTTP interface: each route parses, calls one operation and returns."""

__all__: list[str] = []
