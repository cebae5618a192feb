"""The 3D view in a browser."""
