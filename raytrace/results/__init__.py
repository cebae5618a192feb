"""The results that users hold: the data of the layers below, with their files and pictures."""
