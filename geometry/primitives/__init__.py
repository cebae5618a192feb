"""Vectors, polygons, boxes and other small tools for kernels."""
