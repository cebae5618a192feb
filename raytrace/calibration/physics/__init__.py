"""The part of a calibration that changes the scene: its materials, its antennas and its guessed shapes."""
