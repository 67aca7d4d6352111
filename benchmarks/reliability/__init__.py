"""The service under faults and under load, with real processes on both databases."""
