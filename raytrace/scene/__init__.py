"""The description of a site, and its readers."""
