"""Reading files as people write them, and writing files whole."""
