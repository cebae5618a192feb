"""Coverage maps and their calibration."""
