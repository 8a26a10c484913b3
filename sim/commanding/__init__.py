"""Commanding flight: the dictionary, the command language and sequences."""
