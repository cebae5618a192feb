"""Shapes and visibility. Internal: these names may change in any release."""
