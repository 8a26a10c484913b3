"""The truth: how the vehicle really moves."""
