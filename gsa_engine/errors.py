"""The engine's one error."""


class Unsupported(ValueError):
    """A method cannot do what was asked of it, or with these runs. The text says what to use instead."""
