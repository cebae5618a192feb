"""The part of a calibration that learns what tracing leaves unexplained: a law, and a spatial correction."""
