"""Vectors, rotations and elementary functions."""
