"""The orbit, and the field, light and air along it."""
