"""The data of traced paths, their local mean and their files."""
