"""Paths as the scenarios of other simulators."""
