"""Antennas and arrays."""
