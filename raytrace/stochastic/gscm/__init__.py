"""The geometry-based stochastic channel model of 3GPP TR 38.901, section 7.5."""
