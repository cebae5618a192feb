"""Fitting a surface's scattering to measurements."""
