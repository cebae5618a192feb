"""The paths by one more wedge that fill the shadows of strong paths."""
