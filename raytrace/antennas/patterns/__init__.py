"""Radiation patterns: by formula, by table and from files."""
