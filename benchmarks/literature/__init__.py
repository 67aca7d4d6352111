"""Each paper's experiments. A module's `rows()` yields (figure, the paper's value, ours, whether ours is enough)."""
