"""Records: data declared once, from which C structs, dtypes, schemas and docs derive."""
