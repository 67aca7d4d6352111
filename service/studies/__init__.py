"""The operations: each is one transaction, and knows nothing of HTTP."""

__all__: list[str] = []
