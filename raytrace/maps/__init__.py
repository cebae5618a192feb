"""The grid, the layers and the files of a coverage map."""
