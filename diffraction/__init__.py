"""Canonical diffraction problems, with no scene. Internal: these names may change in any release."""
