"""Control laws: each a Python module, with its parameters and model, beside its C step."""
