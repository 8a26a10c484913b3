"""The executive: one tick of flight, from readings to commands."""
