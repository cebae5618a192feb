"""Where a validated path meets its mirrors, its edges and its cylinder. `search/vertices.py` puts these together."""
