"""The calls that do the work: trace, coverage, sound, estimate and monte_carlo."""
