"""Links that carry frames, and the places that they lead to."""
