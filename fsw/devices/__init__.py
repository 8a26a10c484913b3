"""The vehicle and its devices as flight is configured, and what it exchanges with them."""
