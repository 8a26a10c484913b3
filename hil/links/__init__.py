"""Links that carry frames."""
