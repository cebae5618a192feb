"""Metrics of a channel: delay profiles, spreads, fading, MIMO and path-loss laws."""
