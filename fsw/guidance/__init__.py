"""Guidance: where the vehicle should point, and how that moves."""
