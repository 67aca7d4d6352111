"""The Gaussian process with a learned spectrum for each input: its basis, prior, kernel, MAP fit and expansion."""

__all__: list[str] = []
