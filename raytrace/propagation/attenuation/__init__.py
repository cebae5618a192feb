"""What weakens a path without turning it: foliage and rain. It is applied after the field calculator."""
