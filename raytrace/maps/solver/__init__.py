"""From a transmitter to the local means of cells: by counts, cell by cell; or by power, from a few searched cells."""
