"""The worker: it leases runs, simulates them and delivers their results."""
