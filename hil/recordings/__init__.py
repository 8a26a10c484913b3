"""Recordings: writing, reading, replaying and converting them."""
