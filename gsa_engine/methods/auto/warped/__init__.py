"""The warped Gaussian process: its input warps, output transform, kernel, censoring, MAP fit and posterior."""

__all__: list[str] = []
