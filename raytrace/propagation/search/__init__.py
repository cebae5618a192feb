"""Where paths go: one file for each mechanism."""
