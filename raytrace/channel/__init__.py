"""From paths and antennas to a frequency response."""
