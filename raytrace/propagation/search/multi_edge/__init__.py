"""Multiple diffraction: the paths over and round what blocks a link."""
