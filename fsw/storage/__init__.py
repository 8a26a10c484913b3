"""What flight keeps: its records by field, its saved state, and events not yet read."""
