"""Estimators, clustering and scoring."""
