"""What flight is told about the vehicle and its devices, and what it exchanges with them."""
