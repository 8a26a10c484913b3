"""Fault detection, isolation and recovery: the monitors, and the table of responses."""
