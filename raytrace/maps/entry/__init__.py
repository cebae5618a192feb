"""The indoor cells of opaque buildings, from the gain just outside their façades and a law of entry loss."""
