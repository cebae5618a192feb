"""The description of a site, and one reader per format."""
