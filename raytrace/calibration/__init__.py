"""Fitting materials to measured gains."""
