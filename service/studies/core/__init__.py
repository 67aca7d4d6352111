"""The transaction core: a study's locked row, its counters, its parsed settings, and what every operation shares."""
