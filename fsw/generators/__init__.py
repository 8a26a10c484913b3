"""Write C when flight is built. Nothing here flies."""
