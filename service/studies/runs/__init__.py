"""A study's runs: ask, tell, leases, exclusions, imports and queries."""
