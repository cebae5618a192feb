"""Diffraction studies: the loss behind a row or a profile of obstacles, with no scene."""
