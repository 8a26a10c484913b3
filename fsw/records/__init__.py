"""Records: data declared once, and read from what users type. Nothing here flies."""
