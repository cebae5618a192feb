"""The diffuse power of a map, of any number of bounces, carried forward from the transmitter once for all cells."""
