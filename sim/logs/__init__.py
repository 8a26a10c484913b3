"""A run's truth, a row a tick, in memory or in a file."""
