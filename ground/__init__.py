"""What a person touches: the command line, reports, design tools, campaigns and the console."""
