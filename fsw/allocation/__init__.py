"""Allocation: from a law's demand to a command for each actuator, within its limits."""
