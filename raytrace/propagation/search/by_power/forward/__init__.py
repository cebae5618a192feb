"""The rays that leave the source once for all targets: the sequences that pass each one, and the edges they light."""
