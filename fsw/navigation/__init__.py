"""Navigation: from readings to an estimate of the state."""
