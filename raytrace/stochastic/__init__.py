"""Stochastic channel models: fitted to paths, and drawn as paths."""
