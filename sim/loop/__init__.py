"""The closed loop, a tick at a time or a chunk at a time."""
