"""Where paths go: one file per mechanism."""
