"""Footprints, rasters and coordinate systems."""
