"""The UTD coefficient of one wedge."""
