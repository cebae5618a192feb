"""Diffuse paths in the search by power: by a tile, with a reflection on either side or a wedge on one."""
