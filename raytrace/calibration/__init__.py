"""Fitting a scene to measurements."""
