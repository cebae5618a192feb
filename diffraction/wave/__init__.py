"""The wave method for a profile of several obstacles."""
