"""One scenario's flight code as C that needs nothing else: a library, or the core of an image."""
