"""The estimators, one to a file, and the steps that they share."""
