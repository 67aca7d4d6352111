"""Starting and stopping servers and fitters."""

__all__: list[str] = []
