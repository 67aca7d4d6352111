"""What the runs say: the published indices, analyses under other methods, and the surrogate."""
