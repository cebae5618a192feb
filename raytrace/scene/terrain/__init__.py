"""From rasters and meshes to the height field that is a scene's ground."""
