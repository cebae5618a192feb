"""Antennas, arrays, responses, sounders and metrics."""
