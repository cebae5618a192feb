"""Where paths go, and what they carry."""
