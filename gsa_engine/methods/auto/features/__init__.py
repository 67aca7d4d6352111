"""Features along oblique directions, which no product of one-input functions captures with few runs."""

__all__: list[str] = []
