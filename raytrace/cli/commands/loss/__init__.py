"""`raytrace loss`: one file for each study of diffraction with no scene."""
