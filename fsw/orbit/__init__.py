"""The orbit on board, and the Sun, the Earth and its field along it."""
