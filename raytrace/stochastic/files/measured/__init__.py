"""Models measured in Oulu, as data files."""
