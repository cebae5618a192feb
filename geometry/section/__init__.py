"""Plane sections of the scene along a link, and their skylines."""
