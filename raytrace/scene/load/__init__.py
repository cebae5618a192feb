"""The readers of scenes, radios, points and measurements."""
