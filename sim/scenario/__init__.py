"""Scenarios: one file that describes a vehicle and what it is to do."""
