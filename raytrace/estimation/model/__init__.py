"""The signal model that the estimators fit."""
